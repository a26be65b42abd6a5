"""Choosing and moving the items of a word. Linters object to the Verilog of Amaranth's shifts."""

from amaranth import Const, Module, Mux, Value

from ..parts import wire


def item(items: Value, number: Value, bits: int = 1) -> Value:
    """Of a power of two of them."""
    for level in reversed(range((len(items) // bits).bit_length() - 1)):
        items = Mux(number[level], items[bits << level :], items[: bits << level])
    return items


def shifted(m: Module, word: Value, places: Value, width: int) -> Value:
    word = word | Const(0, width)
    for level, is_set in enumerate(places):
        word = wire(m, Mux(is_set, word.shift_left(1 << level)[:width], word), "shifted")
    return word


def rotated(m: Module, word: Value, lanes: Value, bits: int, name: str) -> Value:
    """Items of `bits` move up by so many lanes, counted round."""
    for level, is_set in enumerate(lanes):
        word = wire(m, Mux(is_set, word.rotate_left(bits << level), word), f"{name}{1 << level}")
    return word
