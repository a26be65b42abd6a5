"""Telling the lines of words above a table from its first row."""

import re
from dataclasses import dataclass
from itertools import islice, pairwise

from .arrays import Line
from .cells import Kind, classify, is_delimited, split_cells
from .page import MOST_TITLES, Page

_GLANCE = 2000  # Characters of a line that tell what it is.
_NUMERIC = (Kind.NUMBER, Kind.LABEL)
_LATER_LABEL = re.compile(r"^[ \t]*+[A-Za-z][\w .]*+(?:=|:[ \t]*+$)", re.MULTILINE)
# Its label is not one cell, so it can be no row of a table.
_LABELLED_LIST = re.compile(r"[A-Za-z]++(?:(?: [A-Za-z]++){1,9}:(?: ++\d++){5}|: ++[\d.]++, ?\d)")


@dataclass(frozen=True)
class TableStart:
    titles: tuple[Line, ...]
    offset: int


@dataclass(frozen=True)
class _Look:
    """What a line's cells are, at a glance."""

    text: str
    kinds: tuple[Kind, ...]

    @classmethod
    def of(cls, line: str) -> "_Look":
        line = line[:_GLANCE]
        kinds = (classify(cell)[0] for cell in split_cells(line, is_delimited(line)))
        return cls(line.strip(), tuple(kind for kind in kinds if kind != Kind.EMPTY))

    @property
    def numbers(self) -> int:
        return min(sum(kind in (*_NUMERIC, Kind.FLAG) for kind in self.kinds[self.is_led :]), 32)

    @property
    def words(self) -> int:
        return sum(kind in (Kind.REMARK, Kind.FLAG) for kind in self.kinds)

    @property
    def is_led(self) -> bool:
        """By a word."""
        return self.kinds[:1] in ((Kind.REMARK,), (Kind.FLAG,))

    @property
    def is_spelt_out(self) -> bool:
        """A mask in words alone."""
        return bool(self.kinds) and not re.search(r"\d", self.text) and max(self.kinds) <= Kind.FLAG

    @property
    def is_code(self) -> bool:
        return bool(re.match(r"[\[({`]|#[a-z\s]|#$|.*?(?:=(?!>)|[\[{])", self.text))


def find_table(page: Page) -> TableStart | None:
    """None if the text has no rows of bare numbers, as in source code."""
    found = list(islice(page.lines(), MOST_TITLES))
    last = _Look.of(page.text.rstrip(" \t\n,;|").rpartition("\n")[2])
    looks = (_Look.of(line[0]) for line in found)
    for count, (look, following) in enumerate(pairwise([*looks, _Look("", ())])):
        if _is_row(look, following, last):
            start = found[count].start()
            if _LATER_LABEL.search(page.text, start):
                return None
            return TableStart(page.titles_before(start), start)
        if sum(map(look.text.count, "[({")) > sum(map(look.text.count, "])}")):
            return None
    return None


def _is_row(look: _Look, following: _Look, last: _Look) -> bool:
    """A mistyped first row is a row: it must be reported, not dropped."""
    if look.is_code or not look.kinds:
        return False
    if look.is_spelt_out:
        is_alike = following.is_spelt_out and max(look.kinds) == max(following.kinds)
        return is_alike or len(look.kinds) > 2 or look.kinds == following.kinds
    if not re.search(r"\d", look.text):
        return look.kinds[0] == Kind.MISSING
    if not look.words:
        return not numbers_columns(look.text, following.text)
    if _LABELLED_LIST.match(look.text):
        return False
    is_alike = look.numbers == following.numbers > 0 and look.is_led == following.is_led
    if look.numbers > 1 + look.is_led and following.numbers == look.numbers - 1:
        # The next row may be the mistyped one.
        is_alike = len(look.kinds) == len(following.kinds) and look.kinds[0] == following.kinds[0]
    if look.is_led:
        # A row of a table on its side may have lost or gained a number.
        is_alike |= (
            following.is_led and look.numbers > 2 and abs(look.numbers - following.numbers) == 1
        )
        return is_alike and last.is_led and not last.is_code and last.numbers > 0
    if look.kinds[0] == Kind.MISSING or (look.kinds[0] in _NUMERIC and Kind.FLAG in look.kinds):
        return look.numbers > 0 and (following.words > 0 or look.kinds[0] == Kind.MISSING)
    if look.kinds[0] not in _NUMERIC:
        return look.numbers > 2 * look.words
    return look.numbers > 2 * look.words or (is_alike and (look.numbers > 1 or following.words > 0))


def numbers_columns(line: str, following: str) -> bool:
    """The heading that pandas gives to columns with no names: nothing, then 0, 1, 2."""
    line, following = line.strip()[:_GLANCE], following.strip()[:_GLANCE]
    cells = [cell.strip('"') for cell in split_cells(line, True) if cell.strip('"')]
    is_cut = len(cells) > 100
    counts_up = cells[:100] == [str(number) for number in range(len(cells))][:100]
    is_indented = line.startswith((",", ";", '"')) and following[:1] not in ",;"
    is_printed = following[:2] in ("0 ", "0\t")
    width = sum(kind <= Kind.FLAG for kind in _Look.of(following).kinds[1:])
    return counts_up and (
        (is_cut and is_indented) or (len(cells) == width and (is_indented or is_printed))
    )
