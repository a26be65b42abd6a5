"""The whole numbers in a frozen-set file, before anything is made of them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..numbertext import Line

Integers = NDArray[np.int64]


@dataclass(frozen=True)
class Entries:
    values: Integers
    lines: Sequence[int] | None = None  # Each value's line, in a text file.
    form: str | None = None  # What the file says that it holds.
    n: int | None = None
    is_certain: bool = False  # polargen wrote it, so nothing needs inferring.
    titles: tuple[Line, ...] = ()  # Lines that were passed over though they hold numbers.

    def place(self, position: int) -> str:
        entry = f"entry {position + 1}"
        return entry if self.lines is None else f"line {self.lines[position]} ({entry})"

    def require_distinct(self) -> None:
        _, firsts = np.unique(self.values, return_index=True)
        if len(firsts) < len(self.values):
            again = int(np.setdiff1d(np.arange(len(self.values)), firsts)[0])
            first = int(np.argmax(self.values == self.values[again]))
            raise InputError(
                f"{self.place(again)}: duplicate index {self.values[again]}; "
                f"it is also at {self.place(first)}"
            )

    def require_within(self, lowest: int, highest: int, why: str) -> None:
        outside = np.flatnonzero((self.values < lowest) | (self.values > highest))
        if outside.size:
            raise InputError(
                f"{self.place(int(outside[0]))}: index {self.values[outside[0]]} is out of range; "
                f"{why} runs from {lowest} to {highest}"
            )


def whole_numbers(numbers: NDArray, lines: Sequence[int] | None = None) -> Entries:
    if numbers.size == 0:
        raise InputError("it holds no indices")
    reals = numbers.astype(np.float64)
    wrong = np.flatnonzero(~((reals == np.rint(reals)) & (reals >= 0) & (reals < 2**53)))
    if wrong.size:
        place, value = Entries(numbers, lines).place(int(wrong[0])), reals[wrong[0]]
        problem = "is out of range" if value == np.rint(value) else "is not a whole number"
        raise InputError(f"{place}: index {value:g} {problem}")
    return Entries(reals.astype(np.int64), lines)


def from_table(table: NDArray, lines: Sequence[int] | None = None) -> Entries | None:
    """If one of the first two columns numbers the rows, the other one, in that order."""
    if len(table) < 3 or table.shape[1] < 2:
        return None
    # A column that is already in order is the likelier numbering.
    for arrange in (np.asarray, np.flip, np.sort):
        for column in (0, 1):
            keys = arrange(table[:, column])
            if keys[0] in (0, 1) and np.array_equal(keys, keys[0] + np.arange(len(keys))):
                rows = np.argsort(table[:, column])
                places = None if lines is None else [lines[row] for row in rows]
                return whole_numbers(table[rows, 1 - column], places)
    return None


def is_length(count: int) -> bool:
    return count >= 2 and count & (count - 1) == 0
