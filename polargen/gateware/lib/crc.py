"""Appending and checking a CRC, a word a clock.

Amaranth's `lib.crc` takes only whole words, and chains its XORs, which fails at thousands of bits.
"""

import numpy as np
from amaranth import Cat, Const, Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...codes.crc import Crc
from .control import first_word, word_counter
from .logic import any_of, bits_to_int, delayed, gated, wire
from .stage import Stage, Times, beats_for, in_turn
from .stream import word_flow


def _register(m: Module, crc: Crc, step: Value, first: Value, word: Value) -> Signal:
    """The check bits, first lowest, of the words since the `first`."""
    checks = Signal(crc.bits, name="checks", reset_less=True)
    # Adding the remainder so far to this word's first bits accounts for all earlier words.
    pending = wire(m, word ^ gated(~first, checks), "pending")
    syndromes = crc.syndromes(len(word) + crc.bits)[: len(pending)]
    rows = (bits_to_int(syndromes >> np.uint64(power) & np.uint64(1)) for power in range(crc.bits))
    with m.If(step):
        m.d.sync += checks.eq(Cat(reversed([_parity(pending, row) for row in rows])))
    return checks


def _parity(value: Value, mask: int) -> Value:
    return Cat(bit for place, bit in enumerate(value) if mask >> place & 1).xor()


class CrcAppender(Stage):
    """From words of a `k`-bit message to words of it and its CRC, with no idle clock. Latency: 1.

    The two widths are equal, or else each holds a whole frame.
    """

    def __init__(self, crc: Crc, k: int, bits_in: int, bits_out: int) -> None:
        self._crc, self._k = crc, k
        self._words = beats_for(k, bits_in)
        self._further = beats_for(k + crc.bits, bits_out) - self._words
        super().__init__(bits_in, bits_out)

    def departures(self, arrivals: Times) -> Times:
        return in_turn(np.append(arrivals, arrivals[[-1] * self._further])) + 1

    def elaborate(self, platform: object) -> Module:
        m = Module()
        incoming, bits_out = self.i.payload.data, len(self.o.payload.data)
        tail = self._k - (self._words - 1) * len(incoming)
        # Bit i is set while the output is word i of those that hold the message's end and the CRC.
        ending = Signal(self._further + 1)
        is_busy = any_of(ending[:-1], 1)
        step = wire(m, self.i.valid & self.i.ready, "step")
        _, final = word_counter(m, step, self._words)
        first = first_word(m, step, final, self._words)
        held = Signal(len(incoming), reset_less=True)
        m.d.comb += self.i.ready.eq(self.has_room & ~is_busy)
        with m.If(self.has_room):
            m.d.sync += [
                self.o.valid.eq(self.i.valid | is_busy),
                ending.eq(Cat(step & final, ending[:-1])),
            ]
        with m.If(step):
            m.d.sync += held.eq(incoming)

        # Zeros in front change nothing, so the CRC reads words that end where the message does.
        shifted = Cat(gated(~first, held[tail:]), incoming[:tail])
        end = Cat(held[:tail], _register(m, self._crc, step, first, shifted))
        words = [gated(now, end[i * bits_out : (i + 1) * bits_out]) for i, now in enumerate(ending)]
        if self._words == 1 and not self._further:
            m.d.comb += self.o.payload.data.eq(end)
        else:
            m.d.comb += self.o.payload.data.eq(any_of([gated(~ending.any(), held), *words], 1))
        return m


class CrcChecker(wiring.Component):
    """From words of a payload, padded with zeros, to words of its `k`-bit message.

    The message's last word waits for the payload's, and comes with `last` and with `failed`.
    Latency: 1.
    """

    def __init__(self, crc: Crc, k: int, bits_in: int, bits_out: int) -> None:
        self._crc, self._k = crc, k
        self._words_in, self._words_out = beats_for(k + crc.bits, bits_in), beats_for(k, bits_out)
        super().__init__(
            {
                "i": In(word_flow(bits_in)),
                "o": Out(word_flow(bits_out)),
                "last": Out(1),
                "failed": Out(1),
            }
        )

    @staticmethod
    def departures(arrivals: Times, words_out: int) -> Times:
        return np.append(arrivals[: words_out - 1], arrivals[-1]) + 1

    def elaborate(self, platform: object) -> Module:
        m = Module()
        step, bits, last_word = self.i.valid, len(self.o.data), self._words_out - 1
        index, final = word_counter(m, step, self._words_in)
        first = first_word(m, step, final, self._words_in)
        # The polynomial has a constant term, so zeros behind the payload keep a remainder nonzero.
        checks = _register(m, self._crc, step, first, self.i.data)

        tail = self._k - last_word * bits
        is_early = wire(m, index < last_word, "is_early") if last_word else Const(0)
        held = Signal(bits, reset_less=True)
        with m.If(step & (is_early | (index == last_word))):
            m.d.sync += held.eq(Cat(self.i.data[:tail], gated(is_early, self.i.data[tail:bits])))
        m.d.comb += [
            self.o.valid.eq(delayed(m, step & (is_early | final), "valid", reset=True)),
            self.o.data.eq(held),
            self.last.eq(delayed(m, final, "ended")),
            self.failed.eq(self.last & checks.any()),
        ]
        return m
