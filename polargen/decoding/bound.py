"""Exact density evolution over the decoder's own arithmetic.

Given correct earlier decisions, a node's LLRs are independent and alike. Multiplied by their true
bits' signs they do not depend on the message, since f, g and saturation are odd. So each leaf's
chance of being wrong with a correct past is exact. A block is wrong exactly when one of these
events happens: their sum is an upper bound, and their largest a lower one.

A distribution is an array over −L..L. Only sums of positive terms are used, so tails stay exact.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..channels import Bsc, Channel, Floats
from ..limits import SMALLEST_BOUND
from ..rounding import round_down, round_up
from .schedule import Kind, Leaf, Node, Schedule, is_frozen

# Covers rounding, which at worst doubles at each of 15 levels.
_MARGIN = 1e-9


class Bounds(NamedTuple):
    """Encloses the block error probability, for uniformly random messages."""

    lower: float
    upper: float


def input_distribution(schedule: Schedule, channel: Channel, scale: float) -> Floats:
    """What the decoder sees when 0 is sent. A one-bit input sees hard decisions."""
    if schedule.llr_bits == 1:
        masses, crossovers = channel.mixture(upgraded=False)
        channel = Bsc(min(float(masses @ crossovers), 0.5))
    return channel.llr_distribution(scale, schedule.llr_limit)


def block_error_bounds(schedule: Schedule, channel: Channel, scale: float) -> Bounds:
    inputs = input_distribution(schedule, channel, scale)
    if channel.log_z == -math.inf and not inputs[: schedule.llr_limit + 1].any():
        return Bounds(0.0, 0.0)
    errors = list(leaf_errors(schedule.root, inputs, schedule.internal_limit))
    lower = max(errors) * (1 - _MARGIN)
    upper = max(math.fsum(errors) * (1 + _MARGIN), SMALLEST_BOUND)
    return Bounds(round_down(lower) if lower > SMALLEST_BOUND else 0.0, round_up(upper))


def leaf_errors(node: Node, pmf: Floats, limit: int) -> Iterator[float]:
    """The error probability of each leaf that holds information, given a correct past."""
    if isinstance(node, Leaf):
        yield _leaf_error(node, pmf)
        return
    if not is_frozen(node.left):
        yield from leaf_errors(node.left, _trim(_f(pmf)), limit)
    if not is_frozen(node.right):
        yield from leaf_errors(node.right, _trim(_g(pmf, limit)), limit)


def _sides(pmf: Floats) -> tuple[Floats, float, Floats]:
    """Negative and positive values by magnitude from 1 up, and zero between them."""
    middle = len(pmf) // 2
    return pmf[:middle][::-1], float(pmf[middle]), pmf[middle + 1 :]


def _trim(pmf: Floats) -> Floats:
    """Drop magnitudes that cannot occur, and keep rounding from drifting the total."""
    used = np.flatnonzero(pmf)
    spare = min(used[0], len(pmf) - 1 - used[-1])
    return pmf[spare : len(pmf) - spare] / pmf.sum()


def _beyond(side: Floats) -> Floats:
    return np.append(np.cumsum(side[::-1])[::-1], 0.0)[1:]


def _f(pmf: Floats) -> Floats:
    wrong, zero, right = _sides(pmf)
    more_wrong, more_right = _beyond(wrong), _beyond(right)
    agree = right * (right + 2 * more_right) + wrong * (wrong + 2 * more_wrong)
    differ = 2 * (right * (wrong + more_wrong) + wrong * more_right)
    return np.concatenate([differ[::-1], [zero * (2 - zero)], agree])


def _g(pmf: Floats, limit: int) -> Floats:
    sums = np.convolve(pmf, pmf)
    excess = len(sums) // 2 - limit
    if excess <= 0:
        return sums
    saturated = sums[excess:-excess].copy()
    saturated[0] += sums[:excess].sum()
    saturated[-1] += sums[-excess:].sum()
    return saturated


def _leaf_error(leaf: Leaf, pmf: Floats) -> float:
    size = 1 << leaf.level
    if leaf.kind == Kind.PARITY:
        return _parity_error(size, pmf)
    if leaf.kind == Kind.REPETITION:
        for _ in range(leaf.level):
            pmf = np.convolve(pmf, pmf)
        size = 1
    wrong, zero, _ = _sides(pmf)
    # A zero decides for bit 0, which is wrong for half of all messages.
    bit_error = float(wrong.sum()) + zero / 2
    return -math.expm1(size * math.log1p(-bit_error)) if bit_error < 1 else 1.0


def _parity_error(size: int, pmf: Floats) -> float:
    wrong, zero, right = _sides(pmf)
    negative, positive = float(wrong.sum()), float(right.sum())
    rest = zero + positive
    error = 0.0
    for count in range(2, size + 1):
        ways = math.comb(size, count)
        error += ways * negative**count * rest ** (size - count)
        # With no negative LLR, parity settles one zero; each other zero is a coin toss.
        error += ways * zero**count * positive ** (size - count) * (1 - 0.5 ** (count - 1))
    if rest == 0:
        return error
    # A lone negative LLR is mended only if earlier lanes are stronger and later ones no weaker.
    weaker = np.cumsum(np.append(zero, right)) / rest
    log_stronger = np.log1p(-np.minimum(weaker, 1 - 2.0**-53))
    lane = np.arange(size)[:, None]
    missed = -np.expm1(lane * log_stronger[1:] + (size - 1 - lane) * log_stronger[:-1])
    return error + rest ** (size - 1) * float(missed.sum(axis=0) @ wrong)
