"""Choosing word lengths and the LLR scale by the decoder's exact bound."""

import math
from collections.abc import Iterator
from functools import reduce
from typing import NamedTuple

import numpy as np

from ..channels import Channel
from ..codes.matching import RateMatching
from ..decoding.bound import block_error_bounds
from ..decoding.schedule import Schedule, Split, magnitude_limit
from ..limits import MAX_INTERNAL_BITS, MAX_LLR_BITS
from ..rounding import to_three_digits

# Saturation and input rounding may together raise the bound by this factor.
TOLERATED_LOSS = 1.5
# A decoder counts as unsaturated once two more bits change its bound by less than this.
_SETTLED = 1e-3


class WordLengths(NamedTuple):
    llr_bits: int
    internal_bits: int
    llr_scale: float
    upper: float


def typical_llr(channel: Channel) -> float:
    masses, crossovers = channel.mixture(upgraded=False)
    telling = (crossovers > 0) & (crossovers < 0.5) & (masses > 0)
    if not telling.any():
        return 1.0
    llrs = np.log1p(-crossovers[telling]) - np.log(crossovers[telling])
    return math.sqrt(np.average(llrs**2, weights=masses[telling]))


def tolerated_bound(best: float, design_bound: float) -> float:
    """For a narrower decoder, if the widest has the `best` one."""
    goal = TOLERATED_LOSS * best
    return min(goal, design_bound) if best <= design_bound else goal


class WordLengthSearch:
    """Bounds for one tree on one channel. A given `llr_scale` is kept; otherwise it is tuned."""

    def __init__(
        self,
        root: Split,
        channel: Channel,
        llr_scale: float | None = None,
        matching: RateMatching | None = None,
    ) -> None:
        self._root, self._channel, self._matching = root, channel, matching
        self._fixed_scale = llr_scale if channel.is_soft else llr_scale or 1.0
        self._known: dict[tuple[int, int, float], WordLengths] = {}

    def narrowest(
        self, design_bound: float, llr_bits: int | None = None, internal_bits: int | None = None
    ) -> WordLengths:
        """The narrowest formats that lose little and, if any can, stay under `design_bound`."""
        if llr_bits and internal_bits:
            return self.tuned(llr_bits, internal_bits)
        if llr_bits is None and not self._channel.is_soft:
            llr_bits = 2
        finest = llr_bits or min(internal_bits or MAX_LLR_BITS, MAX_LLR_BITS)
        best = self.tuned(finest, internal_bits) if internal_bits else self.unsaturated(finest)
        goal = tolerated_bound(best.upper, design_bound)

        for internal in [internal_bits] if internal_bits else range(2, best.internal_bits + 1):
            for llr in [llr_bits] if llr_bits else range(2, finest + 1):
                if llr <= internal and (formats := self.tuned(llr, internal)).upper <= goal:
                    return formats
        return best

    def unsaturated(self, llr_bits: int) -> WordLengths:
        best = self.tuned(llr_bits, MAX_LLR_BITS + 1 if self._channel.is_soft else MAX_LLR_BITS)
        while best.internal_bits < MAX_INTERNAL_BITS:
            wider = self.at(
                llr_bits, min(best.internal_bits + 2, MAX_INTERNAL_BITS), best.llr_scale
            )
            if abs(wider.upper - best.upper) <= _SETTLED * wider.upper:
                break
            best = wider
        return best

    def tuned(self, llr_bits: int, internal_bits: int) -> WordLengths:
        """These widths at their best scale: whole octaves first, then ever finer steps."""
        if self._fixed_scale:
            return self.at(llr_bits, internal_bits, self._fixed_scale)
        first, *octaves = self._octaves(llr_bits)
        best = reduce(self._better, octaves, self.at(llr_bits, internal_bits, first))
        for step in (2**0.5, 2**0.25, 2**0.125):
            best = reduce(self._better, (best.llr_scale * step, best.llr_scale / step), best)
        return best

    def _better(self, best: WordLengths, scale: float) -> WordLengths:
        other = self.at(best.llr_bits, best.internal_bits, scale, to_beat=best.upper)
        return other if other.upper < best.upper else best

    def _octaves(self, llr_bits: int) -> Iterator[float]:
        """Scales that put a typical LLR at between an eighth of full scale and twice it."""
        typical = typical_llr(self._channel)
        for fraction in (0.125, 0.25, 0.5, 1, 2):
            yield fraction * magnitude_limit(llr_bits) / typical

    def at(
        self, llr_bits: int, internal_bits: int, scale: float, to_beat: float = math.inf
    ) -> WordLengths:
        key = (llr_bits, internal_bits, self._fixed_scale or to_three_digits(scale))
        if key not in self._known or self._known[key].upper == math.inf:
            self._known[key] = WordLengths(*key, self._upper(*key, to_beat))
        return self._known[key]

    def _upper(self, llr_bits: int, internal_bits: int, scale: float, to_beat: float) -> float:
        """It may be infinite if it is over `to_beat`."""
        schedule = Schedule(self._root, llr_bits, internal_bits)
        return block_error_bounds(
            schedule, self._channel, scale, self._matching, give_up_above=to_beat
        ).upper
