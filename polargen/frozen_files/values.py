"""A value for each index: Z, an error probability, a count of errors, a capacity."""

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from .entries import Entries, Integers, is_length

MOST_VALUED_INDICES = 1 << 23
_FEWEST_COUNTS = 8
_MOST_ERRORS = 1 << 53  # Larger numbers are likelier a mask in 64-bit words.


def holds_fractions(values: NDArray) -> bool:
    """More of them than a slip of the finger in a list of indices or a mask would explain."""
    if values.dtype.kind != "f":
        return False
    fractions = values[values != np.rint(values)]
    is_chances = bool(values.min() >= 0 and values.max() <= 1)
    return 2 * len(fractions) > max(len(values), 2) or (
        is_chances and len(np.unique(fractions)) > 2
    )


def could_be_counts(values: NDArray) -> bool:
    """Counts of errors are spread out, unlike a mask, an order or a list with a mistake in it."""
    if not is_length(len(values)) or not _FEWEST_COUNTS <= len(values) <= MOST_VALUED_INDICES:
        return False
    distinct = np.unique(values)
    is_like_an_order = 2 * np.count_nonzero(distinct <= len(values)) >= len(values)
    has_many_best = 8 * np.count_nonzero(values == distinct[0]) > len(values) + 8
    is_spread = len(distinct) > 4 and 0 <= 16 * float(distinct[0]) <= distinct[-1] < _MOST_ERRORS
    return bool(is_spread and (has_many_best or not is_like_an_order) and not _is_sorted(values))


def ranks_of(entries: Entries, is_inferred: bool) -> Integers:
    """Equal values share a rank, so that their order is nobody's evidence."""
    values = entries.values
    if len(values) > MOST_VALUED_INDICES:
        raise InputError(f"values are read for up to {MOST_VALUED_INDICES} indices")
    if np.isnan(values).any():
        raise InputError(f"{entries.place(int(np.argmax(np.isnan(values))))}: NaN is not a value")
    if is_inferred and len(values) >= _FEWEST_COUNTS and _is_sorted(values):
        raise InputError("its values are sorted, so they do not say which index each is for")
    _, groups, sizes = np.unique(values, return_inverse=True, return_counts=True)
    return (2 * np.cumsum(sizes) - sizes).astype(np.int32)[groups]


def polarisation_weights(n: int) -> NDArray[np.float64]:
    """An order of the indices that is fair on every channel; it settles ties."""
    weights = np.zeros(1)
    for level in range(n):
        weights = np.concatenate([weights, weights + 2 ** (level / 4)])
    return weights


def _is_sorted(values: NDArray) -> bool:
    """But for a mistake or so. True values turn round at about every fourth index."""
    rises, falls = (
        np.count_nonzero(a > b) for a, b in ((values[1:], values[:-1]), (values[:-1], values[1:]))
    )
    return bool(min(rises, falls) <= (rises + falls) // 12)
