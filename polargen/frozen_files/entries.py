"""A vector of numbers that may be the code, with what is known of it before it is interpreted."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError

Integers = NDArray[np.integer]


class OtherSizeError(InputError):
    """The numbers are undamaged, but are not for the N or the K that was asked for."""


class NeedsLengthError(OtherSizeError):
    """The numbers are a list of indices that could belong to a code of any length."""


@dataclass(frozen=True)
class Entries:
    values: NDArray
    line_of: Callable[[int], int] | None = None  # It maps a value's position to its line.
    form: str | None = None  # It is what the file claims to hold, such as "info-list".
    n: int | None = None
    is_certain: bool = False  # The form is spelt out, and indices start at 0.
    descending: bool = False  # The file says that it starts with its last element.
    encoding: str = ""  # It says how the digits were taken, such as "hexadecimal numbers".
    is_guess: bool = False  # The encoding is a guess, which counts only if the code is sound.
    are_words: bool = False  # They are in binary or hex, so they are not counts of errors.
    needs_n: bool = False  # They are a matrix, whose rows could be several shorter codes.
    chain: dict[str, Any] = field(default_factory=dict)  # The CRC, rate matching and bit order.

    def taken(self, positions: NDArray) -> "Entries":
        line_of = self.line_of
        moved = line_of and (lambda position: line_of(int(positions[position])))
        return replace(self, values=self.values[positions], line_of=moved)

    def reversed(self) -> "Entries":
        line_of, last = self.line_of, len(self.values) - 1
        moved = line_of and (lambda position: line_of(last - position))
        return replace(self, values=self.values[::-1], line_of=moved)

    def place(self, position: int) -> str:
        entry = f"entry {position + 1}"
        return entry if self.line_of is None else f"line {self.line_of(position)} ({entry})"

    def line(self, position: int | np.integer) -> str:
        return self.place(int(position)).partition(" (")[0]

    def other_end(self) -> str:
        end, flag = ("0", "--no-frozen") if self.descending else ("N-1", "--frozen")
        return f"if it starts at index {end}, give {flag}-descending"

    def whole(self) -> "Entries":
        """The same entries as integers. It is an error if one of them cannot be an index."""
        values = self.values
        if values.size == 0:
            raise InputError("it holds no indices")
        is_index = (values >= 0) & (values < np.float64(2**31))
        integers = np.where(is_index, values, 0).astype(np.int32)
        is_index &= integers == values
        if not is_index.all():
            position = int(np.argmin(is_index))
            value = float(values[position])
            problem = "is out of range" if value == np.rint(value) else "is not a whole number"
            raise InputError(f"{self.place(position)}: index {value:g} {problem}")
        return replace(self, values=integers)

    def require_distinct(self) -> None:
        # Only max + 1 values can be distinct, so the first duplicate is among the first max + 2.
        values = self.values[: int(self.values.max()) + 2]
        _, firsts = np.unique(values, return_index=True)
        if len(firsts) < len(values):
            is_first = np.zeros(len(values), np.bool_)
            is_first[firsts] = True
            again = int(np.argmin(is_first))
            first = int(np.argmax(values == values[again]))
            raise InputError(
                f"{self.place(again)}: duplicate index {values[again]}; "
                f"it is also at {self.place(first)}"
            )

    def require_within(self, lowest: int, highest: int, why: str) -> None:
        outside = np.flatnonzero((self.values < lowest) | (self.values > highest))
        if outside.size:
            raise InputError(
                f"{self.place(int(outside[0]))}: index {self.values[outside[0]]} is out of range; "
                f"{why} runs from {lowest} to {highest}"
            )


def is_length(count: int) -> bool:
    return count >= 2 and count & (count - 1) == 0
