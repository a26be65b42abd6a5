"""Multiplying a stream of words by F^⊗n."""

import numpy as np
from amaranth import Cat, Const, Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from .logic import bits_to_int, delayed, wire
from .memory import DEEPEST_LUT_RAM, RamWrite, ram_word
from .stage import Times, in_turn
from .stream import word_flow

_LEVELS_PER_CLOCK = 5


def _spans(words: int, last_block: int | None) -> list[int]:
    """The distances at which whole words are combined."""
    largest_block = words // 2 if last_block else words
    return [1 << level for level in range(largest_block.bit_length() - 1)]


def _pause(span: int, short_paths: bool) -> int:
    return int(short_paths and 2 * span > DEEPEST_LUT_RAM)


def _steps(lanes: int) -> list[range]:
    """The levels inside a word, grouped by clock."""
    levels = range(lanes.bit_length() - 1)
    return [levels[first : first + _LEVELS_PER_CLOCK] for first in levels[::_LEVELS_PER_CLOCK]]


def butterflies(m: Module, word: Value, levels: range) -> Value:
    """Those levels of the transform, within one word and with no register."""
    for level in levels:
        uppers = bits_to_int(not lane >> level & 1 for lane in range(len(word)))
        partners = Cat(word[1 << level :], Const(0, 1 << level))
        word = wire(m, word ^ (partners & Const(uppers, len(word))), f"level{level}")
    return word


class Transform(wiring.Component):
    """Transforms frames of `words` words, at up to a word a clock with any gaps.

    With `last_block`, a frame is instead blocks of half its words, a quarter and so on, ending in
    two of `last_block` words; each block is transformed by itself. With `short_paths`, words from
    deep memories are registered once more.
    """

    def __init__(
        self, lanes: int, words: int, last_block: int | None = None, *, short_paths: bool = False
    ) -> None:
        self._short_paths = short_paths
        self._lanes, self._words, self._last_block = lanes, words, last_block or words
        self._spans, self._steps = _spans(words, last_block), _steps(lanes)
        super().__init__({"i": In(word_flow(lanes)), "o": Out(word_flow(lanes))})

    @staticmethod
    def departures(
        arrivals: Times,
        lanes: int,
        words: int,
        last_block: int | None = None,
        *,
        short_paths: bool = False,
    ) -> Times:
        for span in reversed(_spans(words, last_block)):
            arrivals = in_turn(arrivals[np.arange(words) | span]) + 1 + _pause(span, short_paths)
        return arrivals + len(_steps(lanes))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        valid, word = self.i.valid, self.i.data
        if self._spans:
            index = Signal(range(self._words))
            with m.If(valid):
                m.d.sync += index.eq(index + 1)
        for span in reversed(self._spans):
            valid, index, word = self._across_words(m, span, valid, index, word)
        for levels in self._steps:
            word = butterflies(m, word, levels)
            valid, word = delayed(m, valid, "valid", reset=True), delayed(m, word, "word")
        m.d.comb += [self.o.valid.eq(valid), self.o.data.eq(word)]
        return m

    def _across_words(
        self, m: Module, span: int, valid: Value, index: Value, word: Value
    ) -> tuple[Value, Value, Value]:
        """Turn `span` words a and `span` words b into a ^ b and b.

        Each a leaves as its b arrives. The b words then leave one a clock, so they are gone before
        the next group's b words can come.
        """
        bit = span.bit_length() - 1
        leaving = Signal(len(index), name=f"span{span}_leaving")
        write = RamWrite(valid, index[: bit + 1], word)
        stored = ram_word(m, f"span{span}", 2 * span, write, leaving[: bit + 1])
        sending = wire(m, (valid & index[bit]) | leaving[bit], f"span{span}_sending")
        with m.If(sending):
            m.d.sync += leaving.eq(leaving + 1)

        unpaired = leaving[bit]
        if 2 * span > self._last_block:
            unpaired |= leaving[bit + 1 :].all()
        partner = Signal(self._lanes, name=f"span{span}_partner", reset_less=True)
        m.d.sync += partner.eq(word)
        with m.If(unpaired):
            m.d.sync += partner.eq(0)
        pause = _pause(span, self._short_paths)
        stored = delayed(m, stored, f"span{span}_stored", pause)
        return (
            delayed(m, sending, f"span{span}_valid", 1 + pause, reset=True),
            delayed(m, leaving, f"span{span}_index", 1 + pause),
            wire(m, stored ^ delayed(m, partner, f"span{span}_late", pause), f"span{span}_word"),
        )
