"""What holds for every channel: the recursions of Z, and the partial order of the indices.

With rate matching, a node's channels can be of two kinds: its first `split`, and the rest.
"""

import math

from numpy.typing import NDArray

from ..support.kernels import kernel

LOG_2 = math.log(2)


@kernel
def _recursion(log_z: float, plus: bool, upper: bool) -> float:
    """Z⁺ = Z², and Z·√(2 − Z²) ≤ Z⁻ ≤ 2Z − Z². The erasure channel meets the upper bound."""
    if plus:
        return 2 * log_z
    power = 1.0 if upper else 2.0
    if log_z < -40:
        return log_z + LOG_2 / power
    gap = -math.expm1(power * log_z)
    return math.log1p(-gap * gap) / power if gap < 0.5 else log_z + math.log1p(gap) / power


@kernel
def child_bound(log_a: float, log_b: float, plus: bool, upper: bool) -> float:
    """For two channels: Z⁺ = ab, and √(a² + b² − a²b²) ≤ Z⁻ ≤ a + b − ab."""
    if log_a == log_b:
        return _recursion(log_a, plus, upper)
    if plus:
        return log_a + log_b
    power = 1.0 if upper else 2.0
    worse, better = power * max(log_a, log_b), power * min(log_a, log_b)
    gap = -math.expm1(worse)
    if gap < 0.5:
        return math.log1p(gap * math.expm1(better)) / power
    return (worse + math.log1p(math.exp(better - worse) * gap)) / power


@kernel
def child_bounds(
    first: float, rest: float, split: int, half: int, plus: bool, upper: bool
) -> tuple[float, float]:
    """Bound log Z for both kinds among a child's `half` channels. With one kind, both are equal."""
    last = child_bound(first if split >= half else rest, rest, plus, upper)
    if split % half == 0:
        return last, last
    return child_bound(first, first if split > half else rest, plus, upper), last


@kernel
def fill_by_recursion(first: float, rest: float, split: int, upper: bool, out: NDArray) -> None:
    """Bound Z for every descendant of one node. The upper side is the erasure shortcut."""
    size = len(out)
    out[0], out[size - 1] = first, rest
    # While there are two kinds, each node keeps them at the two ends of its own part of `out`.
    while split % size:
        half = size // 2
        for start in range(0, len(out), size):
            first, rest = out[start], out[start + size - 1]
            for side in range(2):
                place = start + side * half
                out[place], out[place + half - 1] = child_bounds(
                    first, rest, split % size, half, side == 1, upper
                )
        size = half
    for start in range(0, len(out), size):
        _fill_alike(out[start + size - 1], upper, out[start : start + size])


@kernel
def _fill_alike(log_z: float, upper: bool, out: NDArray) -> None:
    out[0], size = log_z, 1
    while size < len(out):
        for i in range(size - 1, -1, -1):
            parent = out[i]
            out[2 * i], out[2 * i + 1] = _recursion(parent, False, upper), 2 * parent
        size *= 2


@kernel
def apply_partial_order(bounds: NDArray, upper: bool) -> None:
    """Tighten the bounds: setting a bit of an index, or moving one up, improves its channel."""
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


@kernel
def apply_domination(bounds: NDArray, upper: bool) -> None:
    """Tighten the bounds on unlike channels, for which only setting a bit is sure to help."""
    span = 1
    while span < len(bounds):
        for start in range(0, len(bounds), 2 * span):
            for i in range(start, start + span):
                if upper:
                    bounds[i + span] = min(bounds[i + span], bounds[i])
                else:
                    bounds[i] = max(bounds[i], bounds[i + span])
        span *= 2
