"""Reading the file that `bms:` names: rows of mass and crossover."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..array_text import read_document
from ..array_text.arrays import Array, Document, NotANumberError, is_counter, quoted
from ..errors import InputError
from ..support.text_files import read_text
from . import Bms

MAX_CHANNEL_ROWS = 100_000
_MAX_FILE_BYTES = 16 << 20
_MASS = re.compile(r"(?i)mass|weight")
_CROSSOVER = re.compile(r"(?i)(?<![a-z])cros")
_COLUMN_NAME = re.compile(r"(?i)\b(?:mass|weight|cros)")
_EXPECTED = "expected a mass and a crossover"

Row = tuple[float, float, Array, int]  # A mass, a crossover, and their place, for error messages.


def read_channel_file(path: Path) -> Bms:
    text = read_text(path, _MAX_FILE_BYTES)
    try:
        document = read_document(text, path.suffix.lower())
        rows = _rows(document)
        if not 1 <= len(rows) <= MAX_CHANNEL_ROWS:
            raise _row_count(len(rows)) if rows else document.with_title_hint(_row_count(0))
        for mass, crossover, array, position in rows:
            try:
                Bms.check_row(mass, crossover)
            except InputError as error:
                raise InputError(f"{_place(array, position)}{error}") from None
        try:
            return Bms(tuple(row[:2] for row in rows))
        except InputError as error:
            raise document.with_title_hint(error) from None
    except NotANumberError as error:
        raise InputError(
            f"{path}, line {error.line}: {_EXPECTED}, but {quoted(error.token)} is not a number"
        ) from None
    except InputError as error:
        raise InputError(
            f"{path}{',' if str(error).startswith('line ') else ':'} {error}"
        ) from None


def _rows(document: Document) -> list[Row]:
    arrays = document.arrays
    for line in document.titles:
        if re.search(r"^\W*0?[.,]\d|^\S+[\s,;]+0[.,]\d\S*\s*$", line.text[:200]):
            raise InputError(
                f"line {line.number}: {_EXPECTED}, found {quoted(line.text)}; "
                "put # before it if it is a title"
            )
    for array in arrays:
        if damage := array.damage or array.change or array.misdeclared:
            raise damage
        if len(array.values) > 8 * MAX_CHANNEL_ROWS:
            raise _row_count(len(array.values) // 2)
    if len(arrays) > 1:
        return _from_two_arrays(arrays)
    if not arrays:
        return []
    (array,) = arrays
    titles = [_COLUMN_NAME.findall(line.text[:200]) for line in document.titles]
    titles += [re.findall(r"[^\W\d]+", line.text[:200]) for line in document.titles]
    names: Sequence[str] = array.headings or next(
        (words for words in titles if len(words) == 2 and _named_columns(words)), ()
    )
    pairs = _pairs(array, names)
    values = array.values.tolist()
    rows = [(values[mass], values[crossover], array, mass) for mass, crossover in pairs.tolist()]
    return rows[1:] if rows and rows[0][:2] == (0, 1) else rows  # pandas' names for two columns.


def _from_two_arrays(arrays: list[Array]) -> list[Row]:
    names = [array.name for array in arrays]
    columns = _named_columns(names)
    if columns is None or len(arrays) > 2:
        listed = ", ".join(name or "a list" for name in names[:8])
        raise InputError(f"it holds {listed}; keep one table, or the arrays mass and crossover")
    masses, crossovers = (arrays[column] for column in columns)
    if len(masses.values) != len(crossovers.values):
        raise InputError(
            f"it has {len(masses.values)} masses, but {len(crossovers.values)} crossovers"
        )
    pairs = zip(masses.values.tolist(), crossovers.values.tolist(), strict=True)
    return [(mass, crossover, crossovers, row) for row, (mass, crossover) in enumerate(pairs)]


def _pairs(array: Array, names: Sequence[str]) -> NDArray:
    """The positions of each row's mass and crossover."""
    values, lengths = array.values, array.row_lengths
    positions = np.arange(len(values))
    columns = _named_columns(names)
    if columns == [1, 0] and array.shape and array.shape[1] == 2 and not _is_swapped(values, names):
        columns = None
    if array.is_flag is not None:
        raise InputError(f"{_place(array, int(np.argmax(array.is_flag)))}{_EXPECTED}")
    if array.shape and lengths is not None:
        grid = positions.reshape(array.shape)
        if columns and len(names) == grid.shape[1]:
            return grid[:, columns]
        for table in (grid, grid.T):
            if table.shape[1] == 3 and is_counter(values[table[:, 0]]):
                table = table[:, 1:]
            # Two rows could be a table on its side, or two pairs each; the masses tell.
            if table.shape[1] == 2 and (table is grid or _are_masses(values[table[:, 0]])):
                return table[:, columns or slice(None)]
    if isinstance(array.list_error, NotANumberError) and not array.shape:
        raise array.list_error
    lengths = np.array([len(values)]) if lengths is None else lengths
    if (odd := np.flatnonzero(lengths % 2)).size:
        count, first = lengths[odd[0]], int(lengths[: odd[0]].sum())
        extra = f"column {count} is not explained; give the columns headings"
        found = extra if array.row_lengths is not None and count > 2 else "one of them is missing"
        raise InputError(f"{_place(array, first + count - 1)}{_EXPECTED}, but {found}")
    return positions.reshape(-1, 2)[:, columns if columns and len(names) == 2 else slice(None)]


def _is_swapped(values: NDArray, names: Sequence[str]) -> bool:
    """Whether the masses come second. A title can look like headings, so the values must agree."""
    first, second = (_are_masses(values[column::2]) for column in (0, 1))
    are_both_named = _CROSSOVER.search(names[0]) and _MASS.search(names[1])
    return bool(not first or (second and are_both_named))


def _are_masses(values: NDArray) -> bool:
    return bool(abs(values.sum() - 1) < 1e-3)


def _named_columns(names: Sequence[str]) -> list[int] | None:
    """The columns of the mass and of the crossover, if the headings tell which they are."""
    masses, crossovers = (
        [column for column, name in enumerate(names) if pattern.search(name)]
        for pattern in (_MASS, _CROSSOVER)
    )
    if len(names) == 2 and len(masses + crossovers) == 1:
        return [masses[0], 1 - masses[0]] if masses else [1 - crossovers[0], crossovers[0]]
    return (
        masses + crossovers
        if len(masses) == len(crossovers) == 1 and masses != crossovers
        else None
    )


def _place(array: Array, position: int) -> str:
    return f"line {array.line_of(position)}: " if array.line_of else ""


def _row_count(count: int) -> InputError:
    return InputError(
        f"it has {count} rows of mass and crossover; it needs 1 to {MAX_CHANNEL_ROWS}"
    )
