"""Sorting and selection without allocation or unpredictable branches."""

import numpy as np
from numba import int64, uint64
from numpy.typing import NDArray

from ..support.kernels import kernel

ONE = np.uint64(1)


@kernel
def sort_runs(buffers: NDArray, count: int) -> int:
    """Natural merge sort of `buffers[0, :count]`, in three rows. Returns the row that is sorted."""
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
    """The key that sorting the distinct `keys[:count]` would put at `rank`. Reorders them."""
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
