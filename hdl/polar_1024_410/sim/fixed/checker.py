"""A fixed code's core beside its reference."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from driver import BenchRun, CoreDriver
from fixed.reference import Reference
from framing import Framing, Rows, column


class FixedRun(BenchRun):
    """With the code and the channel."""

    def __init__(self) -> None:
        super().__init__()
        self.input_distribution = np.array(self.settings["input_distribution"])
        self.reference = Reference(self.manifest)

    def random_messages(self, frames: int) -> NDArray:
        return self.random.integers(0, 2, (frames, self.reference.k), dtype=np.uint8)

    def faint_frames(self, spares: NDArray) -> NDArray:
        """All-zero messages. Each has its `spares` more non-zero LLRs than the decoder needs."""
        shape = len(spares), self.reference.length
        ranks = self.random.random(shape).argsort()
        is_kept = ranks < self.reference.min_nonzero_llrs + spares[:, None]
        return (is_kept * (1 << self.random.integers(0, 7, shape))).astype(np.uint8)

    def through_channel(self, codewords: NDArray, distribution: NDArray) -> NDArray:
        """Decoder inputs, given the chance of each LLR from -L to L when 0 is sent."""
        edges = np.cumsum(distribution)[:-1] / np.sum(distribution)
        draws = self.random.random(codewords.shape)
        llrs = np.searchsorted(edges, draws, "right") - len(edges) // 2
        return self.reference.decoder_input(np.where(codewords, -llrs, llrs))


class CheckedCore(CoreDriver):
    def __init__(self, dut: Any, role: str) -> None:
        self.run = run = FixedRun.current()
        spec, sizes = run.manifest[role], (run.reference.k, run.reference.length)
        super().__init__(dut, role, run, spec["latency_cycles"], spec["interval_cycles"])
        takes, gives = sizes if role == "encoder" else reversed(sizes)
        item_bits = 1 if role == "encoder" or spec["hard_input"] else 8
        self.input = Framing(self.s_axis, takes, spec["input_per_beat"], item_bits)
        self.output = Framing(self.m_axis, gives, spec["output_per_beat"])
        self.frames_in_flight = 3 + self.latency // self.interval

    def random_beats(self, frames: int) -> Rows:
        """Well-framed beats, with random padding. Most LLRs are small, so that some are ties."""
        full = self.input._replace(items=self.input.beats * self.input.per_beat)
        random, llr_bits = self.run.random, self.run.manifest["decoder"]["llr_bits"]
        if self.input.item_bits == 1:
            return full.pack(random.integers(0, 2, (frames, full.items)))
        spread = random.integers(1, llr_bits + 1, (frames, 1))
        llrs = random.integers(-128, 128, (frames, full.items)) >> (7 - np.minimum(spread, 7))
        items = llrs.astype(np.uint8)
        if self.run.reference.min_nonzero_llrs:
            # Frames that pass the CRC show whether each keeps its own count of non-zero LLRs.
            faint = np.flatnonzero(random.random(frames) < 1 / 3)
            items[faint, : self.input.items] = self.run.faint_frames(
                -random.integers(0, 2, len(faint))
            )
        return full.pack(items)

    async def check_frames(self, items: NDArray) -> tuple[NDArray, NDArray]:
        """Play them as one batch. Returns the frames that came out, and which were marked."""
        frames, marked, expected = self._answer(items)
        beats = {self.s_axis: self.input.pack(items)}
        self._compare(await self.play(beats, len(items), len(expected)), expected, 0)
        return frames, marked

    async def check(self, beats: Rows, **traffic: Any) -> None:
        """Send them beat by beat. Their tlast may be wrong."""
        whole, framing_errors = self._repaired(beats)
        frames, _, expected = self._answer(self.input.unpack(whole))
        received = await self.exchange(beats, len(frames), len(expected), **traffic)
        self._compare(received, expected, framing_errors)

    def _answer(self, items: NDArray) -> tuple[NDArray, NDArray, Rows]:
        """The model's frames, whether tuser marks each, and their beats."""
        if self.role == "decoder":
            frames, marked = self.run.reference.decode(items)
        else:
            frames, marked = self.run.reference.encode(items), np.zeros(len(items), bool)
        return frames, marked, self.output.pack(frames, user=marked)

    def _compare(self, received: Rows, expected: Rows, framing_errors: int) -> None:
        wrong = self.output.wrong_frames(received, expected)
        self.run.count(mismatches=wrong)
        frames = len(expected) // self.output.beats
        assert not wrong, f"{self.role}: {wrong} of {frames} frames differ from the model"
        self.expect_framing_errors(framing_errors)

    def _repaired(self, beats: Rows) -> tuple[Rows, int]:
        """The whole frames that a core makes of `beats`, and how many framing errors it reports."""
        whole: list[Rows] = []
        errors, size = 0, self.input.beats
        for beat, last in zip(beats, beats[:, column(self.s_axis, "last").start], strict=True):
            whole.append(beat)
            errors += bool(last) != (len(whole) % size == 0)
            if last:
                whole += [np.zeros_like(beat)] * (-len(whole) % size)
        return np.array(whole), errors
