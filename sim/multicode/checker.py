"""A core for several codes beside their references."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import cocotb
import numpy as np
from numpy.typing import NDArray

from driver import BenchRun, CoreDriver
from fixed.link import Link
from polargen.bundle.framing import Framing, Rows, frame_beats, tids_of, with_random_tids
from polargen.limits import ILLEGAL

_CONFIG_CLOCKS = 100  # Allowed for the gaps before a config beat.


class MulticodeRun(BenchRun):
    def __init__(self) -> None:
        super().__init__()
        codes, channels = self.manifest["codes"], self.settings["channels"]
        # Only the codes that were asked for.
        self.links = {int(n): Link(codes[int(n)], own, self.random) for n, own in channels.items()}


class Frame(NamedTuple):
    """What goes into a core, and what must come of it."""

    code: int
    beats: Rows
    bits: NDArray
    answer: Rows
    status: dict[str, int]  # A field that is left out must be 0.

    def misframed(self, beats: Rows) -> "Frame":
        return self._replace(beats=beats, status=self.status | {"framing_error": 1})


class CheckedMulticodeCore(CoreDriver):
    def __init__(self, dut: Any, role: str) -> None:
        self.run = run = MulticodeRun.current()
        self.spec = spec = run.manifest[role]
        latency = max(spec["latency_cycles"], spec.get("status_latency_cycles", 0))
        super().__init__(dut, role, run, latency, spec["interval_cycles"])
        self.s_axis_config = self.interface.stream("s_axis_config")
        self.clocks = [code[role] for code in run.manifest["codes"]]
        self.frames_in_flight = 3 + latency // min(own["interval_cycles"] for own in self.clocks)

    def input_of(self, code: int) -> Framing:
        reference, is_encoder = self.run.links[code].reference, self.role == "encoder"
        items = reference.k if is_encoder else reference.length
        item_bits = 1 if is_encoder or self.spec["hard_input"] else 8
        return Framing(self.s_axis, items, self.spec["input_per_beat"], item_bits)

    def frames(self, code: int, items: NDArray) -> list[Frame]:
        """One for each row of `items`. The beats have random padding, and noise on later tids."""
        reference, random, taken = (
            self.run.links[code].reference,
            self.run.random,
            self.input_of(code),
        )
        if self.role == "decoder":
            bits, fields = reference.decode(items)
        else:
            bits, fields = reference.encode(items), {"crc_failed": np.zeros(len(items), bool)}
        spare = random.integers(
            1 << taken.item_bits, size=(len(items), -taken.items % taken.per_beat)
        )
        padded = np.hstack([items, spare])
        beats = taken._replace(items=padded.shape[1]).pack(padded)
        beats = with_random_tids(self.s_axis, beats, random)
        fields["tag"] = tids_of(self.s_axis, beats[:: taken.beats])
        given = Framing(self.m_axis, bits.shape[1], self.spec["output_per_beat"])
        answers = given.pack(bits, user=fields["crc_failed"], id=fields["tag"])
        statuses = (
            {name: int(values[row]) for name, values in fields.items()} | {"code": code}
            for row in range(len(items))
        )
        rows = np.split(beats, len(items)), bits, np.split(answers, len(items)), statuses
        return [Frame(code, *each) for each in zip(*rows, strict=True)]

    def random_frame(self, code: int | None = None) -> Frame:
        code = int(self.run.random.choice(list(self.run.links))) if code is None else code
        link = self.run.links[code]
        if self.role == "encoder":
            return self.frames(code, link.random_messages(1))[0]
        return self.frames(code, link.random_inputs(1, link.reference.length))[0]

    def illegal(self, code: int) -> Frame:
        """With a packet that any of the codes might have."""
        frame, nothing = self.random_frame(), np.zeros(1, np.uint8)
        tag, per_beat = frame.status["tag"], self.spec["output_per_beat"]
        answer = frame_beats(self.m_axis, nothing, per_beat, user=ILLEGAL, id=tag)
        return Frame(code, frame.beats, nothing, answer, {"illegal": 1, "tag": tag})

    async def check(self, frames: Sequence[Frame], config_gaps: float = 0, **traffic: Any) -> None:
        """Send them beat by beat."""
        configuring = cocotb.start_soon(self.send(self.s_axis_config, configs(frames), config_gaps))
        beats, expected = np.vstack([f.beats for f in frames]), sum(len(f.answer) for f in frames)
        received = await self.exchange(beats, len(frames), expected, **traffic)
        assert configuring.done(), f"{self.role}: gave its output before taking every config beat"
        self._compare(frames, received)

    async def check_batch(self, frames: Sequence[Frame]) -> None:
        """Play them back to back."""
        beats = {
            self.s_axis_config: configs(frames),
            self.s_axis: np.vstack([f.beats for f in frames]),
        }
        self._compare(
            frames, await self.play(beats, len(frames), sum(len(f.answer) for f in frames))
        )

    def _patience(self, frames: int, port_clocks: float) -> int:
        return super()._patience(frames, port_clocks + frames * _CONFIG_CLOCKS)

    def _compare(self, frames: Sequence[Frame], received: dict[str, Rows]) -> None:
        answers = np.split(
            received["m_axis"], np.cumsum([len(f.answer) for f in frames[:-1]], dtype=int)
        )
        wrong = [f.code for f, got in zip(frames, answers, strict=True) if (f.answer != got).any()]
        self.run.count(mismatches=len(wrong))
        assert not wrong, (
            f"{self.role}: {len(wrong)} of {len(frames)} frames differ from the model, "
            f"first for code {wrong[0]}"
        )
        if self.status:
            due = [list(self.status.beat(frame.status)) for frame in frames]
            self.expect_status(received, np.array(due, np.uint8))
        self.expect_framing_errors(sum(f.status.get("framing_error", 0) for f in frames))


def configs(frames: Sequence[Frame]) -> Rows:
    return np.array([[frame.code] for frame in frames], np.uint8)
