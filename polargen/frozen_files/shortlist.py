"""Which of a program's arrays and constants are worth trying as the code."""

import re

import numpy as np

from ..array_text.arrays import MOST_VALUES, Array
from ..codes.transform import bit_reversal
from .entries import is_length
from .spellings import as_packed, is_a_run

_NAMES_A_SET = re.compile(r"(?i)fro?z|info")
_WIDEST_CONSTANT = 64
_MOST_UNPACKED = 256
_FEWEST_IN_A_TABLE = 16


def shortlist(arrays: list[Array], n: int | None, has_k: bool) -> list[Array]:
    # As numbers, the few words of a packed mask look like a counter or a falling table.
    by_name = len(arrays) > _MOST_UNPACKED or any(map(is_named, arrays))
    # But a sync word can pass for a mask, so beside plain numbers only K can tell them apart.
    if not (by_name or has_k):
        by_name = not all(each.words or only_counts(each) or as_packed(each, n) for each in arrays)
    is_spared = is_named if by_name else lambda array: as_packed(array, n)
    for is_unlikely in (only_counts, _is_slight, _is_another_table):
        arrays = [array for array in arrays if not is_unlikely(array) or is_spared(array)] or arrays
    # A word such as 0xC000 may be the other half of a mask.
    widest = max((array.size for array in arrays if not is_a_limit(array)), default=0)
    arrays = [
        array
        for array in arrays
        if not (is_a_limit(array) and widest and (array.size < widest or not array.values.any()))
    ]
    # Beside a likely array, a machine word is a polynomial or a test vector.
    if any(_is_likely(array) and could_be_a_code(array, n) for array in arrays):
        arrays = [array for array in arrays if not _is_a_constant(array)]
    if any(map(is_named, arrays)):
        return [array for array in arrays if is_named(array) or not _is_a_message(array)]
    return arrays


def is_a_limit(array: Array) -> bool:
    """One word such as 0x7FFF, 0x8000 or 0, unless its name says more."""
    if not array.words or len(array.values) != 1 or is_named(array):
        return False
    return is_a_run(array.words.values[0], array.size)


def is_named(array: Array) -> bool:
    return _NAMES_A_SET.search(array.name) is not None


def could_be_a_code(array: Array, n: int | None) -> bool:
    """If not, it is some other table of the program's, and its faults are no concern."""
    if array.damage or array.words:
        return not (array.words and len(array.values) > 64 and not array.words.is_packed)
    most = max(len(array.values), 1 << n) if n else MOST_VALUES
    values = array.values
    if array.is_matrix and array.shape and array.shape[0] == array.shape[1] and values.max() <= 1:
        return False  # A generator matrix.
    is_index = (values >= 0) & (values <= most) & ((values <= 1) | (values == np.rint(values)))
    return bool(np.count_nonzero(is_index) > 0.75 * len(values))


def only_counts(array: Array) -> bool:
    """As `1:4` does."""
    if array.damage or len(array.values) < 2:
        return False
    steps = np.diff(array.values.astype(float))
    return bool((steps == steps[0]).all())


def _is_slight(array: Array) -> bool:
    """Programs are full of short arrays and narrow constants, and many would pass for a code."""
    fewest = 3 if array.damage else 16 if array.words and array.words.is_packed else 5
    return array.size < fewest


def _is_another_table(array: Array) -> bool:
    """Error rates or a function's values, which only rise or fall; or the bit reversal."""
    if array.damage or len(array.values) < 2 or array.is_matrix:
        return False
    values = array.values.astype(float)
    n = len(values).bit_length() - 1
    if n > 2 and len(values) == 1 << n and np.array_equal(values - values.min(), bit_reversal(n)):
        return True
    steps = np.diff(values)
    # A list may have a mistake or two in it.
    is_a_list = np.count_nonzero(steps == 0) + np.count_nonzero(values % 1) <= 2
    is_sorted = (steps >= 0).all() or (steps <= 0).all()
    return bool(is_sorted and not is_a_list and np.count_nonzero(steps) > 3)


def _is_likely(array: Array) -> bool:
    if is_named(array) or len(array.values) < _FEWEST_IN_A_TABLE:
        return is_named(array)
    return bool(array.values.max() <= 1 or len(np.unique(array.values)) > 0.9 * len(array.values))


def _is_a_message(array: Array) -> bool:
    """Or a polynomial: bits, but not as many as a mask has."""
    is_bits = not array.damage and not array.words and bool(np.isin(array.values, (0, 1)).all())
    return is_bits and not is_length(array.size) and "mask" not in array.name.lower()


def _is_a_constant(array: Array) -> bool:
    is_a_word = array.words is not None and len(array.values) == 1
    return is_a_word and array.size <= _WIDEST_CONSTANT and not is_named(array)
