"""Exact density evolution over the decoder's own arithmetic.

Given correct earlier decisions, a node's LLRs are independent. Multiplied by their true bits' signs
they do not depend on the message, since f, g and saturation are odd. So each leaf's chance of
being wrong with a correct past is exact. A block is wrong exactly when one of these events happens:
their sum is an upper bound, and their largest a lower one. check_bits.py says what a CRC changes,
and evidence.py what it costs to mark frames that have too few non-zero LLRs.

The message matters only where a decision is tied, since a tie goes to 0. Counting every tie as lost
therefore gives an upper bound that holds for each message by itself. Marking adds nothing to that
one: noise that leaves no leaf wrong or tied lets every payload through, so it leaves as many
non-zero LLRs as the payload has bits.

All this needs a memoryless channel. Where a symbol's bits share their noise, the same sums are only
estimates, by which a design is steered.
"""

import math
from collections.abc import Iterator
from functools import reduce
from typing import NamedTuple, Self

import numpy as np

from ..channels import Bsc, Channel, Floats
from ..codes.grouping import Grouping, grouping
from ..codes.matching import RateMatching
from ..limits import SMALLEST_BOUND
from ..rounding import round_down, round_up
from .check_bits import CheckBits
from .densities import LlrRun, after_f, after_g, leaf_error, saturated
from .evidence import cost_of_marking
from .schedule import Leaf, Node, Schedule, is_frozen, mask_of

# This relative margin covers rounding errors over that many levels, and doubles with each further.
_MARGIN, _MARGIN_LEVELS = 1e-9, 15
# With wider words than this, tails are dropped if they change the bound by less than that share.
_NARROW_BITS, _UNSEEN = 9, 1e-13


class Bounds(NamedTuple):
    """Bounds on the block error probability, for uniformly random messages."""

    lower: float
    upper: float


def rounding_margin(n: int) -> float:
    return _MARGIN * 2 ** max(n - _MARGIN_LEVELS, 0)


def input_distribution(schedule: Schedule, channel: Channel, scale: float) -> Floats:
    """What the decoder sees when 0 is sent. A one-bit input sees hard decisions."""
    if schedule.llr_bits == 1:
        masses, crossovers = channel.mixture(upgraded=False)
        channel = Bsc(min(float(masses @ crossovers), 0.5))
    return channel.llr_distribution(scale, schedule.llr_limit)


class RootInputs(NamedTuple):
    """What a decoder's tree is given."""

    parts: list[Floats]  # The distribution of an input, for each kind of place in a symbol.
    groups: Grouping

    @classmethod
    def of(cls, schedule: Schedule, channel: Channel, scale: float, matching: RateMatching) -> Self:
        parts = [input_distribution(schedule, part, scale) for part in channel.parts]
        return cls(parts, grouping(matching, channel.kinds))

    def runs(self, limit: int) -> list[LlrRun]:
        return [LlrRun(n, _recovered(self.parts, kinds, limit)) for n, kinds in self.groups.root]

    def facing(self, level: int, parent: list[LlrRun]) -> list[tuple[int, Floats, Floats]]:
        """For each group of a child of that level: its lanes, and its operands' distributions."""
        return [(n, parent[a].pmf, parent[b].pmf) for n, a, b in self.groups.children[level]]


def block_error_bounds(
    schedule: Schedule,
    channel: Channel,
    scale: float,
    matching: RateMatching | None = None,
    check_bits: CheckBits | None = None,
    min_nonzero_llrs: int = 0,
    give_up_above: float = math.inf,
    *,
    any_message: bool = False,
) -> Bounds:
    """The decoder's bounds. The upper one may be infinite if it would be over `give_up_above`.

    With `any_message` they hold for each message, and the lower one is 0.
    """
    matching = matching or RateMatching(schedule.root.level, 1 << schedule.root.level)
    root = RootInputs.of(schedule, channel, scale, matching)
    inputs = np.mean(root.parts, axis=0)
    if not inputs[: schedule.llr_limit + 1].any() and channel.log_z == -math.inf:
        return Bounds(0.0, 0.0)
    errors, slack = _leaf_errors(schedule, root, give_up_above, any_message)
    if errors is None:
        return Bounds(0.0, math.inf)
    margin = rounding_margin(schedule.root.level)
    least = [error * (1 - margin) - slack for error in errors]
    lower = 0.0 if any_message else max(least)
    if check_bits and not any_message:
        lower = check_bits.lower_bound(least, [error * (1 + margin) + slack for error in errors])
    if min_nonzero_llrs and not any_message:
        sizes = matching.length, int(mask_of(schedule.root).sum())
        errors.append(cost_of_marking(inputs[schedule.llr_limit], *sizes, min_nonzero_llrs))
    upper = max(math.fsum(errors) * (1 + margin), SMALLEST_BOUND)
    return Bounds(round_down(lower) if lower > SMALLEST_BOUND else 0.0, round_up(upper))


def _leaf_errors(
    schedule: Schedule, root: RootInputs, give_up_above: float, ties_lose: bool
) -> tuple[list[float] | None, float]:
    """Each leaf's chance of error, and the most by which dropped tails can have moved the sum."""
    slack = 1e-8 * _UNSEEN if schedule.internal_bits > _NARROW_BITS else 0.0
    while True:
        # A step drops under 2^20 values, its loss can double at each level, and leaves hold N LLRs.
        floor = slack / 2 ** (20 + 2 * schedule.root.level)
        errors, total = [], 0.0
        for leaf, runs in leaf_inputs(schedule, root, floor=floor):
            errors.append(leaf_error(leaf.kind, runs, ties_lose=ties_lose, floor=floor))
            if (total := total + errors[-1]) - slack > give_up_above:
                return None, slack
        if slack <= _UNSEEN * total:
            return errors, slack
        slack = _UNSEEN * total / 2


def leaf_inputs(
    schedule: Schedule, root: RootInputs, *, frozen: bool = False, floor: float = 0
) -> Iterator[tuple[Leaf, list[LlrRun]]]:
    """Each leaf with its LLRs' distributions, given a correct past. Frozen ones only if asked."""
    limit = schedule.internal_limit

    def descend(node: Node, runs: list[LlrRun]) -> Iterator[tuple[Leaf, list[LlrRun]]]:
        if isinstance(node, Leaf):
            yield node, runs
            return
        pairs = root.facing(node.level - 1, runs)
        if frozen or not is_frozen(node.left):
            yield from descend(node.left, [LlrRun(n, after_f(a, b)) for n, a, b in pairs])
        if frozen or not is_frozen(node.right):
            summed = [LlrRun(n, after_g(a, b, limit, floor)) for n, a, b in pairs]
            yield from descend(node.right, summed)

    return descend(schedule.root, root.runs(limit))


def _recovered(parts: list[Floats], kinds: tuple[int, ...] | None, limit: int) -> Floats:
    if kinds is None:  # A shortened bit enters as the largest value, which is not infinite.
        return np.append(np.zeros(2 * limit), 1.0)
    return saturated(reduce(np.convolve, [parts[kind] for kind in kinds], np.ones(1)), limit)
