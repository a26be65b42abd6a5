"""From the words of a codeword to those of the frame that is sent."""

from typing import Any

import numpy as np
from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...codes.matching import RateMatching
from ..parts import delayed, gated, wire, word_flow
from ..stage import Stage, Times, beats_for, in_turn, word_counter
from .echo import echo


class Trimmer(wiring.Component):
    """Drops the shortened or the punctured bits, and moves the rest to the start of a word."""

    def __init__(self, matching: RateMatching, lanes: int) -> None:
        self._matching, self._lanes = matching, lanes
        super().__init__({"i": In(word_flow(lanes)), "o": Out(word_flow(lanes)), "last": Out(1)})

    @staticmethod
    def departures(arrivals: Times, matching: RateMatching, lanes: int) -> Times:
        dropped, shift = divmod(matching.first, lanes)
        return arrivals[dropped:][: beats_for(matching.length, lanes)] + (shift > 0)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        matching, valid, word = self._matching, self.i.valid, self.i.data
        dropped, shift = divmod(matching.first, self._lanes)
        words, kept = matching.size // self._lanes, beats_for(matching.length, self._lanes)
        index, final = word_counter(m, valid, words)
        if matching.method == "shorten":  # The spare bits of its last word are zero already.
            sending, last = valid & (index < kept) if kept < words else valid, index == kept - 1
        elif not shift:
            sending, last = valid & (index >= dropped), final
        else:
            held = Signal(self._lanes - shift, reset_less=True)
            with m.If(valid):
                m.d.sync += held.eq(word[shift:])
            last = delayed(m, valid & final, "flushing", reset=True)
            sending = last | (valid & (index > dropped)) if kept > 1 else last
            word = Cat(held, gated(~last, word[:shift]))
        m.d.comb += [self.o.valid.eq(sending), self.o.data.eq(word), self.last.eq(last)]
        return m


class Repeater(Stage):
    """Sends a codeword's words, and then goes round again until the frame is full."""

    def __init__(self, matching: RateMatching, lanes: int) -> None:
        self._words, self._sent = matching.size // lanes, beats_for(matching.length, lanes)
        self._tail = matching.length - (self._sent - 1) * lanes
        super().__init__(lanes, lanes)

    def departures(self, arrivals: Times) -> Times:
        return in_turn(np.pad(arrivals, (0, self._sent - self._words), "edge")) + 1

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        step = Signal(name="step")
        index, final = word_counter(m, step, self._sent)
        repeating = wire(m, index[self._words.bit_length() - 1 :].any(), "repeating")
        sent = Signal.like(self.o.payload, reset_less=True)
        earlier = echo(m, sent.data, index, step, self._words, self._sent - self._words)
        word = wire(m, Mux(repeating, earlier, self.i.payload.data), "word")
        m.d.comb += [
            step.eq(self.has_room & (self.i.valid | repeating)),
            self.i.ready.eq(self.has_room & ~repeating),
            self.o.payload.eq(sent),
        ]
        with m.If(self.has_room):
            m.d.sync += self.o.valid.eq(step)
        with m.If(step):
            m.d.sync += sent.eq(Cat(word[: self._tail], gated(~final, word[self._tail :]), final))
        return m
