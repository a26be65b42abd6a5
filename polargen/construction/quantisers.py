"""The greedy quantisers: merge and transport degrade a channel, split upgrades it.

A channel is two rows, `wrong` and `right`: a mass p at crossover x is the column p·x, p·(1 − x).
Merging is then addition, and polarisation needs no division.

Greedy quantising repeats the cheapest move. A move only ever raises its neighbours' costs, so a
move that is cheaper than both its neighbours will be made at that cost, whatever happens
elsewhere. One sweep therefore finds the cost at which each mass goes, and the k dearest masses
are the ones that the greedy algorithm leaves. No heap is needed.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import int64, uint64
from numpy.typing import NDArray

from ..support.kernels import kernel

MERGE, TRANSPORT, SPLIT = range(3)
BHATTACHARYYA, ENTROPY = range(2)

# A sort key is a double's bits with the mass's index in the lowest ones. Crossovers that agree in
# the rest (31 bits) count as equal; pooling them changes Z by less than a rounding error.
_INDEX_BITS = 21
_INDEX = (1 << _INDEX_BITS) - 1
_NEGLIGIBLE = 1e-305
ONE = np.uint64(1)


class Workspace(NamedTuple):
    """Scratch memory for one thread, since kernels cannot allocate."""

    channel: NDArray  # The channel to be quantised.
    pooled: NDArray  # The same, sorted: wrong, right, crossover.
    moving: NDArray  # The masses as the sweep changes them, and each one's cost.
    keys: NDArray
    links: NDArray

    @classmethod
    def holding(cls, masses: int) -> "Workspace":
        size = masses + 3
        return cls(
            np.zeros((2, size)),
            np.zeros((3, size)),
            np.zeros((4, size)),
            np.zeros((3, size), dtype=np.int64),
            np.zeros((2, size), dtype=np.uint32),
        )


@kernel
def quantise(work: Workspace, count: int, k: int, method: int, cost: int, out: NDArray) -> int:
    """Reduce `work.channel[:, :count]` to at most k masses in `out`, by rising crossover."""
    count = _sort_and_pool(work, count)
    ranks = work.keys[0]
    cutoff = -1
    if count > k:
        if method == MERGE:
            _sweep_merge(work, count, cost)
        else:
            _sweep_fixed(work, count, method, cost)
        cost_bits, spare = work.moving[3].view(np.int64), work.keys[1]
        for i in range(1, count + 1):
            ranks[i] = spare[i - 1] = (max(cost_bits[i], 0) & ~_INDEX) | i
        cutoff = select(spare, count, count - k - 1)
    else:
        ranks[1 : count + 1] = 0
    return _collect(work.pooled, count, ranks, cutoff, method, out)


@kernel
def _weighted(wrong: float, right: float, cost: int) -> float:
    """A mass's share of Z or of the entropy, up to a constant factor."""
    if cost == BHATTACHARYYA:
        return math.sqrt(wrong * right)
    if wrong <= 0:
        return 0.0
    return wrong * (math.log(wrong + right) - math.log(wrong)) + right * math.log1p(wrong / right)


@kernel
def _sort_and_pool(work: Workspace, count: int) -> int:
    """Fill `work.pooled[:, 1:]` with distinct, rising crossovers. Returns how many."""
    wrong, right, keys = work.channel[0], work.channel[1], work.keys[0]
    crossovers = keys.view(np.float64)
    for i in range(count):
        crossovers[i] = wrong[i] / max(wrong[i] + right[i], _NEGLIGIBLE)
    kept = 0
    for i in range(count):
        keys[uint64(kept)] = (keys[i] & ~_INDEX) | i
        kept += right[i] > _NEGLIGIBLE
    keys = work.keys[sort_runs(work.keys, kept)]

    pooled = work.pooled
    used, previous, wrong_sum, right_sum = uint64(0), -1, 0.0, 0.0
    for i in range(kept):
        place, source = keys[i] >> _INDEX_BITS, uint64(keys[i] & _INDEX)
        if place != previous:
            used += ONE
            previous, wrong_sum, right_sum = place, 0.0, 0.0
        wrong_sum += wrong[source]
        right_sum += right[source]
        pooled[0, used], pooled[1, used] = wrong_sum, right_sum
    count = int64(used)
    for i in range(1, count + 1):
        pooled[2, i] = pooled[0, i] / (pooled[0, i] + pooled[1, i])
    # Rounding can put two neighbours on one value, and a split divides by their distance.
    bits = pooled[2].view(np.int64)
    for i in range(2, count + 1):
        bits[i] = max(bits[i], bits[i - 1] + 1)
    return count


@kernel
def _link(links: NDArray, count: int) -> None:
    for i in range(count + 1):
        links[0, i], links[1, i] = max(i - 1, 0), i + 1


@kernel
def _sweep_merge(work: Workspace, count: int, cost: int) -> None:
    """Find the cost at which each mass merges into its right neighbour."""
    wrong, right, value, price = work.moving[0], work.moving[1], work.moving[2], work.moving[3]
    before, after = work.links[0], work.links[1]
    _link(work.links, count)
    for i in range(1, count + 1):
        wrong[i], right[i] = work.pooled[0, i], work.pooled[1, i]
        value[i] = _weighted(wrong[i], right[i], cost)
    for i in range(1, count):
        merged = _weighted(wrong[i] + wrong[i + 1], right[i] + right[i + 1], cost)
        price[i] = merged - value[i] - value[i + 1]
    price[0] = price[count] = np.inf

    last, here = uint64(count), uint64(1)
    while here != last:
        b = uint64(after[here])
        if price[here] > price[b]:
            here = b
            continue
        a = uint64(before[here])
        after[a], before[b] = b, a
        w, r = wrong[here] + wrong[b], right[here] + right[b]
        v = price[here] + value[here] + value[b]
        wrong[b], right[b], value[b] = w, r, v
        if b != last:
            c = after[b]
            price[b] = _weighted(w + wrong[c], r + right[c], cost) - v - value[c]
        here = b
        if a:
            price[a] = _weighted(w + wrong[a], r + right[a], cost) - v - value[a]
            here = uint64(before[a]) if before[a] else a


@kernel
def _sweep_fixed(work: Workspace, count: int, method: int, cost: int) -> None:
    """Find the cost at which each mass is transported or split. Neither moves a crossover."""
    mass, share, value, price = work.moving[0], work.moving[1], work.moving[2], work.moving[3]
    x, before, after = work.pooled[2], work.links[0], work.links[1]
    _link(work.links, count)
    for i in range(1, count + 1):
        mass[i] = work.pooled[0, i] + work.pooled[1, i]
        value[i] = _weighted(x[i], 1 - x[i], cost)
    first = 2 if method == SPLIT else 1
    for i in range(first, count):
        share[i], loss = _move(
            x[i - 1], x[i], x[i + 1], value[i - 1], value[i], value[i + 1], method
        )
        price[i] = mass[i] * loss
    price[first - 1] = price[count] = np.inf

    start, last, here = uint64(first), uint64(count), uint64(first)
    while here != last:
        b = uint64(after[here])
        if price[here] > price[b]:
            here = b
            continue
        a = uint64(before[here])
        after[a], before[b] = b, a
        mass[a] += (1 - share[here]) * mass[here]
        mass[b] += share[here] * mass[here]
        if b != last:
            c = after[b]
            share[b], loss = _move(x[a], x[b], x[c], value[a], value[b], value[c], method)
            price[b] = mass[b] * loss
        here = b
        if a >= start:
            c = before[a]
            share[a], loss = _move(x[c], x[a], x[b], value[c], value[a], value[b], method)
            price[a] = mass[a] * loss
            here = uint64(c) if c >= start else a


@kernel
def _move(
    x_left: float, x: float, x_right: float, f_left: float, f: float, f_right: float, method: int
) -> tuple[float, float]:
    """The share of a mass that goes to its right neighbour, and the cost for each unit of mass."""
    if method == TRANSPORT:
        return 1.0, f_right - f
    share = (x - x_left) / (x_right - x_left)
    return share, f - f_left - share * (f_right - f_left)


@kernel
def _collect(
    pooled: NDArray, count: int, ranks: NDArray, cutoff: int, method: int, out: NDArray
) -> int:
    """Give every mass to the survivors beside it, and scale the total to 1."""
    x = pooled[2]
    used, previous, total = 0, 0, 0.0
    for survivor in range(1, count + 1):
        if ranks[survivor] <= cutoff:
            continue
        wrong = right = to_left = to_right = 0.0
        for i in range(previous + 1, survivor + 1):
            wrong += pooled[0, i]
            right += pooled[1, i]
        total += wrong + right
        if method == MERGE:
            out[0, used], out[1, used] = wrong, right
        elif method == TRANSPORT or previous == 0:
            out[0, used] = wrong + right
        else:
            span = x[survivor] - x[previous]
            for i in range(previous + 1, survivor + 1):
                mass = pooled[0, i] + pooled[1, i]
                to_left += mass * ((x[survivor] - x[i]) / span)
                to_right += mass * ((x[i] - x[previous]) / span)
            out[0, used - 1] += to_left
            out[0, used] = to_right
        if method != MERGE:
            out[1, used] = x[survivor]
        used, previous = used + 1, survivor
    for i in range(used):
        if method != MERGE:
            out[0, i], out[1, i] = out[0, i] * out[1, i], out[0, i] * (1 - out[1, i])
        out[0, i] /= total
        out[1, i] /= total
    return used


@kernel
def sort_runs(buffers: NDArray, count: int) -> int:
    """Merge-sort `buffers[0, :count]`, using two more rows. Returns the row with the result."""
    keys, starts = buffers[0], buffers[2]
    starts[0], runs, row = 0, 1, 0
    for index in range(1, count):
        starts[runs] = index
        runs += keys[index] < keys[index - 1]
    starts[runs] = count
    while runs > 1:
        source, target = buffers[row], buffers[1 - row]
        for run in range(0, runs, 2):
            _merge(source, target, starts[run], starts[run + 1], starts[min(run + 2, runs)])
            starts[run >> 1] = starts[run]
        runs, row = (runs + 1) >> 1, 1 - row
        starts[runs] = count
    return row


@kernel
def _merge(source: NDArray, target: NDArray, start: int, middle: int, end: int) -> None:
    # Unsigned indices spare numba its test for negative ones.
    left, right, out = uint64(start), uint64(middle), uint64(start)
    left_end, right_end, out_end = uint64(middle), uint64(end), uint64(end)
    # Working from both ends gives the processor two independent chains.
    for _ in range(min(middle - start, end - middle)):
        first, second = source[left], source[right]
        target[out] = min(first, second)
        left += uint64(first < second)
        right += uint64(first >= second)
        out += ONE
        first, second = source[left_end - ONE], source[right_end - ONE]
        out_end -= ONE
        target[out_end] = max(first, second)
        left_end -= uint64(first >= second)
        right_end -= uint64(first < second)
    while left < left_end and right < right_end:
        first, second = source[left], source[right]
        target[out] = min(first, second)
        left += uint64(first < second)
        right += uint64(first >= second)
        out += ONE
    if left >= left_end:
        left = right
    while out < out_end:
        target[out] = source[left]
        left += ONE
        out += ONE


@kernel
def select(keys: NDArray, count: int, rank: int) -> int:
    """Quickselect: the key of that `rank` among the distinct `keys[:count]`, which it reorders."""
    low, high = 0, count - 1
    while low < high:
        middle = (low + high) >> 1
        pivot = keys[middle]
        keys[middle] = keys[high]
        smaller = uint64(low)
        for index in range(uint64(low), uint64(high)):
            key = keys[index]
            keys[index] = keys[smaller]
            keys[smaller] = key
            smaller += uint64(key < pivot)
        place = int64(smaller)
        keys[high] = keys[place]
        keys[place] = pivot
        if place == rank:
            break
        low, high = (place + 1, high) if place < rank else (low, place - 1)
    return keys[rank]
