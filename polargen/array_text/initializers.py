"""Making an `Array` of a variable's declaration and its literal, or its assigned elements."""

from dataclasses import dataclass, field, replace

import numpy as np

from ..errors import InputError
from .addresses import AddressMap
from .array_literals import Literal
from .arrays import MOST_VALUES, Array, Words
from .declarations import Declaration
from .memory_images import are_bit_strings
from .numerals import Numeral, as_float
from .tokens import Tokens

FEWEST_ELEMENTS = 4


def assemble(literal: Literal, declared: Declaration, tokens: Tokens) -> Array | None:
    """None if the value is one plain number, as in `N = 1024`."""
    numerals, places = _as_bits(literal), literal.tokens
    is_scalar = literal.is_scalar
    if not numerals or (is_scalar and numerals[0].width < 2):
        return None
    is_verilog = any("'" in tokens.texts[place][:-1].lstrip("'") for place in places[:1])
    is_verilog |= is_scalar and tokens.texts[places[0]][0] == "'" != tokens.texts[places[0]][-1]
    descending = declared.descending
    if descending is None:
        descending = is_verilog and (is_scalar or literal.is_joined)

    if (order := _address_order(literal, declared, tokens)) is not None:
        # A descending array is kept last index first, just as if it had no addresses.
        order = order[::-1] if descending and literal.addresses else order
        numerals, places = [numerals[i] for i in order], [places[i] for i in order]
    values = np.array([as_float(numeral.value) for numeral in numerals])
    array = Array(values, lambda position: tokens.line(places[position]), declared.name)
    if order is None and len(literal.row_ends) > 1:
        lengths = np.diff(literal.row_ends, prepend=0)
        array = replace(array, row_lengths=lengths, is_matrix=literal.is_matrix)
    words = _words(numerals, declared, is_scalar, literal.is_joined)
    if words and is_scalar and (is_verilog or declared.descending is not None):
        words = replace(words, is_string=True)
    array = replace(array, words=words, descending=descending)
    return replace(array, misdeclared=_misdeclared(array, declared))


def _as_bits(literal: Literal) -> list[Numeral]:
    """0110 could be a decimal number or four bits. All the items together settle which."""
    numerals = literal.numerals
    if not all(numeral.binary or numeral.width for numeral in numerals):
        return numerals
    bits = [numeral.binary for numeral in numerals if numeral.binary]
    shapes = {(each.width, not int(each.value) >> each.width - 1) for each in bits}
    is_quoted = len(numerals) == 1 and numerals[0].is_string
    if literal.is_joined or is_quoted or are_bit_strings(list(shapes)):
        return [numeral.binary or numeral for numeral in numerals]
    return numerals


def _address_order(literal: Literal, declared: Declaration, tokens: Tokens) -> list[int] | None:
    """For each address, the position of its value in the literal. None if it is just a list."""
    span, default = declared.span, literal.default
    line = literal.tokens[-1]
    if default is not None and span is None:
        raise InputError(f"line {tokens.line(line)}: its other values need a declared range")
    if literal.addresses:
        span = literal.addresses.span(span)
        tokens.room.take(span.stop, tokens.line(line))
        return literal.addresses.positions(span, default).tolist()
    if default is None or span is None:
        return None
    tokens.room.take(len(span), tokens.line(line))
    return [*range(default), *[default] * (len(span) - default)]


def _words(
    numerals: list[Numeral], declared: Declaration, is_scalar: bool, is_joined: bool
) -> Words | None:
    values = [numeral.value for numeral in numerals]
    widths = [numeral.width for numeral in numerals]
    is_stated = all(numeral.is_width_stated for numeral in numerals)
    width = max(widths)
    given = declared.word_bits or (is_scalar and declared.size) or 0
    if given and not is_stated:
        width, is_stated = given, True
    elif min(widths) == 0:
        return None
    integers = [value for value in values if isinstance(value, int) and not value >> width]
    if width < 2 or len(integers) < len(values):
        return None
    is_string = is_joined or all(numeral.is_string for numeral in numerals)
    is_ragged = is_string and min(widths) not in (0, width)
    is_packed = is_scalar or is_ragged or max(integers) > MOST_VALUES
    return Words(integers, widths if is_ragged else width, is_stated, is_string, is_packed)


def _misdeclared(array: Array, declared: Declaration) -> InputError | None:
    count, words = len(array.values), array.words
    bits = replace(array, words=words and replace(words, is_packed=True)).size
    if declared.size not in (None, count, bits):
        assert array.line_of is not None
        held = f"{array.size} bits" if words and words.is_packed else f"{count} entries"
        return InputError(
            f"line {array.line_of(count - 1)}: wrong length; {array.name} is declared with "
            f"{declared.size}, but has {held}"
        )
    return None


@dataclass
class ElementAssignments:
    """An array that is set one element at a time, as in `rom[3] = 1; rom[4] = 0;`."""

    tokens: Tokens
    declared: Declaration
    places: list[int] = field(default_factory=list)  # These are the values' tokens.
    addresses: list[int | float] = field(default_factory=list)

    def add(self, address: int | float, place: int) -> None:
        self.addresses.append(address)
        self.places.append(place)

    def array(self, default: int | None = None) -> Array | None:
        """None if the elements are too few or all alike, as when registers are reset.

        `default` is the token of the value that all other addresses have.
        """
        tokens, name = self.tokens, self.declared.name
        places = self.places + ([] if default is None else [default])
        numerals = [tokens.numerals[place] for place in places]
        if len(self.addresses) < FEWEST_ELEMENTS:
            return None
        if len({numeral.value for numeral in numerals}) < 2:
            is_a_run = max(self.addresses) - min(self.addresses) < len(self.addresses)
            why = f"only some elements of {name} are set here, and nothing is evaluated"
            return None if is_a_run else self.damaged(f"line {tokens.line(places[0])}: {why}")
        literal = Literal(numerals, places, opener="[")
        literal.default = None if default is None else len(self.places)
        literal.addresses = AddressMap(lambda position: tokens.line(places[position]))
        try:
            for position, address in enumerate(self.addresses):
                literal.addresses.put(address if isinstance(address, int) else -1, position)
            return assemble(literal, replace(self.declared, descending=False), tokens)
        except InputError as error:
            return self.damaged(str(error))

    def damaged(self, why: str) -> Array:
        line = self.tokens.line(self.places[0])
        return Array.damaged(self.declared.name, len(self.places), line, InputError(why))
