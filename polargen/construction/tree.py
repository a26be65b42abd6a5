"""Walking the polarisation tree with one quantiser, for one side of the bounds.

Bounds are natural logarithms, since the best channels underflow a double.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import int64
from numpy.typing import NDArray

from ..support.kernels import kernel
from .quantisers import SPLIT, TRANSPORT, Workspace, quantise
from .recursions import LOG_2, child_bound, child_bounds, fill_by_recursion

# Underflow in the masses can move Z and the error probability by less than these amounts.
Z_NOISE = 1e-140
_ERROR_NOISE = 1e-290
# Rounding errors double with each level; bounds are moved outward by this much times N.
ROUNDING = 1e-14
_THINNED_SIZES, _THINNED_DEPTH, _FEWEST_THINNED = (4, 8), 4, 4


class Walk(NamedTuple):
    n: int
    split: int  # If the root's channels are two runs, the length of the first.
    slots: NDArray  # Each depth's first slot in a `NodeStack`.
    parents: NDArray  # For each slot below the root's, the two that it is formed from.
    masses: int
    method: int
    cost: int
    error_probability: bool  # Whether that is the metric. If not, Z is.
    plain: bool
    # Below a node, the recursions of Z take the place of quantising in three cases.
    log_shortcut: float  # The node's log Z is under this.
    log_low: float  # Every descendant's log Z is under this.
    log_high: float  # The logarithm of every descendant's metric is over this.


class NodeStack(NamedTuple):
    """The quantised channels and the bounds on their Z, for each node from the root down.

    A node has a slot for each group of its channels.
    """

    channels: NDArray
    counts: NDArray
    log_z: NDArray


@kernel
def walk_subtree(
    walk: Walk, path: NodeStack, work: Workspace, first: int, out: NDArray, stop: NDArray
) -> None:
    """Bound the bit channels from `first` on into `out`, whose length is a power of two."""
    n = walk.n
    index, depth = first, 0
    while index < first + len(out) and not stop[0]:
        levels = n - depth
        own, below = path.log_z[walk.slots[depth] : walk.slots[depth + 1]], walk.slots[depth + 1]
        if not walk.plain and _is_settled(walk, own, levels):
            block = out[index - first : index - first + (1 << levels)]
            _fill_settled(walk, own, levels, index, block)
            index += len(block)
        else:
            plus = (index >> (levels - 1)) & 1 == 1
            if levels > 1:
                k = _masses_for(walk, depth + 1)
                for slot in range(below, walk.slots[depth + 2]):
                    _descend(walk, path, work, plus, slot, k)
                depth += 1
                continue
            out[index - first] = _leaf(walk, path, work, plus, below)
            index += 1
        depth = n - 1
        while depth > 0 and (index >> (n - 1 - depth)) & 1 == 0:
            depth -= 1


@kernel
def _masses_for(walk: Walk, depth: int) -> int:
    """The masses to keep at a depth. Small nodes with two kinds of channel keep only half.

    Two kinds take three times as long. These nodes' children are most of the tree, and few steps
    remain to magnify what they lose.
    """
    size = 1 << walk.n - depth
    if walk.split % size == 0 or size not in _THINNED_SIZES or depth < _THINNED_DEPTH:
        return walk.masses
    return max(walk.masses // 2, min(walk.masses, _FEWEST_THINNED))


@kernel
def _is_settled(walk: Walk, groups: NDArray, levels: int) -> bool:
    log_z = max(groups)
    worst, best = log_z + levels * LOG_2, min(groups) * 2.0**levels
    if log_z < walk.log_shortcut or worst < walk.log_low:
        return True
    return _metric_from_z(walk, best, False) > walk.log_high


@kernel
def _fill_settled(walk: Walk, groups: NDArray, levels: int, index: int, block: NDArray) -> None:
    """Bound the leaves from `index` on by the recursions of Z. They may be only part of a node."""
    upper, first, rest = walk.method != SPLIT, groups[0], groups[-1]
    if not walk.split:  # Any other groups are all taken for their worst, or for their best.
        first = rest = max(groups) if upper else min(groups)
    while 1 << levels > len(block):
        split = walk.split % (1 << levels)
        levels -= 1
        plus = (index >> levels) & 1 == 1
        first, rest = child_bounds(first, rest, split, 1 << levels, plus, upper)
    fill_by_recursion(first, rest, walk.split, upper, block)
    if walk.error_probability:
        for i in range(len(block)):
            block[i] = _metric_from_z(walk, block[i], upper)


@kernel
def _combine(path: NodeStack, a: int, b: int, plus: bool, out: NDArray) -> int:
    if a == b:
        return polarise(path.channels[a], path.counts[a], plus, out)
    return polarise_unlike(
        path.channels[a, :, : path.counts[a]], path.channels[b, :, : path.counts[b]], plus, out
    )


@kernel
def _descend(walk: Walk, path: NodeStack, work: Workspace, plus: bool, to: int, k: int) -> None:
    """Form the channel in the slot `to`."""
    a, b = walk.parents[to, 0], walk.parents[to, 1]
    count = _combine(path, a, b, plus, work.channel)
    if not walk.plain:
        path.log_z[to] = _child_log_z(walk, path.log_z[a], path.log_z[b], plus, work.channel, count)
    path.counts[to] = quantise(work, count, k, walk.method, walk.cost, path.channels[to])


@kernel
def _leaf(walk: Walk, path: NodeStack, work: Workspace, plus: bool, slot: int) -> float:
    upper, a, b = walk.method != SPLIT, walk.parents[slot, 0], walk.parents[slot, 1]
    if plus and not (walk.plain or walk.error_probability):
        return path.log_z[a] + path.log_z[b]
    # Merge and split keep the error probability, so quantising the leaf would change nothing.
    if walk.plain and (walk.method == TRANSPORT or not walk.error_probability):
        _descend(walk, path, work, plus, slot, walk.masses)
        channel, count = path.channels[slot], path.counts[slot]
    else:
        channel = work.channel
        count = _combine(path, a, b, plus, channel)
    if walk.plain:
        return _measure(channel, count, walk.error_probability, upper)
    log_z = _child_log_z(walk, path.log_z[a], path.log_z[b], plus, channel, count)
    if not walk.error_probability:
        return log_z
    return _tighter(
        _measure(channel, count, True, upper), _metric_from_z(walk, log_z, upper), upper
    )


@kernel
def _measure(channel: NDArray, count: int, error_probability: bool, upper: bool) -> float:
    total = 0.0
    for i in range(count):
        total += (
            channel[0, i] if error_probability else 2 * math.sqrt(channel[0, i] * channel[1, i])
        )
    noise = _ERROR_NOISE if error_probability else Z_NOISE
    if upper:
        return math.log(total + noise)
    return math.log(total - noise) if total > noise else -np.inf


@kernel
def _child_log_z(
    walk: Walk, log_a: float, log_b: float, plus: bool, child: NDArray, count: int
) -> float:
    upper = walk.method != SPLIT
    by_recursion = child_bound(log_a, log_b, plus, upper)
    if plus:
        return by_recursion
    return min(_tighter(by_recursion, _measure(child, count, False, upper), upper), 0.0)


@kernel
def _tighter(first: float, second: float, upper: bool) -> float:
    return min(first, second) if upper else max(first, second)


@kernel
def _metric_from_z(walk: Walk, log_z: float, upper: bool) -> float:
    """(1 − √(1 − Z²))/2 ≤ error probability ≤ Z/2."""
    if not walk.error_probability:
        return log_z
    if upper:
        return log_z - LOG_2
    log_z -= ROUNDING * 2.0**walk.n  # Near Z = 1 the square root magnifies rounding errors.
    return 2 * log_z - LOG_2 - math.log1p(math.sqrt(-math.expm1(2 * log_z)))


@kernel
def polarise(channel: NDArray, count: int, plus: bool, out: NDArray) -> int:
    """Form W⁺ or W⁻ of a channel. The masses come out in rising runs, which speeds the sort."""
    wrong, right = channel[0], channel[1]
    used = np.uint64(0)
    for i in range(count):
        for j in range(i, count):
            pairs = 1.0 if i == j else 2.0
            both_wrong, both_right = pairs * wrong[i] * wrong[j], pairs * right[i] * right[j]
            if plus:
                out[0, used], out[1, used] = both_wrong, both_right
            else:
                out[0, used] = pairs * (wrong[i] * right[j] + wrong[j] * right[i])
                out[1, used] = both_wrong + both_right
            used += np.uint64(1)
    if plus:
        for j in range(count):
            for i in range(j + 1):
                pairs = 1.0 if i == j else 2.0
                out[0, used], out[1, used] = (
                    pairs * wrong[i] * right[j],
                    pairs * wrong[j] * right[i],
                )
                used += np.uint64(1)
    return int64(used)


@kernel
def polarise_unlike(a: NDArray, b: NDArray, plus: bool, out: NDArray) -> int:
    """Form W⁺ or W⁻ of two different channels. It gives about twice the masses of `polarise`."""
    used = np.uint64(0)
    for i in range(a.shape[1]):
        for j in range(b.shape[1]):
            both_wrong, both_right = a[0, i] * b[0, j], a[1, i] * b[1, j]
            if plus:
                out[0, used], out[1, used] = both_wrong, both_right
            else:
                out[0, used] = a[0, i] * b[1, j] + a[1, i] * b[0, j]
                out[1, used] = both_wrong + both_right
            used += np.uint64(1)
    if not plus:
        return int64(used)
    # Where the two disagree, the surer one wins. Each of its masses makes one rising run.
    surer = 0
    for i in range(a.shape[1]):
        while surer < b.shape[1] and b[0, surer] * a[1, i] <= a[0, i] * b[1, surer]:
            surer += 1
        for j in range(surer):
            out[0, used], out[1, used] = b[0, j] * a[1, i], a[0, i] * b[1, j]
            used += np.uint64(1)
        for j in range(b.shape[1] - 1, surer - 1, -1):
            one, other = a[0, i] * b[1, j], b[0, j] * a[1, i]
            out[0, used], out[1, used] = min(one, other), max(one, other)
            used += np.uint64(1)
    return int64(used)
