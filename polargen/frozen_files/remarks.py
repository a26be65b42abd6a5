"""Columns of a table that say something about a code, and are not the code."""

import re
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

_MASK = re.compile(r"(?i)fro?z|info|mask")
_OTHER_MASK = re.compile(r"(?i)punct|shorten|crc|parity")
_COUNTS_ERRORS = re.compile(r"(?i)err|fail|count")
_MOST_DIGITS = 15  # A float holds no more exactly.


def remarks_beside_a_mask(
    columns: Mapping[int, NDArray], headings: tuple[str, ...], indices: NDArray | None
) -> list[int]:
    """`columns` hold whole numbers, and `indices` number their rows.

    A column of many distinct numbers is no remark: it may be the true indices, with a mistake.
    """
    bits = [column for column, values in columns.items() if (values.min(), values.max()) == (0, 1)]
    remarks = [column for column in bits if _OTHER_MASK.search(headings[column])]
    masks = [column for column in bits if column not in remarks]
    if not any(_MASK.search(headings[column]) for column in masks):
        return remarks if masks else []
    for column, values in columns.items():
        heading = headings[column]
        if column in bits or not heading or _MASK.search(heading) or _COUNTS_ERRORS.search(heading):
            continue
        if 2 * len(np.unique(values)) <= len(values) or _are_binary_digits(values, indices):
            remarks.append(column)
    return remarks


def _are_binary_digits(values: NDArray, indices: NDArray | None) -> bool:
    if indices is None or len(indices) > 1 << _MOST_DIGITS:
        return False
    return values.tolist() == [int(f"{int(index):b}") for index in indices - indices.min()]
