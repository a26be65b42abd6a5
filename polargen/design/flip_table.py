"""Choosing the retries: which weak decisions each one flips.

The likeliest go first. A set of flips is less likely if its threshold is higher, if it has more
flips, and if it passes over more weak decisions before its last. The scores for these were fitted
to the errors of codes of 256 to 4096 bits, at rates from 0.4 to 0.83, on AWGN and on a BSC.
"""

import math
from collections.abc import Iterator
from heapq import merge
from itertools import combinations, islice
from typing import NamedTuple

from ..channels import Channel
from ..decoding.retries.decoder import MASK_BITS
from .word_lengths import typical_llr


class _Level(NamedTuple):
    llr: float  # The threshold, as a true LLR.
    score: int
    each_flip: int
    each_passed: int


_LEVELS = (
    _Level(6.1, 238, 257, 77),
    _Level(9.9, 386, 299, 57),
    _Level(13.7, 534, 341, 42),
    _Level(17.5, 683, 383, 31),
    _Level(21.3, 831, 424, 23),
)
# A wrong decision whose LLR is saturated is never flipped, so the internal LLRs must reach so far.
LLR_RANGE = 18.0

Ranked = Iterator[tuple[int, int, int]]  # Scores, each with its threshold and mask.


def steps_for_an_llr(channel: Channel, llr_scale: float) -> float:
    """The input steps in a true LLR of 1. A BEC's are certain, or else 0."""
    if channel.is_soft:
        return llr_scale
    return 0.0 if channel.family == "bec" else 1 / typical_llr(channel)


def flip_table(
    retries: int, channel: Channel, llr_scale: float, limit: int
) -> tuple[tuple[int, int], ...]:
    """The threshold and the mask of each retry, for internal LLRs of up to `limit`."""
    levels: dict[int, _Level] = {}
    for level in _LEVELS:
        steps = level.llr * steps_for_an_llr(channel, llr_scale)
        # On a BSC nearly all costs are even, so an even threshold would repeat the one below it.
        threshold = max(round(steps), 1) if channel.is_soft else 2 * math.floor(steps / 2) + 1
        levels.setdefault(min(threshold, limit), level)
    counts = range(1, MASK_BITS + 1)
    ranked = merge(*(_ranked(*each, flips) for each in levels.items() for flips in counts))
    return tuple((threshold, mask) for _, threshold, mask in islice(ranked, retries))


def _ranked(threshold: int, level: _Level, flips: int) -> Ranked:
    for last in range(flips - 1, MASK_BITS):
        score = level.score + flips * level.each_flip + (last + 1 - flips) * level.each_passed
        for earlier in combinations(range(last), flips - 1):
            yield score, threshold, sum(1 << place for place in (*earlier, last))
