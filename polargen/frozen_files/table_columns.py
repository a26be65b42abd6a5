"""Finding which column of a table numbers the rows, and which columns could be the code."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from ..array_text.arrays import Array, is_counter, is_permutation
from ..errors import InputError
from .entries import Entries, is_length
from .readings import holds_fractions

_RANK = re.compile(r"(?i)rank|reliab|^w\b|priority")
_MOST_COLUMNS = 64

# A candidate could be the code, and a check only confirms another column. The rest are remarks: a
# named one has a heading, and an unexplained one has none, which is an error.
_Role = Literal["candidate", "check", "named", "unexplained"]

_MASK = re.compile(r"(?i)fro?z|info|mask")
_OTHER_MASK = re.compile(r"(?i)punct|shorten|crc|parity")
_COUNTS_ERRORS = re.compile(r"(?i)err|fail|count")
_MOST_DIGITS = 15  # A float holds only so many decimal digits exactly.


@dataclass(frozen=True)
class TableColumn:
    entries: Entries
    name: str
    number: int
    role: _Role = "candidate"


def columns_of(array: Array) -> list[TableColumn] | Entries:
    """A table's columns, each sorted by the row numbers. If it is no table, all its values."""
    flat = Entries(array.values, array.line_of, descending=array.descending)
    if array.row_lengths is not None and len(array.row_lengths) > 1:
        for grid, headings in _grids(array, array.row_lengths):
            if columns := _ColumnClassifier(array, flat, grid, headings).columns():
                return columns
        # If the whole array is a permutation, none of its numbers can be row numbers.
        holds_each_index_once = not array.list_error and is_permutation(array.values)
        if not holds_each_index_once:
            if listed := _behind_row_numbers(array, flat, array.row_lengths):
                return listed
            _refuse_broken_numbering(array, flat, array.row_lengths)
        if array.is_matrix and array.headings and array.shape:
            grid = np.arange(len(array.values), dtype=np.int32).reshape(array.shape)
            return _ColumnClassifier(array, flat, grid, array.headings).unnumbered()
    if array.list_error:
        raise array.list_error
    if array.is_flag is not None:
        if not array.is_flag.all():
            position = int(np.argmax(array.is_flag != array.is_flag[0]))
            raise InputError(f"{flat.place(position)}: numbers are mixed with frozen and info")
        return replace(flat, form="info-mask", is_certain=True)
    return replace(flat, needs_n=array.is_matrix)


def _grids(array: Array, lengths: NDArray) -> list[tuple[NDArray, tuple[str, ...]]]:
    """Each way in which the values could be a table: a matrix of positions, and its headings."""
    values, count = array.values, len(array.values)
    if values.max() <= 1 and not array.headings:
        return []
    grids = [(grid, array.headings[-grid.shape[1] :]) for grid in _unfolded(values, lengths)]
    if array.shape is None:
        return grids
    rows, width = array.shape
    grid = np.arange(count, dtype=np.int32).reshape(rows, width)
    has_duplicates = count > 1 << 20 or len(np.unique(values)) < count
    is_table = array.is_matrix or array.list_error or has_duplicates
    if 1 < width <= _MOST_COLUMNS and (rows > 2 or is_table):
        if is_table or any(is_counter(values[column]) for column in grid.T):
            grids.append((grid, array.headings))
        if rows > 3 and np.array_equal(values[:width], np.arange(width)):
            grids.append((grid[1:], ()))  # The first row may be pandas' 0, 1, 2 headings.
    if rows <= min(width - 1, _MOST_COLUMNS) and is_table:
        # It may be a table on its side. A wrapped order has no duplicates, so it is not tried.
        grids.insert(len(grids) if rows > 2 else 0, (grid.T, ()))
    return grids


def _unfolded(values: NDArray, lengths: NDArray) -> list[NDArray]:
    """Stacks up a table that is printed as groups of columns side by side, as TS 38.212's is."""
    firsts = np.cumsum(lengths) - lengths
    for skipped in (0, 1) if is_counter(values[firsts]) else (0,):
        for size in (2, 3, 4):
            if ((lengths - skipped) % size).any() or lengths[0] - skipped < 2 * size:
                continue
            positions = np.arange(len(values), dtype=np.int32)
            grid = (np.delete(positions, firsts) if skipped else positions).reshape(-1, size)
            for column in range(size):
                steps = np.diff(values[np.minimum(firsts + skipped + column, len(values) - 1)])
                keys = values[grid[:, column]]
                if (steps == steps[0]).all() and is_permutation(keys):
                    return [grid[np.argsort(keys)]]
    return []


def _behind_row_numbers(array: Array, flat: Entries, lengths: NDArray) -> Entries | None:
    """Reads a wrapped list whose lines start with an address, as in `0: 0 1 2`, `3: 4 8 16`."""
    width, firsts = int(lengths[0]) - 1, np.cumsum(lengths) - lengths
    if len(lengths) == 2 and not array.list_error and len(np.unique(array.values)) > 2 * width:
        return None  # Two rows are too few to show a count.
    if (
        width < 2
        or (lengths[:-1] != width + 1).any()
        or not is_counter(array.values[firsts], width)
    ):
        return None
    return flat.taken(np.delete(np.arange(len(array.values)), firsts))


def _refuse_broken_numbering(array: Array, flat: Entries, lengths: NDArray) -> None:
    """A table with a row missing or cut short must not pass for a list."""
    firsts = np.cumsum(lengths) - lengths
    usual = int(np.bincount(lengths).argmax())
    if usual < 2 or len(lengths) < 2 or array.values.max() <= 1:
        return
    # The columns of a short wrapped list may count by chance, so it needs more evidence.
    is_like_a_list = usual > 2 and len(np.unique(array.values[:1000])) == len(array.values)
    for column in range(min(lengths.min(), 3)):
        keys = array.values[firsts + column]
        steps = np.diff(keys)
        odd = np.flatnonzero(steps != (1 if (steps == 1).sum() >= (steps == -1).sum() else -1))
        is_low = min(keys[:2].min(), keys[-2:].min()) <= 2
        is_offset = column == 0 and len(keys) > 3 and not odd.size
        if not (is_offset or (is_low and len(odd) <= len(steps) // (4 if is_like_a_list else 2))):
            continue
        if (uneven := np.flatnonzero(lengths != usual)).size:
            raise InputError(
                f"{flat.line(firsts[uneven[0]])}: a row of this table has {usual} numbers, "
                f"but this one has {lengths[uneven[0]]}"
            )
        if odd.size:
            row = odd[0] + 1
            raise InputError(
                f"{flat.line(firsts[row])}: row {keys[row]:g} follows row {keys[row - 1]:g}; "
                "a row is missing or is a duplicate"
            )
        if len(keys) > 2 or is_counter(keys):
            raise InputError(
                f"{flat.line(column)}: {keys[0]:g} could be an index or a row's number; "
                "number the rows from 0 or 1 under a heading, or not at all"
            )


class _ColumnClassifier:
    def __init__(self, array: Array, flat: Entries, grid: NDArray, headings: tuple[str, ...]):
        self.array, self.grid, self.flat = array, grid, replace(flat, descending=False)
        self.width = grid.shape[1]
        self.headings = headings if len(headings) == self.width else ("",) * self.width
        self.values = [array.values[positions] for positions in grid.T]
        self.flags = [column for column in range(self.width) if self._is_flag(column)]

    def columns(self) -> list[TableColumn]:
        keys = [
            c for c in range(self.width) if c not in self.flags and is_permutation(self.values[c])
        ]
        counters = [column for column in keys if is_counter(self.values[column])]
        if len(counters) == self.width:  # One must be the order: it may be 0, 1, 2, 3.
            counters.pop()
        if len(self.grid) == 2:  # In two rows, a mask's 0 and 1 look like row numbers.
            keys, counters = keys[:1] + [c for c in keys[1:] if self.values[c].max() > 1], keys[:1]
        orders = [column for column in keys if column not in counters]
        others = [column for column in range(self.width) if column not in keys]
        if not keys:
            return self._listed_with_a_flag()
        ranks = [column for column in orders if _RANK.search(self.headings[column])]
        if not counters or (ranks and len(orders) > 1):
            key = (ranks or orders)[0] if len(orders) > 1 else orders[0]
            orders.remove(key)
        else:
            key = counters[-1]
        rest = self.grid[np.argsort(self.values[key]), 1:].ravel()
        if self.width > 2 and key == 0 and is_permutation(self.array.values[rest]):
            return [TableColumn(self.flat.taken(rest), "", 2)]  # It is one order, wrapped.
        found = [self._column(column, key) for column in orders]
        if len(orders) == 1:
            return found + [self._beside_an_order(column, key, orders[0]) for column in others]
        return found + self._with_roles(others, key)

    def unnumbered(self) -> list[TableColumn]:
        return self._with_roles(range(self.width), None)

    def _with_roles(self, columns: Sequence[int], key: int | None) -> list[TableColumn]:
        """Sets aside the columns that cannot be the code, and sorts all by the column `key`.

        A constant column, such as a count of frames, is no code. Nor are fractions beside a list of
        indices, since they are values for those indices alone.
        """
        fractions = [column for column in columns if holds_fractions(self.values[column])]
        wholes = {column: self.values[column] for column in columns if column not in fractions}
        is_list = any(
            key is None
            or not is_length(len(values))
            or len(np.unique(values)) == len(values) > values.max() / 32
            for values in wholes.values()
        )
        aside = [column for column in columns if not np.ptp(self.values[column])]
        aside += fractions * is_list
        indices = None if key is None else self.values[key]
        aside += _remarks_beside_a_mask(wholes, self.headings, indices)
        if len(set(aside)) == len(columns):
            aside = []
        return [
            self._column(column, key, self._aside(column) if column in aside else "candidate")
            for column in columns
        ]

    def _aside(self, column: int) -> _Role:
        return "named" if self.headings[column] else "unexplained"

    def _listed_with_a_flag(self) -> list[TableColumn]:
        """Reads rows like `14,info` that all have the same word, as a list of that kind."""
        if self.width != 2 or len(self.flags) != 1 or np.ptp(flags := self.values[self.flags[0]]):
            return []
        column = self._column(1 - self.flags[0], None)
        form = "info-list" if flags[0] else "frozen-list"
        return [replace(column, entries=replace(column.entries, form=form))]

    def _beside_an_order(self, column: int, key: int, order: int) -> TableColumn:
        """Which of `key` and `order` is the rank? The one by which this column is sorted."""
        for rank, index in ((key, order), (order, key)):
            ranked = self.values[column][np.argsort(self.values[rank])]
            if (ranked[1:] >= ranked[:-1]).all() or (ranked[1:] <= ranked[:-1]).all():
                is_mask = np.array_equal(np.unique(ranked), [0, 1])
                return self._column(column, index, "candidate" if is_mask else "check")
        index = key if _RANK.search(self.headings[order]) else order
        role = "candidate" if column in self.flags else self._aside(column)
        return self._column(column, index, role)

    def _column(self, column: int, key: int | None, role: _Role = "candidate") -> TableColumn:
        rows = slice(None) if key is None else np.argsort(self.values[key])
        entries = self.flat.taken(self.grid[rows, column])
        if column in self.flags:
            entries = replace(entries, form="info-mask", is_certain=True)
        return TableColumn(entries, self.headings[column], column + 1, role)

    def _is_flag(self, column: int) -> bool:
        if self.array.is_flag is None:
            return False
        is_flag = self.array.is_flag[self.grid[:, column]]
        if is_flag.any() and not is_flag.all():
            position = self.grid[np.argmax(is_flag != (is_flag.mean() > 0.5)), column]
            place = self.flat.line(position)
            raise InputError(f"{place}: column {column + 1} mixes numbers with frozen and info")
        return bool(is_flag[0])


def _remarks_beside_a_mask(
    columns: Mapping[int, NDArray], headings: tuple[str, ...], indices: NDArray | None
) -> list[int]:
    """Those columns of whole numbers that only annotate a mask, such as `punctured` or `weight`.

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
    """Whether the column is just the row numbers written in binary."""
    if indices is None or len(indices) > 1 << _MOST_DIGITS:
        return False
    return values.tolist() == [int(f"{int(index):b}") for index in indices - indices.min()]
