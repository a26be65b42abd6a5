"""What f, g and the leaves make of their inputs' distributions.

A distribution is an array over −L..L. Only sums of positive terms are used, so tails stay exact.
"""

import math
from functools import partial, reduce
from typing import NamedTuple

import numpy as np

from ..channels import Floats
from .schedule import NodeKind

# Distributions are scaled by this, which is exact, lest products of tails be subnormal and slow.
_LIFT = 2.0**500
# Convolving goes in pieces, since for longer dot products BLAS starts threads that can stall.
_PIECE = 4096


class LlrRun(NamedTuple):
    """LLRs with one distribution. On a memoryless channel they are neighbours."""

    bits: int
    pmf: Floats


def after_f(a: Floats, b: Floats) -> Floats:
    if a is b:
        agree, differ = _where_least(a, a, share_of_ties=0.5)
        agree, differ = 2 * agree, 2 * differ
    else:
        a, b = _of_one_length([a, b])
        agree, differ = np.add(_where_least(a, b, 1), _where_least(b, a, 0))
    a_zero, b_zero = a[len(a) // 2], b[len(b) // 2]
    return _trim(np.concatenate([differ[::-1], [a_zero + b_zero * (1 - a_zero)], agree]))


def _where_least(a: Floats, b: Floats, share_of_ties: float) -> tuple[Floats, Floats]:
    """For each magnitude from 1 up, the chance that a has it and is the weaker, by sign of a·b."""
    (a_wrong, _, a_right), (b_wrong, _, b_right) = _sides(a), _sides(b)
    wrong, right = (_beyond(side) + share_of_ties * side for side in (b_wrong, b_right))
    return a_right * right + a_wrong * wrong, a_right * wrong + a_wrong * right


def after_g(a: Floats, b: Floats, limit: int, floor: float = 0) -> Floats:
    return _trim(saturated(convolved(a, b, floor), limit))


def convolved(a: Floats, b: Floats, floor: float = 0) -> Floats:
    """The distribution of a sum, without the terms' tails under `floor`. An FFT would lose more."""
    sums = np.zeros(len(a) + len(b) - 1)
    (a_first, a), (b_first, b) = _lifted(a, floor), _lifted(b, floor)
    for start in range(0, len(a), _PIECE):
        part = np.convolve(a[start : start + _PIECE], b)
        sums[a_first + b_first + start :][: len(part)] += part
    return sums / _LIFT**2


def _lifted(pmf: Floats, floor: float) -> tuple[int, Floats]:
    """Where the distribution rises to `floor`, and its scaled values without the tails."""
    first, last = np.flatnonzero(pmf >= floor)[[0, -1]] if floor else (0, len(pmf))
    return first, pmf[first : last + 1] * _LIFT


def saturated(pmf: Floats, limit: int) -> Floats:
    excess = len(pmf) // 2 - limit
    if excess <= 0:
        return pmf
    kept = pmf[excess:-excess].copy()
    kept[0] += pmf[:excess].sum()
    kept[-1] += pmf[-excess:].sum()
    return kept


def leaf_error(
    kind: NodeKind, runs: list[LlrRun], *, ties_lose: bool = False, floor: float = 0
) -> float:
    """The chance that a leaf with uniform bits is wrong. With `ties_lose`, every tie is wrong."""
    won = 0.0 if ties_lose else 0.5
    if kind == NodeKind.PARITY:
        return _parity_error(runs, won)
    if kind == NodeKind.REPETITION:
        sums = (_sum_of(*run, floor) for run in runs)
        runs = [LlrRun(1, reduce(partial(convolved, floor=floor), sums))]
    log_right = 0.0
    for bits, pmf in runs:
        wrong, zero, _ = _sides(pmf)
        # A zero decides for bit 0, which is wrong for half of all messages.
        bit_error = float(wrong.sum()) + zero * (1 - won)
        log_right += bits * math.log1p(-bit_error) if bit_error < 1 else -math.inf
    return -math.expm1(log_right)


def by_magnitude(runs: list[LlrRun]) -> tuple[Floats, Floats]:
    """For a random lane, the chance of each magnitude from 0 up: with a wrong sign, and in all."""
    pmfs = _of_one_length([run.pmf for run in runs])
    wrong, zero, right = _sides(np.average(pmfs, axis=0, weights=[run.bits for run in runs]))
    return np.append(zero / 2, wrong), np.append(zero, wrong + right)


def _sum_of(count: int, pmf: Floats, floor: float) -> Floats:
    if count == 1:
        return pmf
    half = _sum_of(count // 2, pmf, floor)
    halves = convolved(half, half, floor)
    return convolved(halves, pmf, floor) if count % 2 else halves


def _parity_error(runs: list[LlrRun], won: float) -> float:
    counts = [run.bits for run in runs]
    sides = [_sides(pmf) for pmf in _of_one_length([run.pmf for run in runs])]
    totals = [(float(wrong.sum()), zero, float(right.sum())) for wrong, zero, right in sides]
    rests = [zero + right for _, zero, right in totals]
    by_run = [
        (_binomial(count, wrong, zero + right), _binomial(count, zero, right))
        for count, (wrong, zero, right) in zip(counts, totals, strict=True)
    ]
    negatives, zeros = (reduce(np.convolve, chances) for chances in zip(*by_run, strict=True))
    # With no negative LLR, parity settles one zero; each other zero is a coin toss.
    error = sum(negatives[i] + zeros[i] * (1 - won ** (i - 1)) for i in range(2, len(zeros)))

    # A lone negative LLR is mended only if earlier lanes are stronger and later ones no weaker.
    logs = [_log_stronger(zero, right) for _, zero, right in sides]
    for own, (wrong, _, _) in enumerate(sides):
        lane = np.arange(counts[own])[:, None]
        log_mended = lane * logs[own][1:] + (counts[own] - 1 - lane) * logs[own][:-1]
        only_one = rests[own] ** (counts[own] - 1)
        for other in set(range(len(runs))) - {own}:
            log_mended += counts[other] * (logs[other][1:] if other < own else logs[other][:-1])
            only_one *= rests[other] ** counts[other]
        error += only_one * float(-np.expm1(log_mended).sum(axis=0) @ wrong)
    return float(error)


def _binomial(count: int, chance: float, otherwise: float) -> list[float]:
    return [math.comb(count, i) * chance**i * otherwise ** (count - i) for i in range(count + 1)]


def _log_stronger(zero: float, right: Floats) -> Floats:
    """The logarithm of the chance that an LLR exceeds 0, 1, 2 and so on, if it is not negative."""
    weaker = np.concatenate([[zero], right]).cumsum()
    return np.log1p(-np.minimum(weaker / (weaker[-1] or 1), 1 - 2.0**-53))


def _sides(pmf: Floats) -> tuple[Floats, float, Floats]:
    """Split into the negative side, zero and the positive side, each side by rising magnitude."""
    middle = len(pmf) // 2
    return pmf[:middle][::-1], float(pmf[middle]), pmf[middle + 1 :]


def _of_one_length(pmfs: list[Floats]) -> list[Floats]:
    longest = max(map(len, pmfs))
    return [pmf if len(pmf) == longest else np.pad(pmf, (longest - len(pmf)) // 2) for pmf in pmfs]


def _trim(pmf: Floats) -> Floats:
    """Drop magnitudes that cannot occur, and keep rounding from drifting the total."""
    used = pmf.nonzero()[0]
    spare = min(used[0], len(pmf) - 1 - used[-1])
    return pmf[spare : len(pmf) - spare] / pmf.sum()


def _beyond(side: Floats) -> Floats:
    beyond = np.zeros(len(side))
    beyond[-2::-1] = side[:0:-1].cumsum()
    return beyond
