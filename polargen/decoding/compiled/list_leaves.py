"""The leaves and forks of decoding/list_model.py, for a batch of frames side by side."""

from typing import Any, NamedTuple, Self

import numpy as np
from numba import uint64
from numpy.typing import NDArray

from ...support.kernels import kernel
from ..forks import WIDEST_FORKING_LEAF
from .batches import BATCH, Words
from .rows import filled, larger, put, row, smaller, where
from .vector_decoders import PARITY, RATE0, REPETITION


class Paths(NamedTuple):
    """Arrays have the slot first, and the frame last. Twins follow the paths, as further slots."""

    size: int
    first: int  # The lowest slot that can be given away.
    metric_limit: float
    metrics: NDArray
    origins: NDArray[np.int8]  # The slot in which the path came to the leaf.
    flipped: NDArray[np.int8]  # A bit for each lane that its forks have changed.
    extras: NDArray  # What changing a parity leaf's weakest bit would cost it.
    ranks: NDArray[np.int8]
    costs: NDArray  # For each origin and fork.
    flips: NDArray[np.int8]

    @classmethod
    def of(cls, size: int, keeps_sc_path: bool, metric_limit: float, dtype: Any) -> Self:
        each, table = (2 * size, BATCH), (size, WIDEST_FORKING_LEAF + 1, BATCH)
        return cls(
            size,
            int(keeps_sc_path),
            dtype(metric_limit),
            metrics=np.zeros(each, dtype),
            origins=np.zeros(each, np.int8),
            flipped=np.zeros(each, np.int8),
            extras=np.zeros(each, dtype),
            ranks=np.zeros(each, np.int8),
            costs=np.zeros(table, dtype),
            flips=np.zeros(table, np.int8),
        )


@kernel
def decide(kind: int, forks: int, llrs: NDArray, bits: Words, paths: Paths, slot: int) -> None:
    """Decide one path's leaf as SC would, charge it, and work out what its forks offer."""
    zero = filled(llrs, 0)
    charge, extra, costs, flips = zero, zero, paths.costs[slot], paths.flips[slot]
    if kind in (RATE0, REPETITION):
        for_ones = zero
        for lane in range(len(llrs)):
            charge = charge - smaller(row(llrs[lane]), 0)
            for_ones = for_ones + larger(row(llrs[lane]), 0)
        ones = for_ones < charge if kind == REPETITION else uint64(0)
        for lane in range(len(llrs)):
            bits[lane] = ones
        put(costs[0], larger(charge, for_ones) - smaller(charge, for_ones))
        put(flips[0], -1)
        charge = where(ones, for_ones, charge)
    else:
        odd = uint64(0)
        for lane in range(len(llrs)):
            bits[lane] = row(llrs[lane]) < 0
            odd ^= bits[lane]
        _weakest_first(llrs, forks + (kind == PARITY), costs, flips)
        if kind == PARITY:
            least, weakest = row(costs[0]), row(flips[0])
            charge, extra = where(odd, least, zero), where(odd, zero - least, least)
            for lane in range(len(llrs)):
                bits[lane] ^= odd & (weakest == 1 << lane)
            for fork in range(forks):
                put(costs[fork], row(costs[fork + 1]))
                put(flips[fork], row(flips[fork + 1]) ^ weakest)
    put(paths.metrics[slot], smaller(row(paths.metrics[slot]) + charge, paths.metric_limit))
    put(paths.origins[slot], slot)
    put(paths.flipped[slot], 0)
    put(paths.extras[slot], extra)


@kernel
def _weakest_first(llrs: NDArray, count: int, magnitudes: NDArray, lanes: NDArray) -> None:
    zero, used = filled(llrs, 0), filled(lanes, 0)
    for rank in range(count):
        least, weakest = zero, filled(lanes, 0)
        for lane in range(len(llrs)):
            magnitude = larger(row(llrs[lane]), zero - row(llrs[lane]))
            is_weaker = ((magnitude < least) | (weakest == 0)) & (used & 1 << lane == 0)
            least = where(is_weaker, magnitude, least)
            weakest = where(is_weaker, 1 << lane, weakest)
        put(magnitudes[rank], least)
        put(lanes[rank], weakest)
        used = used ^ weakest


@kernel
def fork(paths: Paths, number: int, entered: int, count: int) -> None:
    """A leaf's fork of that `number`. It has `count` paths by now, and `entered` came to it."""
    metrics, origins = paths.metrics, paths.origins
    lowest = row(metrics[0])
    for slot in range(count):
        origin, extra = row(origins[slot]), row(paths.extras[slot])
        cost, flips = row(paths.costs[0, number]), row(paths.flips[0, number])
        for other in range(1, entered):
            cost = where(origin == other, row(paths.costs[other, number]), cost)
            flips = where(origin == other, row(paths.flips[other, number]), flips)
        twin = count + slot
        put(metrics[twin], smaller(row(metrics[slot]) + (cost + extra), paths.metric_limit))
        put(origins[twin], origin)
        put(paths.flipped[twin], row(paths.flipped[slot]) ^ flips)
        put(paths.extras[twin], filled(metrics, 0) - extra)
        lowest = smaller(lowest, row(metrics[slot]))
    if count == paths.size:
        _keep_the_best(paths)
    for slot in range(min(2 * count, paths.size)):
        put(metrics[slot], row(metrics[slot]) - lowest)


@kernel
def _keep_the_best(paths: Paths) -> None:
    size, metrics, ranks = paths.size, paths.metrics, paths.ranks
    _rank(metrics[paths.first : size], ranks[paths.first : size])
    _rank(metrics[size:], ranks[size:])
    for slot in range(paths.first, size):
        from_worst = filled(ranks, size - paths.first - 1) - row(ranks[slot])
        own = metric = row(metrics[slot])
        origin, flipped = row(paths.origins[slot]), row(paths.flipped[slot])
        extra = row(paths.extras[slot])
        for twin in range(size, 2 * size):
            takes = (row(ranks[twin]) == from_worst) & (row(metrics[twin]) < own)
            metric = where(takes, row(metrics[twin]), metric)
            origin = where(takes, row(paths.origins[twin]), origin)
            flipped = where(takes, row(paths.flipped[twin]), flipped)
            extra = where(takes, row(paths.extras[twin]), extra)
        put(metrics[slot], metric)
        put(paths.origins[slot], origin)
        put(paths.flipped[slot], flipped)
        put(paths.extras[slot], extra)


@kernel
def _rank(metrics: NDArray, ranks: NDArray) -> None:
    for slot in range(len(metrics)):
        own, rank = row(metrics[slot]), filled(ranks, slot)
        for other in range(slot):
            rank = where(own < row(metrics[other]), rank - 1, rank)
        for other in range(slot + 1, len(metrics)):
            rank = where(row(metrics[other]) < own, rank + 1, rank)
        put(ranks[slot], rank)
