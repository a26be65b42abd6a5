"""Rows of bare numbers, with remarks among them and a heading above."""

import re
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from .arrays import Array, Line, NotANumberError, quoted
from .cells import Cells, Kind, is_delimited, split_cells
from .headings import are_names, names_a_column
from .numbering import counts_up, is_permutation
from .page import Page

_MOST_LABELLED_ROWS = 16
_MOST_HEADINGS = 256
_SAMPLE = 1 << 16
_FOOTER = re.compile(r"[^\W\d]{2,}+(?:[ ,:-]++[^\W\d]++){1,40}[ .,;]*+")


def read_table(page: Page, start: int, heading: Line | None = None) -> list[Array]:
    """The text from `start` on. It is one array, unless its rows are labelled lists."""
    table = _Table(_body(page.text[start:], heading), page.line_at(start))
    if labelled := table.labelled_rows():
        return labelled
    return [table.array(heading)]


def _body(text: str, heading: Line | None) -> str:
    text = text.rstrip()
    rows, _, last = text.rpartition("\n")
    if re.search(r"\d\W*+\Z", rows[-80:]) and _is_footer(last):
        text = rows
    # A table that was printed on several pages repeats its heading.
    if heading and len(heading.text) < _SAMPLE and re.search(r"[A-Za-z]\W++\w", heading.text):
        text = (text + "\n").replace(f"\n{heading.text}\n", "\n\n")
    return text.replace(",", ".") if _has_decimal_commas(text[:_SAMPLE]) else text


def _is_footer(line: str) -> bool:
    """A sentence with no number. A row of a table would repeat its words."""
    words = re.findall(r"\w+", line) if _FOOTER.fullmatch(line) else []
    return 3 * len(set(words)) > 2 * len(words)


def _has_decimal_commas(sample: str) -> bool:
    rows = [re.findall(r"[^\s;|\"]++", row) for row in sample.split("\n")[:1000]]
    joined = [word for row in rows for word in row if "," in word and re.search(r"\d", word)]
    is_fraction = re.compile(r"-?\d*+,\d++(?:[eE][-+]?\d*+)?").fullmatch
    if "." in sample or not joined or not all(map(is_fraction, joined)):
        return False
    fractions = sum(bool(re.match(r"-?0,\d|.*[eE]", word)) for word in joined)
    if max(map(len, rows)) > 1:
        return fractions > 0 and not re.search(r'","|,[^\d\n]', sample.replace(", ", " "))
    # One word a row could be two columns, but those would not start with 0 time after time.
    return fractions > max(len(joined) // 2, 1) and any(len(word) > 3 for word in joined)


class _Table:
    def __init__(self, text: str, first_line: int) -> None:
        self.first_line = first_line
        self.is_delimited = is_delimited(text[:_SAMPLE].partition("\n")[0])
        self.cells = cells = Cells.of(text, self.is_delimited)
        self.is_number = cells.kinds <= Kind.FLAG
        self.is_plain = bool(self.is_number.all())
        # Each row's first cell, and how many numbers it holds; rows of empty cells are left out.
        self.firsts = np.arange(len(cells.kinds), dtype=np.int32)[np.roll(cells.ends_row, 1)]
        if (is_empty := cells.kinds == Kind.EMPTY).any():
            self.firsts = self.firsts[~np.logical_and.reduceat(is_empty, self.firsts)]
        if not self.firsts.size:
            raise InputError("it holds no indices")
        before = np.cumsum(self.is_number, dtype=np.int32)
        self.counts = np.diff(before[self.firsts] - self.is_number[self.firsts], append=before[-1:])

    def labelled_rows(self) -> list[Array]:
        """A table on its side, or a few lists: each row is a name and then its numbers."""
        firsts, kinds = self.firsts, self.cells.kinds
        if self.is_plain and not (kinds == Kind.FLAG).any():
            return []
        if len(firsts) > _MOST_LABELLED_ROWS or self.counts.min() < 2:
            return []
        rows = np.split(np.arange(len(kinds), dtype=np.int32), firsts)[1:]
        filled = (np.flatnonzero(kinds[row] != Kind.EMPTY) for row in rows)
        rows = [row[ends[0] : ends[-1] + 1] for row, ends in zip(rows, filled, strict=True)]
        names = [self.cells.content(row[0]).strip("\"':") for row in rows]
        is_named = all(kinds[row[0]] in (Kind.REMARK, Kind.FLAG) for row in rows)
        is_wide = min(map(len, rows)) - 1 > len(rows) or any(map(names_a_column, names))
        if not (is_named and is_wide and len(set(names)) == len(names) > 1):
            return []
        rows = [row[1:] for row in rows]
        for row in rows:
            if not self.is_number[row].all():
                raise self._not_a_number(row[np.argmin(self.is_number[row])])
        listed = self.cells.values[np.concatenate(rows)]
        sizes, are_sets = list(map(len, rows)), is_permutation(listed)  # Such as frozen and info.
        is_numbered = any(counts_up(self.cells.values[row]) for row in rows) and not are_sets
        if is_numbered and np.ptp(sizes) == 1:
            line = self._line(rows[np.argmin(sizes)][0])
            raise InputError(f"line {line}: a number is missing; another row has {max(sizes)}")
        if np.ptp(sizes) or are_sets:
            return [self._of(row, name=name) for name, row in zip(names, rows, strict=True)]
        lengths = np.broadcast_to(len(rows), len(rows[0]))
        upright = self._of(np.stack(rows, axis=1).ravel(), headings=tuple(names))
        return [replace(upright, row_lengths=lengths, is_matrix=True)]

    def array(self, heading: Line | None) -> Array:
        kinds, counts = self.cells.kinds, self.counts
        array = self._of(slice(None) if self.is_plain else self.is_number)
        is_even = counts.min() == counts.max() > 0
        stray = self._first_stray()
        if stray is not None:
            if not is_even:
                raise self._uneven(stray)
            garbled = np.flatnonzero(kinds == Kind.GARBLED)
            if garbled.size and (counts[0] == 1 or 2 * len(garbled) > len(counts)):
                raise self._not_a_number(garbled[0])
            self._require_aligned()
            # A lone "12 in all" under a list is no index with a remark.
            is_remarked = 2 * np.count_nonzero(kinds == Kind.REMARK) > len(counts)
            if counts[0] == 1 and not (is_remarked or (heading and is_delimited(heading.text))):
                raise self._not_a_number(stray)
        headings = self._headings(heading, array.values) if heading and is_even else ()
        if counts.max() == 1 and len(counts) > 2:
            if stray is not None and kinds[stray] == Kind.REMARK and counts_up(array.values):
                raise InputError(
                    f"line {self._line(stray)}: {quoted(self.cells.content(stray))} is not a "
                    "number, nor the word frozen or info, and the other column only counts the rows"
                )
            return replace(array, headings=headings)
        return replace(
            array,
            row_lengths=counts,
            headings=headings,
            is_matrix=self.is_delimited and are_names(headings, heading, array.values),
            unlike_a_list=self._doubled() if stray is None else self._not_a_number(stray),
        )

    def _of(self, chosen: NDArray | slice, name: str = "", headings: tuple[str, ...] = ()) -> Array:
        text, starts, first_line = self.cells.text, self.cells.starts[chosen], self.first_line
        is_flag = self.cells.kinds[chosen] == Kind.FLAG
        return Array(
            self.cells.values[chosen],
            lambda position: first_line + text.count("\n", 0, starts[position]),
            name,
            headings=headings,
            is_flag=is_flag if is_flag.any() else None,
        )

    def _first_stray(self) -> int | None:
        """The first cell that no plain list would have."""
        kinds, ends_row = self.cells.kinds, self.cells.ends_row
        strays = (kinds == Kind.LABEL) | (~self.is_number & (kinds != Kind.EMPTY))
        is_gap = (kinds[1:-1] == Kind.EMPTY) & ~ends_row[:-2] & ~ends_row[1:-1]
        strays[1:-1] |= is_gap & self.is_number[:-2] & self.is_number[2:]
        return int(np.argmax(strays)) if strays.any() else None

    def _uneven(self, stray: int) -> InputError:
        """Blames the row that differs from most, since other rows may have remarks by right."""
        tally = np.bincount(self.counts)
        usual = int(np.flatnonzero(tally == tally.max())[-1])
        row = int(np.argmax(self.counts != usual))
        first, end = [*self.firsts[row : row + 2], len(self.is_number)][:2]
        has_remarks = np.count_nonzero(self.cells.kinds == Kind.REMARK) >= len(self.counts)
        if usual == 0 or not (has_remarks or 2 * tally[usual] > len(self.counts)):
            return self._not_a_number(stray)
        if self.counts[row] > usual:
            extra = first + np.flatnonzero(self.is_number[first:end])[usual]
            return InputError(
                f"line {self._line(extra)}: {quoted(self.cells.content(extra))} is one number more "
                f"than the other rows have; put # before it if it is a remark"
            )
        model = self.is_number[self.firsts[np.argmax(self.counts == usual)] :][: end - first]
        lacking = np.flatnonzero(model & ~self.is_number[first:end][: len(model)])
        if lacking.size or self.cells.kinds[stray] == Kind.GARBLED:
            return self._not_a_number(first + lacking[0] if lacking.size else stray)
        return InputError(f"line {self._line(first)}: a number is missing; other rows have {usual}")

    def _require_aligned(self) -> None:
        """Rows with as many numbers may still have them in different columns."""
        cells = np.flatnonzero(self.is_number).reshape(len(self.firsts), -1)
        cells -= self.firsts[:, None]
        if not self.is_delimited:  # A remark is any number of cells.
            cells = np.minimum(cells[:, :1], 1)
        if (odd := np.flatnonzero((cells != cells[0]).any(axis=1))).size:
            first = self.firsts[odd[0]]
            if not self.is_number[first] and not cells[0, 0]:
                raise self._not_a_number(first)
            raise InputError(
                f"line {self._line(first)}: its numbers are not in the first row's columns"
            )

    def _doubled(self) -> InputError | None:
        """In a column of single numbers, 1,023 is one number to some and two to others."""
        if len(self.counts) < 3 or (self.counts == 1).sum() <= len(self.counts) // 8 + 1:
            return None
        is_column = (self.counts == 1).mean() >= 0.75
        for row in np.flatnonzero(self.counts > 1)[:100]:
            start = self.cells.starts[self.firsts[row]]
            text = self.cells.text[start : start + 80].partition("\n")[0].strip()
            if re.fullmatch(r"\d+,\d+|\d+ \d{3}", text) or (is_column and self.counts[row] == 2):
                return InputError(
                    f"line {self._line(self.firsts[row])}: {quoted(text)} could be one index or "
                    "two; save one number a line, with no thousands or decimal comma"
                )
        return None

    def _headings(self, heading: Line, values: NDArray) -> tuple[str, ...]:
        """The names of the columns of numbers, if the line above has one for each cell."""
        end = int(np.argmax(self.cells.ends_row)) + 1
        if max(end, len(heading.text) // 64) > _MOST_HEADINGS:
            return ()
        if self.is_delimited and not is_delimited(heading.text):
            return ()
        names = [name.strip('"') for name in split_cells(heading.text, is_delimited(heading.text))]
        kinds = [*self.cells.kinds[:end]]
        for column, name in enumerate(names if self.is_delimited or "\t" in heading.text else ()):
            is_empty = column >= end or kinds[column] in (Kind.EMPTY, Kind.MISSING)
            is_all_else = self.counts[0] == 1 and len(values) > 2 and counts_up(values)
            if is_empty and name and (is_all_else or name.lower() == "index"):
                raise InputError(f"line {self.first_line}: the column {quoted(name)} is empty")
        if len(names) == end - 1 and kinds[-1] <= Kind.FLAG:
            names.insert(0, "")  # Row numbers often have no name.
        numeric = [column for column, kind in enumerate(kinds) if kind <= Kind.FLAG]
        is_fit = len(names) > max(numeric, default=end) and (self.is_delimited or len(names) <= end)
        return tuple(names[column] for column in numeric) if is_fit else ()

    def _line(self, cell: int | np.integer) -> int:
        return self.first_line + self.cells.text.count("\n", 0, self.cells.starts[cell])

    def _not_a_number(self, cell: int | np.integer) -> InputError:
        if self.cells.kinds[cell] == Kind.EMPTY:
            return InputError(f"line {self._line(cell)}: a number is missing between two others")
        return NotANumberError(self._line(cell), self.cells.content(int(cell)))
