"""Which of a program's arrays and constants are worth trying as the code."""

import re

import numpy as np

from ..text.arrays import MOST_VALUES, Array

_NAMES_A_SET = re.compile(r"(?i)fro?z|info")
_WIDEST_CONSTANT = 64
_FEWEST_IN_A_TABLE = 16


def shortlist(arrays: list[Array], n: int | None) -> list[Array]:
    for is_unlikely in (_only_counts, _is_slight):
        arrays = [array for array in arrays if is_named(array) or not is_unlikely(array)] or arrays
    # Beside a likely array, a machine word is a polynomial or a sign bit.
    likely = (a for a in arrays if is_named(a) or len(a.values) >= _FEWEST_IN_A_TABLE)
    if any(could_be_a_code(array, n) and not _is_a_constant(array) for array in likely):
        return [array for array in arrays if not _is_a_constant(array)]
    return arrays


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


def _only_counts(array: Array) -> bool:
    """As `1:4` does, or a word whose bits are all alike."""
    if array.words and len(array.values) == 1:
        return array.words.values[0] in (0, (1 << array.size) - 1)
    if array.damage or len(array.values) < 2:
        return False
    steps = np.diff(array.values.astype(float))
    return bool((steps == steps[0]).all())


def _is_slight(array: Array) -> bool:
    """Programs are full of short arrays and narrow constants, and many would pass for a code."""
    fewest = 3 if array.damage else 16 if array.words and array.words.is_packed else 5
    return array.size < fewest


def _is_a_constant(array: Array) -> bool:
    is_a_word = array.words is not None and len(array.values) == 1
    return is_a_word and array.size <= _WIDEST_CONSTANT and not is_named(array)
