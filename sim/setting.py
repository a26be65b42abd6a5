"""The code and the channel of a run of the benches."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from handover import Handover
from reference import Reference


class Setting(Handover):
    def __init__(self) -> None:
        super().__init__()
        self.input_distribution = np.array(self.settings["input_distribution"])
        self.reference = Reference(self.manifest)

    def random_messages(self, frames: int) -> NDArray:
        return self.random.integers(0, 2, (frames, self.reference.k), dtype=np.uint8)

    def faint_frames(self, spares: NDArray) -> NDArray:
        """The all-zero message, with so many more non-zero LLRs than the decoder needs."""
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


@cache
def setting() -> Setting:
    return Setting()
