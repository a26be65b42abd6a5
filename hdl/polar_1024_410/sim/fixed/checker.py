"""A fixed code's core beside its reference."""

from importlib import import_module
from typing import Any

import numpy as np
from numpy.typing import NDArray

from driver import BenchRun, CoreDriver
from fixed.link import Link
from framing import Framing, Rows, column, status_rows, tids_of, with_random_tids
from limits import CUT_SHORT

Status = dict[str, NDArray]  # For each field, its value in each frame.


class FixedRun(BenchRun, Link):
    def __init__(self) -> None:
        BenchRun.__init__(self)
        Link.__init__(self, self.manifest, self.settings, self.random)


def checked_core(dut: Any, role: str) -> "CheckedCore":
    """Of the class that the plan names for that role, if it names one."""
    if named := FixedRun.current().settings["checkers"].get(role):
        module, _, name = named.rpartition(".")
        return getattr(import_module(module), name)(dut, role)
    return CheckedCore(dut, role)


class CheckedCore(CoreDriver):
    def __init__(self, dut: Any, role: str) -> None:
        self.run = run = FixedRun.current()
        spec, sizes = run.manifest[role], (run.reference.k, run.reference.length)
        super().__init__(dut, role, run, spec["latency_cycles"], spec["interval_cycles"])
        takes, gives = sizes if role == "encoder" else reversed(sizes)
        item_bits = 1 if role == "encoder" or spec["hard_input"] else 8
        self.input = Framing(self.s_axis, takes, spec["input_per_beat"], item_bits)
        self.output = Framing(self.m_axis, gives, spec["output_per_beat"])
        self.status_latency = spec.get("status_latency_cycles", 0)
        self.frames_in_flight = 3 + max(self.latency, self.status_latency) // self.interval
        self.frames_held = self.frames_in_flight + 4  # More than it has room for.
        self.fields: Status = {}  # Of the frames that were checked last.

    @property
    def withheld(self) -> NDArray:
        """Which of the frames that were checked last are errors even if their message is right."""
        return np.zeros_like(self.fields["crc_failed"])

    def random_beats(self, frames: int) -> Rows:
        """Well-framed beats, with random padding."""
        full = self.input._replace(items=self.input.beats * self.input.per_beat)
        if self.role == "encoder":
            return full.pack(self.run.random.integers(0, 2, (frames, full.items)))
        return full.pack(self.run.random_inputs(frames, full.items))

    def prompt_beats(self, frames: int) -> Rows:
        """Those of frames that take just the stated latency."""
        return self.random_beats(frames)

    async def check_frames(self, items: NDArray) -> tuple[NDArray, NDArray]:
        """Play them as one batch. Returns the frames that came out, and which were marked."""
        beats = with_random_tids(self.s_axis, self.input.pack(items), self.run.random)
        frames, fields, expected = self._answer(items, beats[:: self.input.beats])
        received = await self.play({self.s_axis: beats}, len(items), len(expected))
        self._compare(received, expected, fields, np.zeros(len(items), bool))
        return frames, fields["crc_failed"]

    async def check_failures(self, items: NDArray) -> tuple[NDArray, ...]:
        """As `check_frames`, for frames on which SC goes wrong. It adds which were `withheld`."""
        return *await self.check_frames(items), self.withheld

    async def check(self, beats: Rows, is_gapless: bool = False, **traffic: Any) -> None:
        """Send them beat by beat. Their tlast may be wrong, unless the flow `is_gapless`."""
        beats = with_random_tids(self.s_axis, beats, self.run.random)
        whole, is_misframed = self._repaired(beats)
        items, first_beats = self.input.unpack(whole), whole[:: self.input.beats]
        received = await self.exchange(beats, len(items), len(items) * self.output.beats, **traffic)
        _, fields, expected = self._answer(items, first_beats, None if is_gapless else received)
        self._compare(received, expected, fields, is_misframed)

    def _answer(
        self, items: NDArray, first_beats: Rows, received: dict[str, Rows] | None = None
    ) -> tuple[NDArray, Status, Rows]:
        """The model's frames, their status, and their beats."""
        if self.role == "decoder":
            frames, fields = self._decode(items, received)
        else:
            frames = self.run.reference.encode(items)
            fields = {"crc_failed": np.zeros(len(items), bool)}
        fields["tag"] = tids_of(self.s_axis, first_beats)
        self.fields = fields
        marks = fields["crc_failed"] + CUT_SHORT * fields.get("cut_short", 0)
        return frames, fields, self.output.pack(frames, user=marks, id=fields["tag"])

    def _decode(self, items: NDArray, received: dict[str, Rows] | None) -> tuple[NDArray, Status]:
        """`received` is what the core gave, if the frames did not flow at the full rate."""
        return self.run.reference.decode(items)

    def _compare(
        self, received: dict[str, Rows], expected: Rows, fields: Status, is_misframed: NDArray
    ) -> None:
        wrong = self.output.wrong_frames(received["m_axis"], expected)
        self.run.count(mismatches=wrong)
        frames = len(expected) // self.output.beats
        assert not wrong, f"{self.role}: {wrong} of {frames} frames differ from the model"
        if self.status:
            due = status_rows(self.status, fields | {"framing_error": is_misframed})
            self.expect_status(received, due)
        self.expect_framing_errors(int(is_misframed.sum()))

    def _repaired(self, beats: Rows) -> tuple[Rows, NDArray[np.bool_]]:
        """The whole frames that a core makes of `beats`, and which have a framing error."""
        whole: list[Rows] = []
        is_misframed, size = [], self.input.beats
        for beat, last in zip(beats, beats[:, column(self.s_axis, "last").start], strict=True):
            whole.append(beat)
            if last or len(whole) % size == 0:
                is_misframed.append(not last or len(whole) % size != 0)
                whole += [np.zeros_like(beat)] * (-len(whole) % size)
        return np.array(whole), np.array(is_misframed)
