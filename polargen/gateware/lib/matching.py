"""Rate matching in the encoder, and its undoing in the decoder."""

import numpy as np
from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...codes.matching import RateMatching
from ...decoding.interface import DecoderModel
from . import llr
from .control import word_counter
from .llr import Llrs
from .logic import delayed, gated, wire
from .memory import ram
from .stage import Stage, Times, beats_for, in_turn
from .stream import word_flow


def previous_copy(
    m: Module, latest: Value, index: Value, step: Value, words: int, needed: int
) -> Value:
    """Word `index - words` of a frame, where `latest` is a register that holds word `index - 1`.

    Each `step` moves on by a word. Only the frame's first `needed` words are ever asked for.
    """
    if words == 1:
        return latest
    if words == 2:
        older = Signal(len(latest), name="older", reset_less=True)
        with m.If(step):
            m.d.sync += older.eq(latest)
        return older
    address_bits = max((min(needed, words) - 1).bit_length(), 1)
    depth = 1 << address_bits
    writer, reader = ram(m, "earlier", len(latest), depth)
    # Word i lies at address i + 1, and is read a step ahead.
    m.d.comb += [
        writer.addr.eq(index[:address_bits]),
        writer.data.eq(latest),
        writer.en.eq(step & (index <= depth) if depth < words else step),
        reader.addr.eq((index[:address_bits] + 2)[:address_bits]),
        reader.en.eq(step),
    ]
    return reader.data


class Trimmer(wiring.Component):
    """Drops the shortened or the punctured bits, and moves the rest to the start of a word.

    Latency: 1 if bits have to change lanes, and otherwise 0.
    """

    def __init__(self, matching: RateMatching, lanes: int) -> None:
        self._matching, self._lanes = matching, lanes
        super().__init__({"i": In(word_flow(lanes)), "o": Out(word_flow(lanes)), "last": Out(1)})

    @staticmethod
    def departures(arrivals: Times, matching: RateMatching, lanes: int) -> Times:
        dropped, shift = divmod(matching.first, lanes)
        return arrivals[dropped:][: beats_for(matching.length, lanes)] + (shift > 0)

    def elaborate(self, platform: object) -> Module:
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
    """Sends a codeword's words, and then goes round again until the frame is full. Latency: 1."""

    def __init__(self, matching: RateMatching, lanes: int) -> None:
        self._words, self._sent = matching.size // lanes, beats_for(matching.length, lanes)
        self._tail = matching.length - (self._sent - 1) * lanes
        super().__init__(lanes, lanes)

    def departures(self, arrivals: Times) -> Times:
        return in_turn(np.pad(arrivals, (0, self._sent - self._words), "edge")) + 1

    def elaborate(self, platform: object) -> Module:
        m = Module()
        step = Signal(name="step")
        index, final = word_counter(m, step, self._sent)
        repeating = wire(m, index[self._words.bit_length() - 1 :].any(), "repeating")
        sent = Signal.like(self.o.payload, reset_less=True)
        earlier = previous_copy(m, sent.data, index, step, self._words, self._sent - self._words)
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


def recovered_bits(model: DecoderModel) -> int:
    """The width of a code bit's LLR, once its copies are summed."""
    schedule, copies = model.schedule, model.code.matching.most_copies
    if copies == 1:
        return schedule.llr_bits
    return min((copies * schedule.llr_limit).bit_length() + 1, schedule.internal_bits)


def recovered_reach(model: DecoderModel) -> int:
    """The largest magnitude among a codeword's LLRs."""
    matching, schedule = model.code.matching, model.schedule
    if matching.method == "shorten":
        return schedule.internal_limit
    return min(matching.most_copies * schedule.llr_limit, schedule.internal_limit)


def filled_in(values: Llrs, missing: Value, matching: RateMatching, bits: int) -> Llrs:
    """In the `missing` lanes: zero if they were punctured, and the most if they were shortened."""
    wide = values.widened(bits)
    if matching.method == "puncture":
        return wide.map(lambda plane: plane & ~missing)
    return Llrs(wide.sign & ~missing, [plane | missing for plane in wide.magnitude])


class Aligner(Stage):
    """Moves a punctured frame up by `shift` lanes, so that it fills its last beat. Latency: 0."""

    def __init__(self, lanes: int, planes: int, shift: int) -> None:
        self._lanes, self._shift = lanes, shift
        super().__init__(lanes * planes, lanes * planes)

    def departures(self, arrivals: Times) -> Times:
        return arrivals

    def elaborate(self, platform: object) -> Module:
        m = Module()
        values, kept = Llrs.unpack(self.i.payload.data, self._lanes), self._lanes - self._shift

        def moved(plane: Value) -> Value:
            carried = Signal(self._shift, name="carried", reset_less=True)
            with m.If(self.i.valid & self.i.ready):
                m.d.sync += carried.eq(plane[kept:])
            return Cat(carried, plane[:kept])

        m.d.comb += [
            self.o.payload.data.eq(values.map(moved).pack()),
            self.o.valid.eq(self.i.valid),
            self.i.ready.eq(self.o.ready),
        ]
        return m


class Combiner(Stage):
    """Sums each code bit's copies. Latency: 1.

    A word leaves with its last copy, so a codeword's words leave in a rotated order.
    """

    def __init__(self, model: DecoderModel) -> None:
        matching, lanes = model.code.matching, model.lanes
        self._model = model
        self._words, self._taken = matching.size // lanes, beats_for(matching.length, lanes)
        self._tail = matching.length - (self._taken - 1) * lanes
        super().__init__(lanes * model.schedule.llr_bits, lanes * recovered_bits(model))

    def departures(self, arrivals: Times) -> Times:
        return arrivals[-self._words :] + 1

    def elaborate(self, platform: object) -> Module:
        m = Module()
        model, lanes, early = self._model, self._model.lanes, self._taken - self._words
        limit, copies = model.schedule.llr_limit, model.code.matching.most_copies
        part_bits, sum_bits = ((count * limit).bit_length() for count in (copies - 1, copies))
        step = wire(m, self.i.valid & self.has_room, "step")
        index, final = word_counter(m, step, self._taken)

        register = Signal(lanes * (1 + sum_bits), name="sums", reset_less=True)
        earlier = previous_copy(
            m, register[: lanes * (1 + part_bits)], index, step, self._words, early
        )
        is_repeat = wire(m, index[self._words.bit_length() - 1 :].any(), "is_repeat")
        so_far = Llrs.unpack(wire(m, gated(is_repeat, earlier), "so_far"), lanes)
        real = Cat(Const(-1, self._tail), (~final).replicate(lanes - self._tail))
        new = Llrs.unpack(self.i.payload.data, lanes).widened(part_bits)
        new = Llrs(new.sign, [plane & real for plane in new.magnitude])
        with m.If(step):
            m.d.sync += register.eq(llr.g(m, so_far, new, Const(0, lanes), sum_bits).pack())
        with m.If(self.has_room):
            m.d.sync += self.o.valid.eq(self.i.valid & (index >= early))
        total = Llrs.unpack(register, lanes).saturated(recovered_bits(model) - 1)
        m.d.comb += [self.i.ready.eq(self.has_room), self.o.payload.data.eq(total.pack())]
        return m


def stages_at_once(matching: RateMatching) -> int:
    """The clocks that `recover_at_once` takes."""
    return (matching.most_copies - 1).bit_length()


def recover_at_once(m: Module, model: DecoderModel, frame: Llrs) -> tuple[Llrs, int]:
    """For the unrolled decoder: a whole codeword's LLRs, and the magnitude that they can reach."""
    matching, schedule = model.code.matching, model.schedule
    if matching.method is None:
        return frame, schedule.llr_limit
    size, spare = matching.size, matching.most_copies * matching.size - matching.length
    padding = Const(0, matching.first), Const(0, spare - matching.first)
    values = frame.widened(schedule.llr_limit.bit_length())
    values = values.map(lambda plane: wire(m, Cat(padding[0], plane, padding[1]), "placed"))
    if matching.method == "shorten":
        missing = Const(-1 << matching.length, size).as_unsigned()
        filled = filled_in(values, missing, matching, schedule.internal_bits - 1)
        return filled, schedule.internal_limit
    while values.lanes > size:
        half = beats_for(values.lanes, 2 * size) * size
        gap = Const(0, 2 * half - values.lanes)
        a, b = Llrs(Cat(values.sign, gap), [Cat(plane, gap) for plane in values.magnitude]).halves()
        values = llr.g(m, a, b, Const(0, half), len(a.magnitude) + 1).registered(m, "copies")
    reach = recovered_reach(model)
    return values.saturated(reach.bit_length()), reach
