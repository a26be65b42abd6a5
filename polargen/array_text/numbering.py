"""Columns that number a table's rows."""

import numpy as np
from numpy.typing import NDArray


def counts(column: NDArray, step: int = 1) -> bool:
    """Whether it runs from 0 or 1 upwards, or down to one of them."""
    rising = column if column[0] <= column[-1] else column[::-1]
    return bool(rising[0] in (0, 1) and (rising[1:] == rising[:-1] + step).all())


def counts_up(column: NDArray) -> bool:
    return bool(column[0] <= column[-1]) and counts(column)


def is_permutation(column: NDArray) -> bool:
    """Whether it has each number from 0 or 1 upwards once, in any order."""
    return bool(column.max() in (len(column) - 1, len(column)) and counts(np.sort(column)))
