"""What every reader of text returns: a file's arrays, with all that it declares about them."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..limits import MAX_N

MOST_VALUES = 1 << MAX_N
MOST_VARIABLES = 10_000


class Title(NamedTuple):
    number: int
    text: str


class Cut(NamedTuple):
    """A statement such as `Q = Q(Q <= N)`, which keeps only an order's indices below 2^n."""

    line: int
    n: int | None  # None if only running the program would show it.


class NotANumberError(InputError):
    def __init__(self, line: int, token: str) -> None:
        super().__init__(f"line {line}: {quoted(token)} is not a number")
        self.line, self.token = line, token


def quoted(text: str) -> str:
    text = text.strip()
    return repr(text[:40] + "..." * (len(text) > 40))


@dataclass(frozen=True)
class Words:
    """An array's numbers as machine words, which may each pack several bits of a mask."""

    values: Sequence[int]
    widths: int | Sequence[int]  # In bits: one width for all the words, or one for each.
    is_width_stated: bool = True  # If not, the width comes from the count of digits.
    is_string: bool = False  # In "0111" index 0 is on the left; in 0x7 it is on the right.
    is_packed: bool = False  # The words must be packed bits, as they make no sense as numbers.


@dataclass(frozen=True)
class Array:
    values: NDArray  # They are in the order written, row after row.
    line_of: Callable[[int], int] | None = None  # It maps a value's position to its line.
    name: str = ""
    row_lengths: NDArray | None = None  # It is None for a vector.
    headings: tuple[str, ...] = ()  # There is one for each column, or none at all.
    is_flag: NDArray | None = None  # True where the word "frozen" or "info" gave the 0 or 1.
    is_matrix: bool = False  # Its rows are real rows, not one long list that was wrapped.
    descending: bool = False  # The last index is written first, as with `31 downto 0`.
    is_direction_unknown: bool = False  # Its range, and so `descending`, could not be found.
    cut: Cut | None = None
    filled_from: int | None = None  # From this address on, a `case` ROM has only its default.
    guessed_length: int | None = None  # It is set if a `case` ROM would do at several lengths.
    words: Words | None = None
    radix: str = ""  # It is named only if it had to be guessed.
    other_radices: tuple["Array", ...] = ()  # These are the same digits under the other guesses.
    # These errors are kept, not raised, because they matter only if the array is the one wanted.
    damage: InputError | None = None  # It could not be parsed, and `values` are placeholders.
    list_error: InputError | None = None  # It may be a table, but cannot be a plain list.
    change: InputError | None = None  # Another statement changes it.
    misdeclared: InputError | None = None  # It has more or fewer values than are declared.

    @classmethod
    def damaged(cls, name: str, size: int, line: int, damage: InputError) -> "Array":
        return cls(np.broadcast_to(0.0, size), lambda _: line, name, damage=damage)

    @classmethod
    def shaped(cls, values: NDArray, name: str = "") -> "Array":
        """Wraps a NumPy vector or matrix."""
        if values.dtype.kind not in "biuf":
            raise InputError(f"it holds {values.dtype} values, not real numbers")
        # Sums and differences would overflow or wrap round in a narrow or unsigned type.
        values = np.squeeze(values).astype(np.promote_types(values.dtype, np.int32), copy=False)
        if values.ndim <= 1 or values.size == 0:
            return cls(values.ravel(), name=name)
        refusal = InputError(f"its shape is {values.shape}; save a vector, or a numbered table")
        if values.ndim > 2:
            raise refusal
        rows = np.broadcast_to(values.shape[1], len(values))
        return cls(values.ravel(), None, name, rows, is_matrix=True, list_error=refusal)

    @property
    def shape(self) -> tuple[int, int] | None:
        """Its rows and columns, or None if the rows differ in length."""
        lengths = self.row_lengths
        if lengths is None:
            return len(self.values), 1
        return (len(lengths), int(lengths[0])) if lengths.min() == lengths.max() else None

    @property
    def size(self) -> int:
        """How many values it has, or how many bits if its words must be packed bits."""
        if self.words is None or not self.words.is_packed:
            return len(self.values)
        widths = self.words.widths
        return widths * len(self.values) if isinstance(widths, int) else sum(widths)


@dataclass(frozen=True)
class Document:
    arrays: list[Array]
    titles: tuple[Title, ...] = ()
    constants: dict[str, float] = field(default_factory=dict)

    @property
    def numbered_titles(self) -> list[Title]:
        return [line for line in self.titles if re.search(r"(?<![^\W\d])\d", line.text)]

    def with_title_hint(self, error: InputError) -> InputError:
        """Adds to an error of too few numbers that a mistyped row may have passed for a title."""
        if not (lines := self.numbered_titles):
            return error
        fullest = max(lines, key=lambda line: sum(map(str.isdigit, line.text[:200])))
        line = lines[-1] if self.arrays else fullest
        return InputError(f"{error} (line {line.number} was not read as data: {quoted(line.text)})")


def is_counter(column: NDArray, step: int = 1) -> bool:
    """Whether it counts up from 0 or 1, or down to one of them, as row numbers do."""
    rising = column if column[0] <= column[-1] else column[::-1]
    return bool(rising[0] in (0, 1) and (rising[1:] == rising[:-1] + step).all())


def counts_up(column: NDArray) -> bool:
    return bool(column[0] <= column[-1]) and is_counter(column)


def is_permutation(column: NDArray) -> bool:
    """Whether it has each number from 0 or 1 upwards once, in any order."""
    return bool(column.max() in (len(column) - 1, len(column)) and is_counter(np.sort(column)))
