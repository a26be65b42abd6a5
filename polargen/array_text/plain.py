"""The quick way through a table: a long stretch of plain numbers, cut up by array operations."""

import re

import numpy as np
from numpy.typing import NDArray

_STRETCH = re.compile(r"[-+0-9.eE \t\n,;]{4096,1000000}")
_EXACT_DIGITS = 15
_ORDINARY = 1e300  # Beyond this, how a number is spelt decides what stands in for it.


def plain_cells(text: str, start: int) -> tuple[NDArray, NDArray, NDArray] | None:
    """For some cells from `start` on: the value, whether it ends a row, and the length in text.

    None unless each is a number. The last of the stretch is left, since it may go on.
    """
    found = _STRETCH.match(text, start)
    if found is None:
        return None
    characters = np.frombuffer(found[0].encode(), np.uint8)
    is_delimiter = (characters == ord(",")) | (characters == ord(";"))
    is_inside = (characters > ord(" ")) & ~is_delimiter
    edges = np.flatnonzero(np.diff(is_inside, prepend=False))
    firsts = edges[::2]
    if len(firsts) < 2:
        return None
    firsts, ends, stop = firsts[:-1], edges[1::2][: len(firsts) - 1], firsts[-1]
    is_break = characters[:stop] == ord("\n")

    # A delimiter marks an empty cell unless it is the first mark after a number.
    marks = np.flatnonzero(is_inside[:stop] | is_delimiter[:stop] | is_break)
    is_after_a_gap = ~is_inside[marks[:-1]] & is_delimiter[marks[1:]]
    if is_after_a_gap.any() or not is_inside[marks[0]]:
        return None
    try:
        values = _values(characters[:stop], is_inside[:stop], firsts, ends)
    except ValueError:
        return None
    if np.abs(values).max() > _ORDINARY:
        return None
    starts = np.append(0, firsts[1:])
    return values, np.logical_or.reduceat(is_break, starts), np.diff(starts, append=stop)


def _values(characters: NDArray, is_inside: NDArray, firsts: NDArray, ends: NDArray) -> NDArray:
    digits, longest = characters - ord("0"), int((ends - firsts).max())
    if longest > _EXACT_DIGITS or (digits[is_inside] > 9).any():
        words = np.where(is_inside, characters, ord(" ")).astype(np.uint8).tobytes().split()
        return np.array(list(map(float, words)))
    values = digits[ends - 1].astype(float)
    for place in range(1, longest):
        values += np.where(ends - place > firsts, digits[ends - 1 - place], 0) * 10.0**place
    return values
