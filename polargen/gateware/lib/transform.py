"""Multiplying a stream of words by F^⊗n."""

from collections.abc import Sequence

import numpy as np
from amaranth import Cat, Const, Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from .code_tables import ONE_CODE, CodeSource, by_code
from .logic import bits_to_int, delayed, wire
from .memory import DEEPEST_LUT_RAM, RamWrite, ram_word
from .naming import noted
from .phrases import several
from .stage import Times, in_turn
from .stream import through, word_flow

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
        word = wire(m, word ^ (partners & Const(uppers, len(word))), f"butterflies{1 << level}")
        noted(word, f"Butterflies between lanes {1 << level} apart.")
    return word


class Transform(wiring.Component):
    """Transforms frames of `words` words, at up to a word a clock with any gaps.

    With `last_blocks`, a frame is instead blocks of half its words, a quarter and so on, ending in
    two of so many words, as its code has it; each block is transformed by itself. With
    `short_paths`, words from deep memories are registered once more.
    """

    def __init__(
        self,
        lanes: int,
        words: int,
        last_blocks: Sequence[int] = (),
        codes: CodeSource = ONE_CODE,
        *,
        short_paths: bool = False,
    ) -> None:
        self._short_paths, self._last_blocks, self._codes = short_paths, last_blocks, codes
        last_block = min(last_blocks, default=None)
        self._lanes, self._words, self._last_block = lanes, words, last_block or words
        self._spans, self._steps = _spans(words, last_block), _steps(lanes)
        super().__init__({"i": In(word_flow(lanes)), "o": Out(word_flow(lanes))})
        self.about = self._describe(bool(last_block))

    def _describe(self, in_blocks: bool) -> str:
        size, last = self._lanes * self._words, self._lanes * self._last_block
        text = f"""Applies the polar transform to blocks of {"up to " * in_blocks}
            {several(size >> in_blocks, "bit")}, {self._lanes} a clock.

            The transform turns the vector u into its codeword, and is its own inverse. It has a
            level of butterflies for each power of two: bits a and b that lie so far apart become
            a ^ b and b."""
        if in_blocks:
            text += f""" Each run of {size} bits is cut into blocks of a half, a quarter and so on,
                down to two of {last}, and each block is transformed by itself."""
        if len(set(self._last_blocks)) > 1:
            text += " Some codes stop at longer blocks."
        if self._spans:
            text += """ Each span instance is a level that pairs different words. Words may come
                with any gaps, and the output has no ready."""
        if self._steps:
            text += f" The levels within a word take {several(len(self._steps), 'clock')}."
        return text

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
            index = Signal(range(2 * self._spans[-1]), name="index")
            noted(index, "Counts the words as they come.")
            with m.If(valid):
                m.d.sync += index.eq(index + 1)
        blocks = self._last_blocks
        codes = self._codes.queue(m, "codes") if len(set(blocks)) > 1 else None
        for span in reversed(self._spans):
            words = self._words if 2 * span > self._last_block else None
            is_mixed = bool(words and codes and 2 * span <= max(blocks))
            level = WordButterflies(
                self._lanes, span, words, _pause(span, self._short_paths), is_mixed
            )
            if codes and is_mixed:
                is_cut = [int(2 * span > block) for block in blocks]
                m.d.comb += level.is_cut.eq(by_code(m, codes.payload, is_cut, f"cuts{2 * span}"))
            # This is the last level to need the code, and is done before the first needs the next.
            if codes and span == self._last_block:
                m.d.comb += codes.ready.eq(level.ends_frame)
            valid, word = through(m, f"span{span}", level, valid, word)
            m.d.comb += level.i_index.eq(index)
            index = level.o_index
        for levels in self._steps:
            word = delayed(m, butterflies(m, word, levels), f"after_butterflies{1 << levels[-1]}")
        valid = delayed(m, valid, "valid", len(self._steps), reset=True)
        m.d.comb += [self.o.valid.eq(valid), self.o.data.eq(word)]
        return m


class WordButterflies(wiring.Component):
    """One level of a `Transform`. With `words`, the last group in so many passes unchanged."""

    def __init__(
        self, lanes: int, span: int, words: int | None, pause: int, is_mixed: bool
    ) -> None:
        """If `is_mixed`, that is so only for some frames."""
        self._span, self._words, self._pause, self._is_mixed = span, words, pause, is_mixed
        flow = word_flow(lanes)
        indices = {"i_index": In(range(2 * span)), "o_index": Out(range(span))}
        choosing = {"is_cut": In(1), "ends_frame": Out(1)} if is_mixed else {}
        super().__init__({"i": In(flow), "o": Out(flow), **indices, **choosing})
        noted(self.i_index, f"The word's number, modulo {2 * span}.")
        self.module_name = f"butterflies_span{span}"
        self.about = f"""One level of the polar transform, between words that are {span} apart.

            Each group of {2 * span} words is {several(span, "word")} a and then as many b, and
            leaves as a ^ b and then b. Each a leaves as its b arrives. The b words follow one a
            clock, so they are gone before the next group's can come."""
        if words:
            self.about += f" The last group in every {words} words passes unchanged"
            self.about += ", if is_cut is high." if is_mixed else "."

    def elaborate(self, platform: object) -> Module:
        m = Module()
        span, pause, bit = self._span, self._pause, len(self.o_index)
        leaving = Signal(range(self._words or 2 * span), name="leaving")
        noted(leaving, "The number of the next word to leave.")
        write, about = RamWrite(self.i.valid, self.i_index, self.i.data), "A group, by word number."
        stored = ram_word(m, "group", 2 * span, write, leaving[: bit + 1], about=about)
        sending = wire(m, (self.i.valid & self.i_index[bit]) | leaving[bit], "sending")
        with m.If(sending):
            m.d.sync += leaving.eq(leaving + 1)

        partner = Signal.like(self.i.data, name="partner", reset_less=True)
        noted(partner, "The b for the a that is being read, or else zero.")
        m.d.sync += partner.eq(self.i.data)
        is_last_group = leaving[bit + 1 :].all()
        if self._is_mixed:
            is_last_group &= self.is_cut
            m.d.comb += self.ends_frame.eq(leaving.all())
        with m.If(leaving[bit] | is_last_group if self._words else leaving[bit]):
            m.d.sync += partner.eq(0)
        stored = delayed(m, stored, "stored", pause)
        m.d.comb += [
            self.o.valid.eq(delayed(m, sending, "valid", 1 + pause, reset=True)),
            self.o.data.eq(stored ^ delayed(m, partner, "partner_d1", pause)),
            self.o_index.eq(delayed(m, leaving[:bit], "index", 1 + pause)),
        ]
        return m
