"""Choosing indices from the logarithms of their bounds."""

import math

import numpy as np
from numpy.typing import NDArray

from ..channels import Floats
from ..limits import SMALLEST_BOUND
from ..rounding import round_down, round_up


def running_sums(log_bounds: Floats, order: NDArray[np.intp] | None = None) -> Floats:
    """Entry K − 1 is the sum of the first K bounds in `order`, or else of the K smallest."""
    sums = np.sort(log_bounds) if order is None else log_bounds[order]
    np.exp(sums, out=sums)
    return np.cumsum(sums, out=sums)


def most_within(sums: Floats, budget: float) -> int:
    return int(np.searchsorted(sums, budget, side="right"))


def kth_smallest(log_bounds: Floats, k: int) -> float:
    return float(np.partition(log_bounds, k - 1)[k - 1])


def best_indices(log_upper: Floats, k: int) -> NDArray[np.intp]:
    """The indices of the k smallest. Ties go to the higher index, as the partial order has it."""
    threshold = kth_smallest(log_upper, k)
    chosen = log_upper < threshold
    ties = np.flatnonzero(log_upper == threshold)
    chosen[ties[len(ties) - (k - np.count_nonzero(chosen)) :]] = True
    return np.flatnonzero(chosen)


def count_undecided(log_upper: Floats, log_lower: Floats, k: int) -> int:
    """How many indices the bounds place neither among the true best k nor outside them."""
    if k == len(log_upper):
        return 0
    inside = log_upper <= kth_smallest(log_lower, k + 1)
    outside = log_lower >= kth_smallest(log_upper, k)
    return int(np.count_nonzero(~(inside | outside)))


def upper_sum(log_upper: Floats) -> float:
    """The sum of the bounds, rounded up. It is zero only if every one is exactly zero."""
    if log_upper.max() == -math.inf:
        return 0.0
    return round_up(max(float(running_sums(log_upper)[-1]), SMALLEST_BOUND))


def lower_sum(log_lower: Floats) -> float:
    total = float(np.exp(log_lower).sum())
    return round_down(total) if total > SMALLEST_BOUND else 0.0
