"""Splitting a table's text into cells, which are kept in arrays since there may be millions."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from itertools import islice
from operator import itemgetter

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from .arrays import MOST_VALUES
from .numerals import as_float, is_missing, read_numeral
from .preprocess import BATCH

_FLAGS = {
    **dict.fromkeys(("frozen", "frozenbit", "froz", "f"), 0),
    **dict.fromkeys(("info", "infobit", "information", "informationbit", "i"), 1),
    **dict.fromkeys(("unfrozen", "nonfrozen", "notfrozen", "free", "data", "message"), 1),
}
_ANSWERS = {"no": 0, "yes": 1}
_PLAIN_NUMBER = re.compile(r"-?\d{1,40}+(?:\.\d*+)?(?:[eE][-+]?\d++)?", re.ASCII)
_ENCLOSED = r'(?:"[^"\n]*+"){1,99}(?![^\s,;|&])|\([^()\n]*+\)(?![^\s,;|&])'
# U+FFFD is an undecodable byte, so a letter.
_LETTER = r"(?:[^\W\d]|\ufffd(?![-.\d]))"  # U+FFFD stands for a letter that did not decode.
_START = r"(?!\Z)[^\S\n]*+"
_END = r"[^\S\n]*+[,;|&]?[^\S\n]*+(?:\\{0,2}(?:\n\s*+|\Z))?"
# In a delimited table a remark runs on to the next delimiter. In a spaced one, each word is a cell.
_DELIMITED = re.compile(rf"{_START}({_ENCLOSED}|{_LETTER}[^,;|&\t\n]*+|[^\s,;|&]*+){_END}")
_SPACED = re.compile(rf"{_START}({_ENCLOSED}|[^\s,;|&]*+){_END}")
_MOST_MIXED_CELLS = 1 << 22

_STRETCH = re.compile(r"[-+0-9.eE \t\n,;]{4096,1000000}")
_EXACT_DIGITS = 15
_LARGEST_PLAIN = 1e300  # Larger numbers are left to `as_float`, which caps some of them.


class CellKind(IntEnum):
    NUMBER = 0
    LABEL = 1  # A row's number with a mark after it, as in "3:".
    FLAG = 2  # The word frozen or info.
    REMARK = 3  # Any other words.
    MISSING = 4  # A placeholder such as NaN or #N/A.
    GARBLED = 5  # A mistyped number, such as 1O.
    EMPTY = 6


@dataclass(frozen=True)
class Cells:
    text: str
    pattern: re.Pattern[str]
    kinds: NDArray[np.uint8]
    values: NDArray[np.float64]
    starts: NDArray[np.int32]
    ends_row: NDArray[np.bool_]

    @classmethod
    def of(cls, text: str, is_delimited: bool) -> "Cells":
        pattern = _DELIMITED if is_delimited else _SPACED
        room = min(len(text), MOST_VALUES + BATCH)
        kinds, values = np.empty(room, np.uint8), np.empty(room)
        starts, ends_row = np.zeros(room + 1, np.int32), np.empty(room, np.bool_)
        count = looked_at = 0
        while (start := int(starts[count])) < len(text):
            if plain := plain_cells(text, start):
                fields: Sequence = (CellKind.NUMBER, *plain)
            else:
                fields, distinct = _any_cells(pattern, text, start)
                looked_at += distinct
            batch = slice(count, count + len(fields[1]))
            if batch.stop > room or looked_at > _MOST_MIXED_CELLS:
                raise InputError("it has more cells than a table may; save the bare numbers")
            kinds[batch], values[batch], ends_row[batch], lengths = fields
            starts[1:][batch] = start + np.cumsum(lengths)
            count = batch.stop
        ends_row[count - 1 : count] = True
        return cls(text, pattern, kinds[:count], values[:count], starts[:count], ends_row[:count])

    def content(self, cell: int) -> str:
        found = self.pattern.match(self.text, int(self.starts[cell]))
        assert found is not None
        return found[1].strip()


def _any_cells(pattern: re.Pattern[str], text: str, start: int) -> tuple[Sequence, int]:
    """The slow path. It gives the cells' kinds and then the fields that `plain_cells` gives.

    It also says how many of the cells were distinct, since only those cost time.
    """
    spans = list(map(itemgetter(0), islice(pattern.finditer(text, start), BATCH)))
    places = {span: place for place, span in enumerate(set(spans))}
    fields = np.array(
        [(*_classify_span(span, pattern), "\n" in span, len(span)) for span in places]
    )
    return list(fields[list(map(places.__getitem__, spans))].T), len(places)


def is_delimited(line: str) -> bool:
    return re.search(r"[,;|&\t]", line.strip(" \t")) is not None


def split_cells(line: str, delimited: bool) -> list[str]:
    return [cell.strip() for cell in (_DELIMITED if delimited else _SPACED).findall(line)]


def classify(content: str) -> tuple[CellKind, float]:
    content = content.strip(" \"'\\")
    if not content:
        return CellKind.EMPTY, 0
    is_label = content[-1] in ":)" and content[:-1].isdigit()
    if numeral := read_numeral(content[:-1] if is_label else content):
        return CellKind.LABEL if is_label else CellKind.NUMBER, as_float(numeral.value)
    word = content.strip("()").lower().replace("-", "").replace("_", "").replace(" ", "")
    if word in _FLAGS:
        return CellKind.FLAG, _FLAGS[word]
    if word in _ANSWERS:
        return CellKind.NUMBER, _ANSWERS[word]
    if is_missing(content):
        return CellKind.MISSING, 0
    is_phrase = re.search(rf"\s{_LETTER}", content)  # Such as "3 of them", in quotes.
    is_remark = re.match(_LETTER, word) or is_phrase or content in (":", "=>", "->")
    return CellKind.REMARK if is_remark else CellKind.GARBLED, 0


def _classify_span(span: str, pattern: re.Pattern[str]) -> tuple[int, float]:
    if _PLAIN_NUMBER.fullmatch(content := span.strip(" \t\n,;")):
        return 0, float(content)
    found = pattern.match(span)
    assert found is not None
    return classify(found[1])


def plain_cells(text: str, start: int) -> tuple[NDArray, NDArray, NDArray] | None:
    """The fast path, in NumPy: each cell's value, whether it ends a row, and its length in text.

    It takes a long stretch of plain numbers from `start` on, and gives None if there is none. The
    stretch's last cell is left for the next call, since it may have been cut in two.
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

    # A delimiter that does not follow a number, as in `1,,2`, means an empty cell: give up.
    marks = np.flatnonzero(is_inside[:stop] | is_delimiter[:stop] | is_break)
    is_after_a_gap = ~is_inside[marks[:-1]] & is_delimiter[marks[1:]]
    if is_after_a_gap.any() or not is_inside[marks[0]]:
        return None
    try:
        values = _plain_values(characters[:stop], is_inside[:stop], firsts, ends)
    except ValueError:
        return None
    if np.abs(values).max() > _LARGEST_PLAIN:
        return None
    starts = np.append(0, firsts[1:])
    return values, np.logical_or.reduceat(is_break, starts), np.diff(starts, append=stop)


def _plain_values(
    characters: NDArray, is_inside: NDArray, firsts: NDArray, ends: NDArray
) -> NDArray:
    digits, longest = characters - ord("0"), int((ends - firsts).max())
    if longest > _EXACT_DIGITS or (digits[is_inside] > 9).any():
        words = np.where(is_inside, characters, ord(" ")).astype(np.uint8).tobytes().split()
        return np.array(list(map(float, words)))
    values = digits[ends - 1].astype(float)
    for place in range(1, longest):
        values += np.where(ends - place > firsts, digits[ends - 1 - place], 0) * 10.0**place
    return values
