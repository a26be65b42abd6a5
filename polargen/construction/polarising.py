"""One polarisation step on quantised channels, in the form that quantisers.py describes."""

import numpy as np
from numba import int64
from numpy.typing import NDArray

from ..support.kernels import kernel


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
def polarise_unlike(a: NDArray, b: NDArray, plus: bool, out: NDArray) -> int:
    """The same for two different channels, each cut to its masses, which gives twice as many."""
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
