"""Choosing among a file's arrays and columns: the one that the user names, or the one that fits."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from ..array_text.arrays import MOST_VALUES, Array
from ..codes.transform import bit_reversal
from ..errors import InputError
from .entries import NeedsLengthError, OtherSizeError, is_length
from .fitting import Fit, WantedCode, best_fit, fit
from .packed_masks import as_packed, encodings_of, is_a_run
from .readings import Reading
from .table_columns import TableColumn, columns_of

_MOST_CANDIDATES = 256
_MOST_NAMES_SHOWN = 8

_NAMES_A_SET = re.compile(r"(?i)fro?z|info")
_WIDEST_CONSTANT = 64
_MOST_UNPACKED = 256
_FEWEST_IN_A_TABLE = 16


@dataclass(frozen=True)
class ArrayChoice:
    fit: Fit
    name: str  # It is the variable's or the column's name, and may be empty.
    source: str = ""  # It names the array or column, if the file holds more than one.
    notes: list[str] = field(default_factory=list)
    array: Array | None = None
    stated_k: int | None = None  # It comes from a `K = 512` in the file.
    stated_length: int | None = None


@dataclass(frozen=True)
class _Candidate:
    label: str
    size: int
    read: Callable[[WantedCode], ArrayChoice]
    length: int  # This is the longest code that it could give, and so the cost of trying it.
    could_be_a_code: bool = True
    is_named: bool = False


def choose(arrays: list[Array], wanted: WantedCode) -> ArrayChoice:
    variable = wanted.hints.variable
    if not arrays:
        raise InputError("it holds no indices")
    named = _called(variable, arrays) if variable else []
    has_names = len(arrays) > 1 or (arrays[0].name and arrays[0].row_lengths is None)
    if variable and has_names and not named:
        names = _listed([_label(array, arrays) for array in arrays[:_MOST_CANDIDATES]])
        raise InputError(f"it holds {names}; name one of them with --frozen-variable")
    pool = named or arrays
    if len(pool) > 1:
        pool = _plausible(pool, wanted.n, has_k=wanted.has_k)
    if len(pool) > _MOST_CANDIDATES:
        raise InputError(f"it holds {len(pool)} arrays; name one of them with --frozen-variable")

    def candidate(array: Array) -> _Candidate:
        label, column = _label(array, pool), None if named else variable
        source = label if len(arrays) > 1 else ""
        # Tried as indices, a packed mask of another size would look like a damaged list.
        taken = (len(pool) > 1 and as_packed(array, wanted.n)) or array
        indices = np.empty(0) if taken.words and taken.words.is_packed else array.values
        return _Candidate(
            label,
            array.size,
            lambda wanted: _read(taken, wanted, column, source),
            _longest_code(indices, taken.size, wanted.n),
            _could_be_a_code(array, wanted.n),
            _is_named(array),
        )

    choice = _the_one_that_fits(list(map(candidate, pool)), wanted, "arrays")
    if not named and (objection := _objection_to(choice, arrays, wanted)):
        raise InputError(
            f"{objection}; to take it as it is written, give --frozen-variable {choice.name}"
        )
    return choice


def _objection_to(choice: ArrayChoice, arrays: list[Array], wanted: WantedCode) -> str | None:
    """Why an array that fits may still not be the whole code, or None if there is no reason."""
    chosen = choice.array
    if chosen and chosen.change:
        return str(chosen.change)
    if chosen and choice.name:
        is_a_code = _is_named(chosen) or as_packed(chosen, wanted.n)
        if len(arrays) > 1 and _only_counts(chosen) and not is_a_code:
            return f"it holds no code but {choice.name}, which looks like a counter"
        if _is_a_limit(chosen):
            return f"it holds no code but {choice.name}, which looks like a limit"
    is_confirmed = wanted.has_k or len(choice.fit.reading.merit) > 1 << 16
    for array in () if is_confirmed else arrays[:_MOST_CANDIDATES]:
        if _could_be_the_rest(array, choice.fit.reading):
            other = _label(array, arrays) or "another list"
            return f"{other} could hold more indices of {choice.source}"
    return None


def _read(array: Array, wanted: WantedCode, variable: str | None, source: str) -> ArrayChoice:
    if array.damage:
        raise array.damage
    if array.cut and not wanted.n:
        wanted = replace(wanted, n=array.cut.n)
    columns = columns_of(array)
    if not isinstance(columns, list):
        try:
            found = best_fit(encodings_of(array, columns, wanted.n), wanted)
        except OtherSizeError:
            raise
        except InputError as error:
            raise array.misdeclared or error from None
        return ArrayChoice(found, array.name, source, _notes(array, found, wanted), array)
    if array.misdeclared:
        raise array.misdeclared

    def candidate(column: TableColumn) -> _Candidate:
        label = f"column {column.number}" + (f" ({column.name})" if column.name else "")
        place = " of ".join(filter(None, (label * (len(columns) > 1), source)))
        return _Candidate(
            label,
            len(column.entries.values),
            lambda wanted: ArrayChoice(
                fit(column.entries, wanted), column.name, place, array=array
            ),
            _longest_code(column.entries.values, len(column.entries.values), wanted.n),
        )

    if variable and len(columns) > 1:
        for column in columns:
            if variable.lower() in (column.name.lower(), str(column.number)):
                return candidate(column).read(wanted)
        names = _listed([candidate(column).label for column in columns])
        raise InputError(f"it holds {names}; give --frozen-variable a heading or a number")
    for column in columns:
        if column.role == "unexplained":
            raise InputError(
                f"{column.entries.line(0)}: cannot tell what {candidate(column).label} holds; give "
                f"it a heading, or name the code's with --frozen-variable {columns[0].number}"
            )
    pool = [candidate(column) for column in columns if column.role == "candidate"]
    choice = _the_one_that_fits(pool, wanted, "columns")
    choice.notes.extend(
        f"Took {candidate(column).label} for a remark."
        for column in columns
        if column.role == "named"
    )
    return choice


def _notes(array: Array, found: Fit, wanted: WantedCode) -> list[str]:
    """A wrong declared size is an error, unless the user's --n or --k confirms what is there."""
    if array.misdeclared is None:
        return []
    is_checked = wanted.has_k if found.reading.is_list else wanted.n
    if not is_checked or array.words:
        raise array.misdeclared
    return [f"Went by the options, against {array.misdeclared}."]


def _the_one_that_fits(candidates: list[_Candidate], wanted: WantedCode, kind: str) -> ArrayChoice:
    """All that fit must give the same code, and none that fails may be the one that was meant."""
    if len(candidates) == 1:
        return candidates[0].read(wanted)
    fits: list[tuple[_Candidate, ArrayChoice]] = []
    failures: list[tuple[_Candidate, InputError]] = []
    advice = "name one of them with --frozen-variable"
    everything = f"it holds the {kind} {_listed([each.label for each in candidates])}"
    work = 0
    for candidate in candidates:
        if work > MOST_VALUES >> 1:
            raise InputError(f"{everything}; {advice}")
        try:
            choice = candidate.read(wanted)
            fits.append((candidate, choice))
            work += len(choice.fit.reading.merit)
        except InputError as failure:
            failures.append((candidate, failure))
            work += candidate.length
    if not fits:
        candidate, error = max(failures, key=lambda failure: failure[0].size)
        raise InputError(f"{error} ({everything}, and none fits; this is about {candidate.label})")

    # A set says more than an order does, and the words frozen and info leave no doubt.
    fits.sort(key=lambda pair: (not pair[1].fit.entries.is_certain, not pair[1].fit.reading.is_set))
    (chosen, choice), is_reversed = fits[0], wanted.hints.bit_reversed
    rivals = [
        each
        for each, other in fits[1:]
        if not choice.fit.agrees_with(other.fit, is_reversed)
        or (kind == "arrays" and choice.fit.k != other.fit.k and not chosen.is_named)
    ]
    if rivals and not choice.fit.entries.is_certain:
        names = _listed([each.label for each in (chosen, *rivals)])
        raise InputError(f"it holds the {kind} {names}, which give different codes; {advice}")
    for candidate, error in failures if not choice.fit.entries.is_certain else ():
        is_serious = 2 * candidate.size > chosen.size and candidate.could_be_a_code
        if isinstance(error, NeedsLengthError):
            is_serious |= candidate.is_named
            is_in_doubt = is_serious and not _goes_with(candidate, choice, wanted)
        else:
            is_in_doubt = is_serious and not isinstance(error, OtherSizeError)
        if is_in_doubt:
            raise InputError(
                f"{error} ({everything}, and this is about {candidate.label}; to pass over it, "
                f"{advice})"
            )
    return choice


def _goes_with(candidate: _Candidate, choice: ArrayChoice, wanted: WantedCode) -> bool:
    """Whether, at the chosen code's length, it is that code again or plainly has another K."""
    try:
        other = candidate.read(replace(wanted, n=choice.fit.n))
    except InputError as error:
        return isinstance(error, OtherSizeError)
    return choice.fit.agrees_with(other.fit, wanted.hints.bit_reversed)


def _longest_code(values: NDArray, size: int, n: int | None) -> int:
    last_index = values.max(initial=0, where=values <= MOST_VALUES)
    return max(size, 1 << n if n else int(last_index))


def _called(variable: str, arrays: list[Array]) -> list[Array]:
    exact = [array for array in arrays if _answers_to(array, variable)]
    return exact or [array for array in arrays if array.name.lower() == variable.lower()]


def _answers_to(array: Array, variable: str) -> bool:
    if variable.isdigit() and array.line_of and len(array.values) and array.row_lengths is None:
        return variable == str(array.line_of(0))
    return variable in (array.name, array.name.rpartition(".")[2])


def _label(array: Array, others: list[Array]) -> str:
    is_unique = array.name and sum(other.name == array.name for other in others[:1000]) < 2
    if is_unique or not array.line_of or not len(array.values):
        return array.name
    return f"{array.name or 'the list'} (line {array.line_of(0)})"


def _listed(names: list[str]) -> str:
    more = len(names) - _MOST_NAMES_SHOWN
    return ", ".join(name[:40] for name in names[:_MOST_NAMES_SHOWN]) + (
        f" and {more} more" if more > 0 else ""
    )


def _could_be_the_rest(array: Array, reading: Reading) -> bool:
    """Whether the array could hold more of the list's indices, as when a program joins the two."""
    if array.damage or not reading.is_list or not len(array.values):
        return False
    indices, listed = array.values - np.float64(reading.base or 0), reading.form == "info-list"
    if not ((indices >= 0) & (indices < len(reading.merit)) & (indices == np.rint(indices))).all():
        return False
    lacking = np.flatnonzero(reading.merit != listed)
    is_a_part = len(np.unique(indices)) == len(indices) < len(lacking)
    is_new = bool(is_a_part and np.isin(indices, lacking).all())
    return is_new and reading.is_as_sound_with(indices.astype(int).tolist())


def _plausible(arrays: list[Array], n: int | None, has_k: bool) -> list[Array]:
    """Drops the arrays that are unlikely to be the code, such as counters and CRC polynomials."""
    # The few words of a packed mask can look like those, so its name or its bits must spare it.
    by_name = len(arrays) > _MOST_UNPACKED or any(map(_is_named, arrays))
    # But a sync word's bits can pass for a mask. Beside a plain list, only K tells them apart.
    if not (by_name or has_k):
        by_name = not all(each.words or _only_counts(each) or as_packed(each, n) for each in arrays)
    is_spared = _is_named if by_name else lambda array: as_packed(array, n)
    for is_unlikely in (_only_counts, _is_short, _is_another_table):
        arrays = [array for array in arrays if not is_unlikely(array) or is_spared(array)] or arrays
    # A word such as 0xC000 stays if it is as wide as the rest: it may be half of a mask.
    widest = max((array.size for array in arrays if not _is_a_limit(array)), default=0)
    arrays = [
        array
        for array in arrays
        if not (_is_a_limit(array) and widest and (array.size < widest or not array.values.any()))
    ]
    # Beside a likely array, a machine word is a polynomial or a test vector.
    if any(_is_likely(array) and _could_be_a_code(array, n) for array in arrays):
        arrays = [array for array in arrays if not _is_a_constant(array)]
    if any(map(_is_named, arrays)):
        return [array for array in arrays if _is_named(array) or not _is_a_message(array)]
    return arrays


def _is_a_limit(array: Array) -> bool:
    """Whether it is one word such as 0x7FFF, 0x8000 or 0, without frozen or info in its name."""
    if not array.words or len(array.values) != 1 or _is_named(array):
        return False
    return is_a_run(array.words.values[0], array.size)


def _is_named(array: Array) -> bool:
    """Whether it has frozen or info in its name."""
    return _NAMES_A_SET.search(array.name) is not None


def _could_be_a_code(array: Array, n: int | None) -> bool:
    """If it could not, it is some other table of the program's, and its errors do not matter."""
    if array.damage or array.words:
        return not (array.words and len(array.values) > 64 and not array.words.is_packed)
    most = max(len(array.values), 1 << n) if n else MOST_VALUES
    values = array.values
    if array.is_matrix and array.shape and array.shape[0] == array.shape[1] and values.max() <= 1:
        return False  # It is a generator matrix.
    is_index = (values >= 0) & (values <= most) & ((values <= 1) | (values == np.rint(values)))
    return bool(np.count_nonzero(is_index) > 0.75 * len(values))


def _only_counts(array: Array) -> bool:
    """Whether it goes in equal steps, as `1:4` does."""
    if array.damage or len(array.values) < 2:
        return False
    steps = np.diff(array.values.astype(float))
    return bool((steps == steps[0]).all())


def _is_short(array: Array) -> bool:
    """Programs are full of short arrays and narrow constants, and many would pass for a code."""
    fewest = 3 if array.damage else 16 if array.words and array.words.is_packed else 5
    return array.size < fewest


def _is_another_table(array: Array) -> bool:
    """Whether it is the bit-reversal table, or only rises or falls, as error rates do."""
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
    if _is_named(array) or len(array.values) < _FEWEST_IN_A_TABLE:
        return _is_named(array)
    return bool(array.values.max() <= 1 or len(np.unique(array.values)) > 0.9 * len(array.values))


def _is_a_message(array: Array) -> bool:
    """Whether it is bits, but not as many as a mask has: a test message or a polynomial."""
    is_bits = not array.damage and not array.words and bool(np.isin(array.values, (0, 1)).all())
    return is_bits and not is_length(array.size) and "mask" not in array.name.lower()


def _is_a_constant(array: Array) -> bool:
    is_a_word = array.words is not None and len(array.values) == 1
    return is_a_word and array.size <= _WIDEST_CONSTANT and not _is_named(array)
