"""One meaning of a file's numbers, and how far it goes against the order of bit channels."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from .entries import Integers

_MEANINGS = {
    "best-first": "an order, most reliable first",
    "worst-first": "an order, least reliable first",
    "ranks-best-low": "each index's rank, the lowest being the most reliable",
    "ranks-best-high": "each index's rank, the highest being the most reliable",
    "values-best-low": "a value for each index, the lowest being the most reliable",
    "values-best-high": "a value for each index, the highest being the most reliable",
    "info-mask": "a mask, 1 = information",
    "frozen-mask": "a mask, 1 = frozen",
    "info-list": "a list of information indices",
    "frozen-list": "a list of frozen indices",
}


@dataclass(frozen=True)
class Reading:
    form: str
    base: int | None
    merit: Integers  # For each index; higher is more reliable. A set has only 0 and 1.
    frame_length: int | None = None  # If the code is to be rate matched.

    @property
    def is_set(self) -> bool:
        return self.form.endswith(("mask", "list"))

    @property
    def n(self) -> int:
        return len(self.merit).bit_length() - 1

    @property
    def size(self) -> int:
        """A set's K."""
        return int(np.count_nonzero(self.merit))

    @property
    def broken(self) -> float:
        """The share of pairs, one bit apart, that are the wrong way round."""
        falling, rising = self._falls_and_rises.sum(axis=0)
        return float(falling / max(falling + rising, 1))

    @property
    def most_broken_bit(self) -> float:
        """That share, for the bit of the index where it is largest."""
        falling, rising = self._falls_and_rises.T
        return float((falling / np.maximum(falling + rising, 1)).max())

    @property
    def is_shortened(self) -> bool:
        """Whether it puts the indices from `frame_length` on last, good as they are."""
        if self.frame_length is None or self.frame_length >= len(self.merit):
            return False
        kept, barred = np.split(self.merit, [self.frame_length])
        return bool(barred.max() <= kept.min())

    @property
    def _judged_merit(self) -> Integers:
        if not self.is_shortened:
            return self.merit
        kept, barred = np.split(self.merit, [self.frame_length or 0])
        return np.append(kept, np.full_like(barred, self.merit.max()))

    @cached_property
    def _falls_and_rises(self) -> NDArray[np.float64]:
        """Weighted by distance: tools whose best channels underflow list those in any order."""
        sums = []
        for level in range(self.n):
            pairs = self._judged_merit.reshape(-1, 2, 1 << level)
            gains = (pairs[:, 1] - pairs[:, 0]).ravel()
            if self.is_set:
                sums.append([np.count_nonzero(gains < 0), np.count_nonzero(gains > 0)])
            else:
                parts = (part(gains, 0).astype(float) for part in (np.minimum, np.maximum))
                sums.append([np.square(part, out=part).sum() for part in parts])
        return np.array(sums, dtype=float)

    def worst_pair(self) -> tuple[int, int]:
        """Of the pairs that are the wrong way round, the one with the lowest index."""
        found = []
        for level in range(self.n):
            pairs = self._judged_merit.reshape(-1, 2, 1 << level)
            if (is_wrong := pairs[:, 0] > pairs[:, 1]).any():
                block, offset = divmod(int(np.argmax(is_wrong)), 1 << level)
                index = (block << level + 1) + offset
                found.append((index, index | 1 << level))
        return min(found)

    def __str__(self) -> str:
        return _MEANINGS[self.form] + ("" if self.base is None else f", {self.base}-based")
