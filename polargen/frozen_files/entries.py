"""The numbers of one candidate for the code, in a row, before anything is made of them."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError

Integers = NDArray[np.integer]


class OtherSizeError(InputError):
    """The numbers are whole and sound, but not for the length or the K that was asked for."""


class NeedsLengthError(OtherSizeError):
    """They are a list that could belong to a code of any length."""


@dataclass(frozen=True)
class Entries:
    values: NDArray
    line_of: Callable[[int], int] | None = None  # In a text file.
    form: str | None = None  # What the file says that it holds.
    n: int | None = None
    is_certain: bool = False  # The form is spelt out, and indices start at 0.
    descending: bool = False  # The file says that it starts with its last element.
    encoding: str = ""  # How its digits were taken, where they allow several ways.
    is_guess: bool = False  # That way counts only if it gives a sound code.
    are_words: bool = False  # In binary or hex, as counts never are.
    needs_n: bool = False  # It could be several shorter codes.
    chain: dict[str, Any] = field(default_factory=dict)  # Its CRC and rate matching, if it says.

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
        """With its values as integers, if they can all be indices."""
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
        # More values than the largest one allows must hold a duplicate among the first of them.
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
