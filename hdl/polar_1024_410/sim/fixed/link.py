"""One code on its channel: the frames that the benches send."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from fixed.reference import Reference
from symbols import MODULATIONS


class Link:
    def __init__(
        self, code: dict[str, Any], settings: dict[str, Any], random: np.random.Generator
    ) -> None:
        """`code` is as a manifest has it, and `settings` has its channel."""
        self.reference, self.random, self.decoder = Reference(code), random, code["decoder"]
        self.input_distribution = np.array(settings["input_distribution"])
        self._channel = settings.get("channel", {"family": None})

    def random_messages(self, frames: int) -> NDArray:
        return self.random.integers(0, 2, (frames, self.reference.k), dtype=np.uint8)

    def faint_frames(self, spares: NDArray) -> NDArray:
        """All-zero messages. Each has its `spares` more non-zero LLRs than the decoder needs."""
        shape = len(spares), self.reference.length
        ranks = self.random.random(shape).argsort()
        is_kept = ranks < self.reference.min_nonzero_llrs + spares[:, None]
        return (is_kept * (1 << self.random.integers(0, 7, shape))).astype(np.uint8)

    def random_inputs(self, frames: int, items: int) -> NDArray:
        """For the decoder, with `items` in each row. Most are small, so that some are ties."""
        random = self.random
        if self.decoder["hard_input"]:
            return random.integers(0, 2, (frames, items))
        spread = random.integers(1, self.decoder["llr_bits"] + 1, (frames, 1))
        llrs = random.integers(-128, 128, (frames, items)) >> (7 - np.minimum(spread, 7))
        inputs = llrs.astype(np.uint8)
        if self.reference.min_nonzero_llrs:
            # Frames that pass the CRC show whether each keeps its own count of non-zero LLRs.
            faint = np.flatnonzero(random.random(frames) < 1 / 3)
            spares = -random.integers(0, 2, len(faint))
            inputs[faint, : self.reference.length] = self.faint_frames(spares)
        return inputs

    def through_channel(self, codewords: NDArray, distribution: NDArray | None = None) -> NDArray:
        """Decoder inputs. A `distribution` has each LLR's chance when 0 is sent, on another."""
        if distribution is None and (modulation := MODULATIONS.get(self._channel["family"])):
            llrs = modulation.llrs(codewords, self._channel["parameter"], self.random)
            if not self.decoder["hard_input"]:
                llrs = np.rint(llrs * self.decoder["llr_scale"]).clip(-127, 127).astype(int)
            return self.reference.decoder_input(llrs)
        chances = self.input_distribution if distribution is None else distribution
        edges = np.cumsum(chances)[:-1] / np.sum(chances)
        draws = self.random.random(codewords.shape)
        llrs = np.searchsorted(edges, draws, "right") - len(edges) // 2
        return self.reference.decoder_input(np.where(codewords, -llrs, llrs))
