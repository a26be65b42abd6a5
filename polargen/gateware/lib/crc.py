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
from .naming import block, noted
from .phrases import several
from .stage import Stage, Times, beats_for, in_turn
from .stream import word_flow


def crc_register(parent: Module, crc: Crc, step: Value, first: Value, word: Value) -> Signal:
    """The check bits, first lowest, of the words since the `first`."""
    about = f"""Computes the CRC with the polynomial {crc.terms}, a word a clock.

        The remainder starts at zero with each frame, and a word's lowest bit comes first. Each
        check bit is the XOR of those pending bits that would set it if they came alone."""
    m = block(parent, "crc_register", about)
    checks = Signal(crc.bits, name="checks", reset_less=True)
    noted(checks, "The remainder so far. Bit 0 is the highest power, and is sent first.")
    pending = wire(m, word ^ gated(~first, checks), "pending")
    noted(pending, "Adding the remainder to the word's first bits accounts for all earlier words.")
    syndromes = crc.syndromes(len(word) + crc.bits)[: len(pending)]
    rows = (bits_to_int(syndromes >> np.uint64(power) & np.uint64(1)) for power in range(crc.bits))
    with m.If(step):
        m.d.sync += checks.eq(Cat(reversed([_parity(pending, row) for row in rows])))
    return checks


def _parity(value: Value, mask: int) -> Value:
    return Cat(bit for place, bit in enumerate(value) if mask >> place & 1).xor()


class CrcAppender(Stage):
    """The two widths are equal, or else each holds a whole frame."""

    def __init__(self, crc: Crc, k: int, bits_in: int, bits_out: int) -> None:
        self._crc, self._k = crc, k
        self._words = beats_for(k, bits_in)
        self._further = beats_for(k + crc.bits, bits_out) - self._words
        super().__init__(bits_in, bits_out)
        self.note_packing(1, 1)
        self.about = f"""Appends a CRC of {several(crc.bits, "bit")} to each message of {k}.

            The check bits follow the message's last bit directly, with no idle clock. A frame comes
            as {several(self._words, "word")} and leaves as {self._words + self._further}. Latency:
            1 clock."""

    def departures(self, arrivals: Times) -> Times:
        return in_turn(np.append(arrivals, arrivals[[-1] * self._further])) + 1

    def elaborate(self, platform: object) -> Module:
        m = Module()
        incoming, bits_out = self.i.payload.data, len(self.o.payload.data)
        tail = self._k - (self._words - 1) * len(incoming)
        ending = Signal(self._further + 1)
        noted(ending, "Bit i marks output word i of those with the message's end and the CRC.")
        is_busy = any_of(ending[:-1], 1)
        step = wire(m, self.i.valid & self.i.ready, "step")
        _, final = word_counter(m, step, self._words)
        first = first_word(m, step, final, self._words)
        held = Signal(len(incoming), reset_less=True)
        noted(held, "The latest word of the message.")
        m.d.comb += self.i.ready.eq(self.has_room & ~is_busy)
        with m.If(self.has_room):
            m.d.sync += [
                self.o.valid.eq(self.i.valid | is_busy),
                ending.eq(Cat(step & final, ending[:-1])),
            ]
        with m.If(step):
            m.d.sync += held.eq(incoming)

        shifted = wire(m, Cat(gated(~first, held[tail:]), incoming[:tail]), "aligned")
        noted(shifted, "The CRC reads words that end with the message. Leading zeros do no harm.")
        end = Cat(held[:tail], crc_register(m, self._crc, step, first, shifted))
        words = [gated(now, end[i * bits_out : (i + 1) * bits_out]) for i, now in enumerate(ending)]
        if self._words == 1 and not self._further:
            m.d.comb += self.o.payload.data.eq(end)
        else:
            m.d.comb += self.o.payload.data.eq(any_of([gated(~ending.any(), held), *words], 1))
        return m


class CrcChecker(wiring.Component):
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
        noted(self.last, "With o_valid: this word ends the message.")
        noted(self.failed, "With last: the CRC does not match.")
        self.about = f"""Checks each frame's CRC of {several(crc.bits, "bit")}, and passes on the
            message without it.

            The input is the message of {several(k, "bit")}, its CRC, and zeros to fill the last
            word. That leaves a remainder of zero only if the CRC matches. The message's last word
            waits for the last input word, so that it leaves with the verdict. Latency: 1 clock."""

    @staticmethod
    def departures(arrivals: Times, words_out: int) -> Times:
        return np.append(arrivals[: words_out - 1], arrivals[-1]) + 1

    def elaborate(self, platform: object) -> Module:
        m = Module()
        step, bits, last_word = self.i.valid, len(self.o.data), self._words_out - 1
        index, final = word_counter(m, step, self._words_in)
        first = first_word(m, step, final, self._words_in)
        # The polynomial has a constant term, so zeros behind the payload keep a remainder nonzero.
        checks = crc_register(m, self._crc, step, first, self.i.data)

        tail = self._k - last_word * bits
        is_early = Const(0)
        if last_word:
            is_early = wire(m, index < last_word, "is_early")
            noted(is_early, "The message goes on beyond this word.")
        held = Signal(bits, reset_less=True)
        noted(held, "The latest word of the message, with any CRC bits cleared.")
        with m.If(step & (is_early | (index == last_word))):
            m.d.sync += held.eq(Cat(self.i.data[:tail], gated(is_early, self.i.data[tail:bits])))
        m.d.comb += [
            self.o.valid.eq(delayed(m, step & (is_early | final), "valid", reset=True)),
            self.o.data.eq(held),
            self.last.eq(delayed(m, final, "ended")),
            self.failed.eq(self.last & checks.any()),
        ]
        return m
