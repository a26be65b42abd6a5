"""The bit-exact model of a retry: SC that takes some of its weak decisions the other way.

A decision's *cost* is the magnitude of the LLRs that it would go against if it were flipped. It is
*weak* if that is under the retry's threshold. Weak decisions are counted as they are met, and the
retry's mask has a bit for each count, which says whether to flip. So a retry needs nothing from the
attempts before it, and any number of them can be in a pipeline at once.

It needs only NumPy, because every bundle's benches carry a copy.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from model import Bits, decide_leaf, decode_codewords
from sharing import Numbers, search_retries

_VALUES_AT_ONCE = 1 << 21


class FlipRules(NamedTuple):
    leaves: Sequence[tuple[str, int]]
    internal_limit: int
    flips: Sequence[tuple[int, int]]  # The threshold and the mask of each retry.


class Retried(NamedTuple):
    codewords: Bits
    attempts: Numbers  # With the first.
    cut_short: NDArray[np.bool_]


def decode_flipped(llrs: NDArray, rules: FlipRules, retries: Numbers) -> Bits:
    """Decode (frames, N) integers, each as the retry of that number does. Retry 0 is SC."""
    thresholds, masks = np.array([(0, 0), *rules.flips], np.int64)[retries].T

    def decide(kind: str, alpha: NDArray[np.int32]) -> Bits:
        nonlocal masks
        bits = decide_leaf(kind, alpha)
        if kind == "rate0" or not masks.any():
            return bits
        sizes = np.abs(alpha.sum(axis=0, keepdims=True) if kind == "repetition" else alpha)
        is_weak = sizes < thresholds
        if kind == "parity":
            # Each flip takes the weakest bit with it, or undoes that bit's own flip.
            is_weakest = np.arange(len(sizes))[:, None] == sizes.argmin(axis=0)
            least = np.where((alpha < 0).sum(axis=0) % 2, -1, 1) * sizes.min(axis=0)
            # A saturated LLR may stand for any larger one, so it is never weak.
            is_weak = (sizes < np.minimum(thresholds - least, rules.internal_limit)) & ~is_weakest
        flipped = is_weak & (masks >> (is_weak.cumsum(axis=0) - is_weak) & 1 == 1)
        masks = masks >> is_weak.sum(axis=0)
        if kind == "parity":
            flipped |= is_weakest & (flipped.sum(axis=0) % 2 == 1)
        return bits ^ flipped

    return decode_codewords(llrs, rules.leaves, rules.internal_limit, decide)


def decode_with_retries(
    llrs: NDArray,
    rules: FlipRules,
    passes: Callable[[Bits], NDArray[np.bool_]],
    grant: Callable[[Numbers, Numbers], Numbers] = lambda _, needed: needed,
) -> Retried:
    """Each frame's first attempt whose codeword `passes`, or else SC's.

    `grant` is given the frames that SC failed and the retries that they need. It returns those that
    they get, which by default is all.
    """
    most, batch = len(rules.flips), max(_VALUES_AT_ONCE // llrs.shape[1], 1)

    def attempt(frames: Numbers, retries: Numbers) -> Iterator[Bits]:
        for part in (slice(start, start + batch) for start in range(0, len(frames) or 1, batch)):
            yield decode_flipped(llrs[frames[part]], rules, retries[part])

    def try_out(places: Numbers, retries: Numbers) -> NDArray[np.bool_]:
        return np.concatenate([passes(words) for words in attempt(failed[places], retries)])

    codewords = np.concatenate([*attempt(np.arange(len(llrs)), np.zeros(len(llrs), np.int64))])
    failed = np.flatnonzero(~passes(codewords))
    given, won = search_retries(len(failed), most, try_out, lambda needed: grant(failed, needed))
    codewords[failed[won]] = np.concatenate([*attempt(failed[won], given[won])])
    attempts, cut_short = np.ones(len(llrs), np.int64), np.zeros(len(llrs), np.bool_)
    attempts[failed], cut_short[failed] = 1 + given, ~won & (given < most)
    return Retried(codewords, attempts, cut_short)
