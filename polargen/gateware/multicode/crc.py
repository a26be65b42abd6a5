"""Appending and checking the CRC of messages whose length depends on their code."""

from collections.abc import Sequence

import numpy as np
from amaranth import Cat, Const, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...codes.crc import Crc
from ..lib.code_tables import by_code, code_bits
from ..lib.crc import crc_register
from ..lib.logic import any_of, delayed, gated, shifted, wire
from ..lib.naming import noted
from ..lib.phrases import several
from ..lib.stage import Stage, Times, beats_for, in_turn
from ..lib.stream import record, registered, transfers, word_flow
from .stages import code_field, moved_up, used_lanes


class CodeCrcAppender(Stage):
    module_name = "crc_appender"

    def __init__(self, crc: Crc, ks: Sequence[int], bits: int) -> None:
        self._crc, self._ks = crc, ks
        super().__init__(bits, bits, code_field(len(ks)))
        self.note_packing(1, 1)
        self.about = f"""Appends a CRC of {several(crc.bits, "bit")} to each message.

            The check bits follow the message's last bit directly, wherever its code puts that.
            Only the data leave, since the next stage counts words. Latency: 2 clocks."""

    @staticmethod
    def appended(arrivals: Times, k: int, crc: Crc, bits: int) -> Times:
        further = beats_for(k + crc.bits, bits) - len(arrivals)
        return in_turn(np.pad(arrivals, (0, further), "edge")) + 2

    def elaborate(self, platform: object) -> Module:
        m, beat, bits = Module(), self.i.payload, len(self.i.payload.data)
        tails = [(k - 1) % bits + 1 for k in self._ks]
        further = [beats_for(tail + self._crc.bits, bits) - 1 for tail in tails]
        word = wire(m, beat.data & used_lanes(m, beat.code, beat.last, self._ks, bits), "message")
        aligned = moved_up(m, transfers(self.i), word, beat.code, [bits - tail for tail in tails])
        fields = {"word": word, "aligned": aligned, "last": beat.last, "code": beat.code}
        words = registered(m, self.i, "taken", record(m, "taking", **fields))
        noted(words.payload, aligned="The words end with the message. Leading zeros do no harm.")
        taken, step = words.payload, wire(m, transfers(words), "step")

        first = Signal(init=1, name="is_first_word")
        ending = Signal(max(further) + 1, name="ending")
        noted(ending, "Bit i marks output word i of those with the message's end and the CRC.")
        owed = noted(Signal(max(*further, 1), name="owed"), "A 1 for each of those yet to come.")
        held = Signal(bits, name="held", reset_less=True)
        tail = Signal(max(tails).bit_length(), name="tail", reset_less=True)
        noted(tail, "The message's bits in its last word.")
        own_tail = by_code(m, taken.code, tails, "own_tail")
        own_words = by_code(m, taken.code, [(1 << count) - 1 for count in further], "further_words")
        m.d.comb += words.ready.eq(self.has_room & ~owed[0])
        with m.If(self.has_room):
            m.d.sync += [self.o.valid.eq(words.valid | owed[0]), held.eq(gated(step, taken.word))]
            m.d.sync += ending.eq(Cat(step & taken.last, gated(owed[0], ending)))
            m.d.sync += owed.eq(owed[1:] | gated(step & taken.last, own_words))
        with m.If(step):
            m.d.sync += [first.eq(taken.last), tail.eq(own_tail)]
        checks = crc_register(m, self._crc, step, first, taken.aligned)
        width = bits * len(ending)
        end = (
            Cat(Const(0, tails[0]), checks)
            if len(set(tails)) == 1
            else shifted(m, checks, tail, width)
        )
        parts = (gated(now, end[i * bits : (i + 1) * bits]) for i, now in enumerate(ending))
        m.d.comb += self.o.payload.data.eq(any_of([held, *parts], bits))
        return m


class CodeCrcChecker(wiring.Component):
    module_name, latency = "crc_checker", 2

    def __init__(self, crc: Crc, ks: Sequence[int], bits: int) -> None:
        self._crc, self._ks = crc, ks
        flow = word_flow(bits)
        super().__init__(
            {
                "i": In(flow),
                "i_last": In(1),
                "i_code": In(code_bits(len(ks))),
                "o": Out(flow),
                "last": Out(1),
                "failed": Out(1),
            }
        )
        noted(self.last, "With o_valid: this word ends the message.")
        noted(self.failed, "With last: the CRC does not match.")
        self.about = f"""Checks each frame's CRC of {several(crc.bits, "bit")}, and passes on the
            message without it.

            The input is a message as long as its code says, its CRC, and zeros to fill the last
            word. That leaves a remainder of zero only if the CRC matches. The message's last word
            waits for the last input word, so that it leaves with the verdict. Latency: 2 clocks."""

    def elaborate(self, platform: object) -> Module:
        m, bits = Module(), len(self.i.data)
        last_words = [(k - 1) // bits for k in self._ks]
        index = Signal(
            range(beats_for(max(self._ks) + self._crc.bits, bits) + 1), name="word_index"
        )
        with m.If(self.i.valid):
            m.d.sync += index.eq(gated(~self.i_last, index + 1))
        is_end = index == by_code(m, self.i_code, last_words, "last_message_word")
        ends = delayed(m, is_end, "ends_message")
        step = delayed(m, self.i.valid, "step", reset=True)
        word, final = delayed(m, self.i.data, "word"), delayed(m, self.i_last, "is_last_word")
        used = used_lanes(m, delayed(m, self.i_code, "code"), ends, self._ks, bits)

        first = Signal(init=1, name="is_first_word")
        is_past = noted(Signal(name="is_past"), "The word has no bit of the message.")
        held = Signal(bits, name="held", reset_less=True)
        noted(held, "The latest word of the message, with any CRC bits cleared.")
        with m.If(step):
            m.d.sync += [first.eq(final), is_past.eq((is_past | ends) & ~final)]
            with m.If(~is_past):
                m.d.sync += held.eq(word & used)
        # The polynomial has a constant term, so zeros behind the payload keep a remainder nonzero.
        checks = crc_register(m, self._crc, step, first, word)
        m.d.comb += [
            self.o.valid.eq(delayed(m, step & (final | ~(is_past | ends)), "valid", reset=True)),
            self.o.data.eq(held),
            self.last.eq(delayed(m, final, "ended")),
            self.failed.eq(self.last & checks.any()),
        ]
        return m
