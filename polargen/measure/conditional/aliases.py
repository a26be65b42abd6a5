"""Walker's alias tables of the pairs that give each result, from which a draw is one look-up."""

import numpy as np
from numpy.typing import NDArray

from ...channels import Floats
from ...support.kernels import kernel

# It gives `pairs[0]` with the chance `share`, and otherwise `pairs[1]`.
CELL = np.dtype([("share", np.float64), ("pairs", np.int16, (2, 2))])


def alias_table(a: Floats, b: Floats, results: NDArray, reach: int) -> tuple[NDArray, NDArray]:
    """The cells, and where those of each result from −reach up begin, and the last ones end."""
    chances = np.outer(a, b).ravel()
    possible = np.flatnonzero(chances)
    order = possible[results.ravel()[possible].argsort(kind="stable")]
    starts = results.ravel()[order].searchsorted(np.arange(-reach, reach + 2))
    shares, others = chances[order], np.arange(len(order))
    _level(shares, starts, others, np.zeros(len(order), np.intp))
    pairs = np.column_stack([order // len(b) - len(a) // 2, order % len(b) - len(b) // 2])
    cells = np.zeros(len(order), CELL)
    cells["share"], cells["pairs"] = shares, np.stack([pairs, pairs[others]], axis=1)
    return cells, starts


@kernel
def _level(shares: Floats, starts: NDArray, others: NDArray, spare: NDArray) -> None:
    """Vose's method. `spare` has two stacks: the cells with too little, and the others."""
    for result in range(len(starts) - 1):
        first, end = starts[result], starts[result + 1]
        total, short, full = shares[first:end].sum(), first, end
        for cell in range(first, end):
            shares[cell] = shares[cell] / total * (end - first)
            if shares[cell] < 1:
                spare[short], short = cell, short + 1
            else:
                spare[full - 1], full = cell, full - 1
        while short > first and full < end:
            cell, other = spare[short - 1], spare[full]
            others[cell], short = other, short - 1
            shares[other] -= 1 - shares[cell]
            if shares[other] < 1:
                spare[short], short, full = other, short + 1, full + 1
