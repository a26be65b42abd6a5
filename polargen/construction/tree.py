"""Walking the polarisation tree with one quantiser, for one side of the bounds.

Bounds are natural logarithms, since the best channels underflow a double.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import int64
from numpy.typing import NDArray

from ..runtime.kernels import kernel
from .quantisers import SPLIT, TRANSPORT, Workspace, quantise

# Underflow in the masses can move Z and the error probability by less than these amounts.
Z_NOISE = 1e-140
_ERROR_NOISE = 1e-290
# Rounding errors double with each level; bounds are moved outward by this much times N.
ROUNDING = 1e-14
_LOG_2 = math.log(2)


class Walk(NamedTuple):
    n: int
    masses: int
    method: int
    cost: int
    error_probability: bool  # The metric; otherwise Z.
    plain: bool
    # Below a node, Z recursions stand in for quantising if...
    log_shortcut: float  # its Z is under this,
    log_low: float  # or every descendant's Z is under this,
    log_high: float  # or every descendant's metric is over this.


class Path(NamedTuple):
    """The quantised channel and the bound on its Z, at each depth from the root to a node."""

    channels: NDArray
    counts: NDArray
    log_z: NDArray


@kernel
def walk_subtree(
    walk: Walk, path: Path, work: Workspace, first: int, out: NDArray, stop: NDArray
) -> None:
    """Bound the bit channels from `first` on into `out`, whose length is a power of two."""
    n, upper = walk.n, walk.method != SPLIT
    index, depth = first, 0
    while index < first + len(out) and not stop[0]:
        levels = n - depth
        if not walk.plain and _is_settled(walk, path.log_z[depth], levels):
            log_z = path.log_z[depth]
            while 1 << levels > len(out):
                levels -= 1
                log_z = _recursion(log_z, (index >> levels) & 1 == 1, upper)
            block = out[index - first : index - first + (1 << levels)]
            fill_by_recursion(log_z, upper, block)
            if walk.error_probability:
                for i in range(len(block)):
                    block[i] = _metric_from_z(walk, block[i], upper)
            index += len(block)
        else:
            plus = (index >> (levels - 1)) & 1 == 1
            if levels > 1:
                _descend(walk, path, work, depth, plus)
                depth += 1
                continue
            out[index - first] = _leaf(walk, path, work, depth, plus)
            index += 1
        depth = n - 1
        while depth > 0 and (index >> (n - 1 - depth)) & 1 == 0:
            depth -= 1


@kernel
def _is_settled(walk: Walk, log_z: float, levels: int) -> bool:
    worst, best = log_z + levels * _LOG_2, log_z * 2.0**levels
    if log_z < walk.log_shortcut or worst < walk.log_low:
        return True
    return _metric_from_z(walk, best, False) > walk.log_high


@kernel
def _descend(walk: Walk, path: Path, work: Workspace, depth: int, plus: bool) -> None:
    count = polarise(path.channels[depth], path.counts[depth], plus, work.channel)
    if not walk.plain:
        path.log_z[depth + 1] = _child_log_z(walk, path.log_z[depth], plus, work.channel, count)
    path.counts[depth + 1] = quantise(
        work, count, walk.masses, walk.method, walk.cost, path.channels[depth + 1]
    )


@kernel
def _leaf(walk: Walk, path: Path, work: Workspace, depth: int, plus: bool) -> float:
    upper = walk.method != SPLIT
    if plus and not (walk.plain or walk.error_probability):
        return 2 * path.log_z[depth]
    # Merge and split keep the error probability, so quantising the leaf would change nothing.
    if walk.plain and (walk.method == TRANSPORT or not walk.error_probability):
        _descend(walk, path, work, depth, plus)
        channel, count = path.channels[depth + 1], path.counts[depth + 1]
    else:
        channel = work.channel
        count = polarise(path.channels[depth], path.counts[depth], plus, channel)
    if walk.plain:
        return _measure(channel, count, walk.error_probability, upper)
    log_z = _child_log_z(walk, path.log_z[depth], plus, channel, count)
    if not walk.error_probability:
        return log_z
    return _tighter(
        _measure(channel, count, True, upper), _metric_from_z(walk, log_z, upper), upper
    )


@kernel
def polarise(channel: NDArray, count: int, plus: bool, out: NDArray) -> int:
    """One polarisation step. The products come out in rising runs, which the sort exploits."""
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
def _child_log_z(walk: Walk, log_z: float, plus: bool, child: NDArray, count: int) -> float:
    upper = walk.method != SPLIT
    by_recursion = _recursion(log_z, plus, upper)
    if plus:
        return by_recursion
    return min(_tighter(by_recursion, _measure(child, count, False, upper), upper), 0.0)


@kernel
def _tighter(first: float, second: float, upper: bool) -> float:
    return min(first, second) if upper else max(first, second)


@kernel
def _recursion(log_z: float, plus: bool, upper: bool) -> float:
    """Z⁺ = Z², and Z·√(2 − Z²) ≤ Z⁻ ≤ 2Z − Z². The erasure channel meets the upper bound."""
    if plus:
        return 2 * log_z
    power = 1.0 if upper else 2.0
    if log_z < -40:
        return log_z + _LOG_2 / power
    gap = -math.expm1(power * log_z)
    return math.log1p(-gap * gap) / power if gap < 0.5 else log_z + math.log1p(gap) / power


@kernel
def _metric_from_z(walk: Walk, log_z: float, upper: bool) -> float:
    """(1 − √(1 − Z²))/2 ≤ error probability ≤ Z/2."""
    if not walk.error_probability:
        return log_z
    if upper:
        return log_z - _LOG_2
    log_z -= ROUNDING * 2.0**walk.n  # Near Z = 1 the square root magnifies rounding errors.
    return 2 * log_z - _LOG_2 - math.log1p(math.sqrt(-math.expm1(2 * log_z)))


@kernel
def fill_by_recursion(log_z: float, upper: bool, out: NDArray) -> None:
    """Bound Z for every descendant of one channel. The upper side is the erasure shortcut."""
    out[0], size = log_z, 1
    while size < len(out):
        for i in range(size - 1, -1, -1):
            parent = out[i]
            out[2 * i], out[2 * i + 1] = _recursion(parent, False, upper), 2 * parent
        size *= 2


@kernel
def apply_partial_order(bounds: NDArray, upper: bool) -> None:
    """Tighten by what always holds: setting a bit, or moving one up, improves an index."""
    size = len(bounds)
    # Complementing the indices reverses the order, which turns one side into the other.
    flip, sign = (0, 1.0) if upper else (size - 1, -1.0)
    for index in range(size):
        best, rest = sign * bounds[index ^ flip], index
        while rest:
            bit = rest & -rest
            rest ^= bit
            # Clearing a bit is a chain of moves down and a last step off the end.
            if not index & (bit >> 1):
                best = min(best, sign * bounds[index ^ bit ^ (bit >> 1) ^ flip])
        bounds[index ^ flip] = sign * best
