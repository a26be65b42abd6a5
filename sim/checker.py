"""A core beside its reference."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from axis import Core
from framing import Beat, Framing
from setting import setting


class CheckedCore(Core):
    def __init__(self, dut: Any, role: str) -> None:
        spec, reference = setting().manifest[role], setting().reference
        super().__init__(dut, role, spec, seed=int(setting().random.integers(1 << 32)))
        sizes = (reference.k, reference.length)
        takes, gives = sizes if role == "encoder" else reversed(sizes)
        item_bits = 1 if role == "encoder" or spec["hard_input"] else 8
        self.input = Framing(takes, spec["input_per_beat"], item_bits)
        self.output = Framing(gives, spec["output_per_beat"], 1)
        self.frames_in_flight = 3 + self.latency // self.interval

    def random_beats(self, frames: int) -> list[Beat]:
        """Well-framed beats, with random padding. Most LLRs are small, so that some are ties."""
        full = self.input._replace(items=self.input.beats * self.input.per_beat)
        random, llr_bits = setting().random, setting().manifest["decoder"]["llr_bits"]
        if self.input.item_bits == 1:
            return full.pack(random.integers(0, 2, (frames, full.items)))
        spread = random.integers(1, llr_bits + 1, (frames, 1))
        llrs = random.integers(-128, 128, (frames, full.items)) >> (7 - np.minimum(spread, 7))
        items = llrs.astype(np.uint8)
        if setting().reference.min_nonzero_llrs:
            # Frames that pass the CRC show whether each keeps its own count of non-zero LLRs.
            faint = np.flatnonzero(random.random(frames) < 1 / 3)
            items[faint, : self.input.items] = setting().faint_frames(
                -random.integers(0, 2, len(faint))
            )
        return full.pack(items)

    async def check_frames(self, frames: NDArray) -> tuple[NDArray, NDArray]:
        return await self.check(self.input.pack(frames))

    async def check(self, beats: list[Beat], **traffic: Any) -> tuple[NDArray, NDArray]:
        """Require what the model gives for `beats`. Returns the frames, and each one's tuser."""
        whole, framing_errors = self.input.repair(beats)
        items, reference = self.input.unpack(whole), setting().reference
        is_decoder = self.role == "decoder"
        frames, failed = reference.decode(items) if is_decoder else (reference.encode(items), ())
        expected, errors_before = self.output.pack(frames, failed), self.framing_errors
        received = await self.exchange(beats, len(frames), len(expected), **traffic)

        pairs = enumerate(zip(received, expected, strict=True))
        wrong = {index // self.output.beats for index, (got, due) in pairs if got != due}
        setting().count(mismatches=len(wrong))
        assert not wrong, f"{self.role}: {len(wrong)} of {len(frames)} frames differ from the model"
        pulses = self.framing_errors - errors_before
        assert pulses == framing_errors, (
            f"{self.role}: framing_error pulsed {pulses} times, not {framing_errors}"
        )
        return self.output.unpack(received), np.array(
            [beat.user for beat in received if beat.last], bool
        )
