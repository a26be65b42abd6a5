"""From the arms of a `case` to a ROM for each signal that they set."""

from dataclasses import replace

import numpy as np

from ..errors import InputError
from .arrays import Array
from .declarations import Declaration
from .elements import FEWEST_ELEMENTS, Elements
from .numerals import Numeral, as_float
from .tokens import Tokens

_WIDEST_ADDRESS = 16


class Arms:
    def __init__(self, tokens: Tokens) -> None:
        self.tokens = tokens
        self.defaults: dict[str, int] = {}  # Their tokens.
        self.all_ones: dict[str, int] = {}  # Where a signal gets `'1`.
        self._signals: dict[str, Elements] = {}
        self._label_count = 0
        self._widths: set[int] = set()

    def count(self, labels: list[Numeral]) -> None:
        self._label_count += len(labels)
        self._widths |= {label.width for label in labels}

    def set(self, name: str, labels: list[Numeral], value: int) -> None:
        """`value` is a token. With no labels, it is the default."""
        if (rom := self._signals.get(name)) is None:
            self.tokens.room.count_signal()
            rom = self._signals[name] = Elements(self.tokens, Declaration(name))
        for label in labels:
            rom.add(label.value, value)
        if not labels:
            self.defaults[name] = value

    def roms(self) -> list[Array]:
        return [rom for name in self._signals if (rom := self._rom(name))]

    def _rom(self, name: str) -> Array | None:
        rom, default, numerals = self._signals[name], self.defaults.get(name), self.tokens.numerals
        if len(rom.places) < FEWEST_ELEMENTS:
            return None
        line = self.tokens.line(rom.places[0])
        if len(rom.places) < self._label_count:
            return rom.damaged(f"line {line}: some arms of this case do not set {name}")
        if name in self.all_ones and any(numerals[place].value > 1 for place in rom.places):
            line = self.tokens.line(self.all_ones[name])
            return rom.damaged(f"line {line}: a word of '1 bits is not read; write its digits out")
        if default is None:
            return rom.array()
        values, other = {numerals[place].value for place in rom.places}, numerals[default].value
        if values == {other}:
            return None
        if {other, *values} <= {0, 1}:
            return self._mask(rom, default, len(values) > 1)
        change = InputError(
            f"line {self.tokens.line(default)}: the default could be one more value of {name}"
        )
        array = rom.array()
        return array and replace(array, change=None if other in (0, *values) else change)

    def _mask(self, rom: Elements, default: int, has_both_bits: bool) -> Array | None:
        name, first, last = rom.declared.name, min(rom.addresses), max(rom.addresses)
        width = max(self._widths) if len(self._widths) == 1 else 0
        if not 0 < width <= _WIDEST_ADDRESS:
            if has_both_bits:
                return rom.array()
            # The labels do not show the mask's length, but they list some of its indices.
            indices = np.array(list(map(as_float, rom.addresses)))
            return Array(indices, lambda position: self.tokens.line(rom.places[position]), name)
        # An address bus may be wider than the code. A whole mask ends at the code's last index,
        # and so does a list of information indices.
        length = 1 << width
        end, guess = int(min(last + 1, length)), None
        is_whole = has_both_bits and len(rom.addresses) == last + 1
        if end.bit_count() == 1 and (is_whole or first > 0):
            # But the default may go on with the last index's bit, as a longer code would.
            numerals, place = self.tokens.numerals, rom.places[rom.addresses.index(last)]
            if end < length and numerals[place].value == numerals[default].value:
                guess = end
            else:
                length = end
        elif 2 * end <= length:
            guess = length
        array = replace(rom, declared=Declaration(name, range(length))).array(default)
        return array and replace(array, filled_from=end, guessed_length=guess)
