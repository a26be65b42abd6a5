"""CSV and other rows of bare numbers, with titles and headings above and remarks among them."""

import re
from dataclasses import dataclass, replace
from itertools import islice, pairwise

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from .arrays import Array, NotANumberError, Title, counts_up, is_permutation, quoted
from .csv_cells import CellKind, Cells, classify, is_delimited, split_cells
from .preprocess import MOST_TITLES, TextFile

# So many characters are enough to tell what a line is.
_PREVIEW = 2000  # So many characters are enough to tell what a line is.
_NUMERIC = (CellKind.NUMBER, CellKind.LABEL)
_LATER_LABEL = re.compile(r"^[ \t]*+[A-Za-z][\w .]*+(?:=|:[ \t]*+$)", re.MULTILINE)
# A line such as `info bits: 1 2 3 4 5` is left to the reader of source code.
_LABELLED_LIST = re.compile(r"[A-Za-z]++(?:(?: [A-Za-z]++){1,9}:(?: ++\d++){5}|: ++[\d.]++, ?\d)")

_MOST_LABELLED_ROWS = 16
_MOST_HEADINGS = 256
_SAMPLE = 1 << 16
_FOOTER = re.compile(r"[^\W\d]{2,}+(?:[ ,:-]++[^\W\d]++){1,40}[ .,;]*+")


@dataclass(frozen=True)
class _LineSummary:
    """The kinds of the cells with which a line starts."""

    text: str
    kinds: tuple[CellKind, ...]

    @classmethod
    def of(cls, line: str) -> "_LineSummary":
        line = line[:_PREVIEW]
        kinds = (classify(cell)[0] for cell in split_cells(line, is_delimited(line)))
        return cls(line.strip(), tuple(kind for kind in kinds if kind != CellKind.EMPTY))

    @property
    def numbers(self) -> int:
        return min(sum(kind <= CellKind.FLAG for kind in self.kinds[self.has_label :]), 32)

    @property
    def words(self) -> int:
        return sum(kind in (CellKind.REMARK, CellKind.FLAG) for kind in self.kinds)

    @property
    def has_label(self) -> bool:
        """Whether it starts with a word."""
        return self.kinds[:1] in ((CellKind.REMARK,), (CellKind.FLAG,))

    @property
    def is_mask_in_words(self) -> bool:
        """Whether it is like `frozen frozen info` or `false,true`."""
        are_all_values = bool(self.kinds) and max(self.kinds) <= CellKind.FLAG
        return are_all_values and not re.search(r"\d", self.text)

    @property
    def is_code(self) -> bool:
        return bool(re.match(r"[\[({`]|#[a-z\s]|#$|.*?(?:=(?!>)|[\[{])", self.text))


def find_table(file: TextFile) -> int | None:
    """Where the first row starts, below any titles. None if the text looks like source code."""
    found = list(islice(file.lines(), MOST_TITLES))
    last = _LineSummary.of(file.text.rstrip(" \t\n,;|").rpartition("\n")[2])
    summaries = (_LineSummary.of(line[0]) for line in found)
    for count, (line, following) in enumerate(pairwise([*summaries, _LineSummary("", ())])):
        if _is_row(line, following, last):
            start = found[count].start()
            return None if _LATER_LABEL.search(file.text, start) else start
        if sum(map(line.text.count, "[({")) > sum(map(line.text.count, "])}")):
            return None
    return None


def _is_row(line: _LineSummary, following: _LineSummary, last: _LineSummary) -> bool:
    """Whether it is data, not a title. A mistyped first row counts, so that it gets reported."""
    if line.is_code or not line.kinds:
        return False
    if line.is_mask_in_words:
        is_alike = following.is_mask_in_words and max(line.kinds) == max(following.kinds)
        return is_alike or len(line.kinds) > 2 or line.kinds == following.kinds
    if not re.search(r"\d", line.text):
        return line.kinds[0] == CellKind.MISSING
    if not line.words:
        return not is_pandas_heading(line.text, following.text)
    if _LABELLED_LIST.match(line.text):
        return False
    is_alike = line.numbers == following.numbers > 0 and line.has_label == following.has_label
    if line.numbers > 1 + line.has_label and following.numbers == line.numbers - 1:
        # The next line has one number fewer, perhaps because one of its numbers is mistyped.
        is_alike = len(line.kinds) == len(following.kinds) and line.kinds[0] == following.kinds[0]
    if line.has_label:
        # A row of a table on its side may have lost or gained a number.
        is_alike |= (
            following.has_label and line.numbers > 2 and abs(line.numbers - following.numbers) == 1
        )
        return is_alike and last.has_label and not last.is_code and last.numbers > 0
    if line.kinds[0] == CellKind.MISSING:
        return line.numbers > 0
    if line.kinds[0] not in _NUMERIC:
        return line.numbers > 2 * line.words
    if CellKind.FLAG in line.kinds:
        return line.numbers > 0 and following.words > 0
    return line.numbers > 2 * line.words or (is_alike and (line.numbers > 1 or following.words > 0))


def is_pandas_heading(line: str, following: str) -> bool:
    """Whether it is the line `,0,1,2` that pandas writes above columns that have no names."""
    line, following = line.strip()[:_PREVIEW], following.strip()[:_PREVIEW]
    cells = [cell.strip('"') for cell in split_cells(line, True) if cell.strip('"')]
    is_cut = len(cells) > 100
    counts_up = cells[:100] == [str(number) for number in range(len(cells))][:100]
    is_indented = line.startswith((",", ";", '"')) and following[:1] not in ",;"
    is_printed = following[:2] in ("0 ", "0\t")
    width = sum(kind <= CellKind.FLAG for kind in _LineSummary.of(following).kinds[1:])
    return counts_up and (
        (is_cut and is_indented) or (len(cells) == width and (is_indented or is_printed))
    )


def read_table(file: TextFile, start: int, heading: Title | None = None) -> list[Array]:
    """Reads the text from `start` on. It is one array, unless its rows are labelled lists."""
    table = _CsvTable(_body(file.text[start:], heading), file.line_at(start))
    if labelled := table.labelled_rows():
        return labelled
    return [table.array(heading)]


def _body(text: str, heading: Title | None) -> str:
    text = text.rstrip()
    rows, _, last = text.rpartition("\n")
    if re.search(r"\d\W*+\Z", rows[-80:]) and _is_footer(last):
        text = rows
    # A table that was printed on several pages repeats its heading.
    if heading and len(heading.text) < _SAMPLE and re.search(r"[A-Za-z]\W++\w", heading.text):
        text = (text + "\n").replace(f"\n{heading.text}\n", "\n\n")
    return text.replace(",", ".") if _has_decimal_commas(text[:_SAMPLE]) else text


def _is_footer(line: str) -> bool:
    """Whether it is a sentence with no number. A row such as `frozen frozen info` repeats words."""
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
    # A row `0,5` could be two columns, but then the first would not be 0 in most rows.
    return fractions > max(len(joined) // 2, 1) and any(len(word) > 3 for word in joined)


class _CsvTable:
    def __init__(self, text: str, first_line: int) -> None:
        self.first_line = first_line
        self.is_delimited = is_delimited(text[:_SAMPLE].partition("\n")[0])
        self.cells = cells = Cells.of(text, self.is_delimited)
        self.is_number = cells.kinds <= CellKind.FLAG
        self.is_plain = bool(self.is_number.all())
        # `firsts` has each row's first cell, and `counts` its count of numbers. Blank rows go.
        self.firsts = np.arange(len(cells.kinds), dtype=np.int32)[np.roll(cells.ends_row, 1)]
        if (is_empty := cells.kinds == CellKind.EMPTY).any():
            self.firsts = self.firsts[~np.logical_and.reduceat(is_empty, self.firsts)]
        if not self.firsts.size:
            raise InputError("it holds no indices")
        before = np.cumsum(self.is_number, dtype=np.int32)
        self.counts = np.diff(before[self.firsts] - self.is_number[self.firsts], append=before[-1:])

    def labelled_rows(self) -> list[Array]:
        """Reads rows such as `rank,0,1,2`, as a table on its side or as a few named lists."""
        firsts, kinds = self.firsts, self.cells.kinds
        if self.is_plain and not (kinds == CellKind.FLAG).any():
            return []
        if len(firsts) > _MOST_LABELLED_ROWS or self.counts.min() < 2:
            return []
        rows = np.split(np.arange(len(kinds), dtype=np.int32), firsts)[1:]
        filled = (np.flatnonzero(kinds[row] != CellKind.EMPTY) for row in rows)
        rows = [row[ends[0] : ends[-1] + 1] for row, ends in zip(rows, filled, strict=True)]
        names = [self.cells.content(row[0]).strip("\"':") for row in rows]
        is_named = all(kinds[row[0]] in (CellKind.REMARK, CellKind.FLAG) for row in rows)
        is_wide = min(map(len, rows)) - 1 > len(rows) or any(map(_is_column_name, names))
        if not (is_named and is_wide and len(set(names)) == len(names) > 1):
            return []
        rows = [row[1:] for row in rows]
        for row in rows:
            if not self.is_number[row].all():
                raise self._not_a_number(row[np.argmin(self.is_number[row])])
        listed = self.cells.values[np.concatenate(rows)]
        sizes, are_sets = list(map(len, rows)), is_permutation(listed)  # A frozen and an info list.
        is_numbered = any(counts_up(self.cells.values[row]) for row in rows) and not are_sets
        if is_numbered and np.ptp(sizes) == 1:
            line = self._line(rows[np.argmin(sizes)][0])
            raise InputError(f"line {line}: a number is missing; another row has {max(sizes)}")
        if np.ptp(sizes) or are_sets:
            return [self._of(row, name=name) for name, row in zip(names, rows, strict=True)]
        lengths = np.broadcast_to(len(rows), len(rows[0]))
        upright = self._of(np.stack(rows, axis=1).ravel(), headings=tuple(names))
        return [replace(upright, row_lengths=lengths, is_matrix=True)]

    def array(self, heading: Title | None) -> Array:
        kinds, counts = self.cells.kinds, self.counts
        array = self._of(slice(None) if self.is_plain else self.is_number)
        is_even = counts.min() == counts.max() > 0
        stray = self._first_stray()
        if stray is not None:
            if not is_even:
                raise self._uneven_row(stray)
            garbled = np.flatnonzero(kinds == CellKind.GARBLED)
            if garbled.size and (counts[0] == 1 or 2 * len(garbled) > len(counts)):
                raise self._not_a_number(garbled[0])
            self._require_aligned()
            # If only a few rows have words, as with "12 in all" under a list, they are errors.
            is_remarked = 2 * np.count_nonzero(kinds == CellKind.REMARK) > len(counts)
            if counts[0] == 1 and not (is_remarked or (heading and is_delimited(heading.text))):
                raise self._not_a_number(stray)
        headings = self._headings(heading, array.values) if heading and is_even else ()
        if counts.max() == 1 and len(counts) > 2:
            if stray is not None and kinds[stray] == CellKind.REMARK and counts_up(array.values):
                raise InputError(
                    f"line {self._line(stray)}: {quoted(self.cells.content(stray))} is not a "
                    "number, nor the word frozen or info, and the other column only counts the rows"
                )
            return replace(array, headings=headings)
        return replace(
            array,
            row_lengths=counts,
            headings=headings,
            is_matrix=self.is_delimited and _are_column_names(headings, heading, array.values),
            list_error=self._ambiguous_row() if stray is None else self._not_a_number(stray),
        )

    def _of(self, chosen: NDArray | slice, name: str = "", headings: tuple[str, ...] = ()) -> Array:
        text, starts, first_line = self.cells.text, self.cells.starts[chosen], self.first_line
        is_flag = self.cells.kinds[chosen] == CellKind.FLAG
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
        strays = (kinds == CellKind.LABEL) | (~self.is_number & (kinds != CellKind.EMPTY))
        is_gap = (kinds[1:-1] == CellKind.EMPTY) & ~ends_row[:-2] & ~ends_row[1:-1]
        strays[1:-1] |= is_gap & self.is_number[:-2] & self.is_number[2:]
        return int(np.argmax(strays)) if strays.any() else None

    def _uneven_row(self, stray: int) -> InputError:
        """The error for the first row whose count of numbers differs from that of most rows."""
        tally = np.bincount(self.counts)
        usual = int(np.flatnonzero(tally == tally.max())[-1])
        row = int(np.argmax(self.counts != usual))
        first, end = [*self.firsts[row : row + 2], len(self.is_number)][:2]
        has_remarks = np.count_nonzero(self.cells.kinds == CellKind.REMARK) >= len(self.counts)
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
        if lacking.size or self.cells.kinds[stray] == CellKind.GARBLED:
            return self._not_a_number(first + lacking[0] if lacking.size else stray)
        return InputError(f"line {self._line(first)}: a number is missing; other rows have {usual}")

    def _require_aligned(self) -> None:
        """Rows with equal counts of numbers must also have them in the same columns."""
        cells = np.flatnonzero(self.is_number).reshape(len(self.firsts), -1)
        cells -= self.firsts[:, None]
        if not self.is_delimited:  # A remark may span several cells, so check only the first.
            cells = np.minimum(cells[:, :1], 1)
        if (odd := np.flatnonzero((cells != cells[0]).any(axis=1))).size:
            first = self.firsts[odd[0]]
            if not self.is_number[first] and not cells[0, 0]:
                raise self._not_a_number(first)
            raise InputError(
                f"line {self._line(first)}: its numbers are not in the first row's columns"
            )

    def _ambiguous_row(self) -> InputError | None:
        """An error if a column of single numbers has a row like 1,023: is it one number or two?"""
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

    def _headings(self, heading: Title, values: NDArray) -> tuple[str, ...]:
        """The names of the columns of numbers, if the line above has one for each cell."""
        end = int(np.argmax(self.cells.ends_row)) + 1
        if max(end, len(heading.text) // 64) > _MOST_HEADINGS:
            return ()
        if self.is_delimited and not is_delimited(heading.text):
            return ()
        names = [name.strip('"') for name in split_cells(heading.text, is_delimited(heading.text))]
        kinds = [*self.cells.kinds[:end]]
        for column, name in enumerate(names if self.is_delimited or "\t" in heading.text else ()):
            is_empty = column >= end or kinds[column] in (CellKind.EMPTY, CellKind.MISSING)
            is_all_else = self.counts[0] == 1 and len(values) > 2 and counts_up(values)
            if is_empty and name and (is_all_else or name.lower() == "index"):
                raise InputError(f"line {self.first_line}: the column {quoted(name)} is empty")
        if len(names) == end - 1 and kinds[-1] <= CellKind.FLAG:
            names.insert(0, "")  # Row numbers often have no name.
        numeric = [column for column, kind in enumerate(kinds) if kind <= CellKind.FLAG]
        is_fit = len(names) > max(numeric, default=end) and (self.is_delimited or len(names) <= end)
        return tuple(names[column] for column in numeric) if is_fit else ()

    def _line(self, cell: int | np.integer) -> int:
        return self.first_line + self.cells.text.count("\n", 0, self.cells.starts[cell])

    def _not_a_number(self, cell: int | np.integer) -> InputError:
        if self.cells.kinds[cell] == CellKind.EMPTY:
            return InputError(f"line {self._line(cell)}: a number is missing between two others")
        return NotANumberError(self._line(cell), self.cells.content(int(cell)))


def _are_column_names(headings: tuple[str, ...], line: Title | None, values: NDArray) -> bool:
    """Whether they name different columns, unlike `Polar code, 5G` or `Var1,Var2`."""
    kinds = {re.sub(r"\d", "", heading) for heading in headings}
    if line is None or len(kinds) < 2 or any(re.search(r"\b\d+\b", name) for name in headings):
        return False
    if any(_is_column_name(name) or re.fullmatch(r"(?i)frozen|info", name) for name in headings):
        return True
    sample = values[: 1 << 16]
    could_be_a_list = sample.max() <= 1 or len(np.unique(sample)) == len(sample)
    return not (", " in line.text and could_be_a_list and (sample == np.rint(sample)).all())


def _is_column_name(name: str) -> bool:
    return re.match(r"(?i)mass|cross|rank|index", name) is not None
