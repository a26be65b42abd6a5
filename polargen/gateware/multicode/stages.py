"""Stages for frames whose length depends on their code. Each word has its frame's `code`."""

from collections.abc import Sequence

import numpy as np
from amaranth import Cat, Const, Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...decoding.multicode import CodeWindow
from ...ports import Field
from ..lib.code_tables import CodeFeed, by_code, code_bits
from ..lib.control import word_counter
from ..lib.llr import Llrs
from ..lib.logic import delayed, gated, item, rotated, select, wire
from ..lib.naming import noted
from ..lib.phrases import items_of
from ..lib.stage import Stage, Times, beats_for, in_turn
from ..lib.stream import word_flow


def code_field(codes: int) -> list[Field]:
    return [Field("code", code_bits(codes), "The frame's code")]


def lanes_below(m: Module, code: Value, counts: Sequence[int], lanes: int, name: str) -> Value:
    """A mask of the lowest lanes, of which each code has its own count."""
    return by_code(m, code, [(1 << count) - 1 for count in counts], name) | Const(0, lanes)


def used_lanes(m: Module, code: Value, last: Value, ends: Sequence[int], lanes: int) -> Value:
    """All of a word's, but in a frame's `last` only those before its code's end."""
    in_last = lanes_below(m, code, [(end - 1) % lanes + 1 for end in ends], lanes, "last_lanes")
    return wire(m, in_last | (~last).replicate(lanes), "used_lanes", "Those within the frame.")


def turned(m: Module, word: Value, code: Value, shifts: Sequence[int], planes: int = 1) -> Value:
    """Each plane's lanes move up by the code's shift, counted round."""
    if not any(shifts):
        return word
    shift, lanes = by_code(m, code, shifts, "shift"), len(word) // planes
    by_lane = rotated(m, Cat(word[lane::lanes] for lane in range(lanes)), shift, planes, "turned")
    return Cat(by_lane[plane::planes] for plane in range(planes))


def moved_up(
    m: Module, step: Value, word: Value, code: Value, shifts: Sequence[int], planes: int = 1
) -> Value:
    """A frame's words, behind its code's shift of zeros. As many must end its last word."""
    if not any(shifts):
        return word
    word = turned(m, word, code, shifts, planes)
    wrapped = lanes_below(m, code, shifts, len(word) // planes, "wrapped_lanes").replicate(planes)
    carried = noted(Signal(len(word), name="carried"), "The last word's top lanes, or zeros.")
    with m.If(step):
        m.d.sync += carried.eq(word & wrapped)
    return wire(m, carried | (word & ~wrapped), "moved")


def width_changer(
    side: str,
    items: Sequence[int],
    taken: int,
    given: int,
    planes: int = 1,
    side_band: Sequence[Field] = (),
) -> dict[str, Stage]:
    """From `taken` items a beat to `given`, for frames of each code's `items`."""
    fields = [*side_band, *code_field(len(items))]
    if taken > given:
        return {f"{side}_narrower": CodeNarrower(items, taken, given, planes, fields)}
    return {f"{side}_widener": CodeWidener(taken, given, planes, fields)} if taken < given else {}


def regrouped(arrivals: Times, items: int, taken: int, given: int) -> Times:
    """When the words of a lone frame leave a `width_changer`."""
    if taken > given:
        return in_turn(np.repeat(arrivals, taken // given)[: beats_for(items, given)]) + 1
    slots = given // taken
    return np.append(arrivals[:-1][slots - 1 :: slots], arrivals[-1]) + (slots > 1)


class CodeNarrower(Stage):
    module_name = "narrower"

    def __init__(
        self, items: Sequence[int], wide: int, narrow: int, planes: int, side_band: Sequence[Field]
    ) -> None:
        self._wide, self._narrow = wide, narrow
        self._last_slots = [(count - 1) % wide // narrow for count in items]
        super().__init__(wide * planes, narrow * planes, side_band)
        self.note_packing(planes, planes)
        self.about = f"""Cuts words of {items_of(wide, planes)} into beats of {narrow}.

            The lowest part leaves first, and a word stays at the input until its last part is
            taken. The frame's code says how much of its last word is used. Latency: 1 clock."""

    def elaborate(self, platform: object) -> Module:
        m, word, wide = Module(), self.i.payload, self._wide
        step, slot = self.step(m), Signal(range(wide // self._narrow), name="slot")
        last_slot = by_code(m, word.code, self._last_slots, "last_slot")
        final = wire(m, word.last & (slot == last_slot), "is_last_beat")
        m.d.comb += self.i.ready.eq(self.has_room & (final | slot.all()))
        planes = (word.data[low : low + wide] for low in range(0, len(word.data), wide))
        parts = (
            wire(m, item(plane, slot, self._narrow), f"part_bit{n}")
            for n, plane in enumerate(planes)
        )
        chosen, beat = Cat(parts), Signal.like(self.o.payload, name="beat", reset_less=True)
        m.d.comb += self.o.payload.eq(beat)
        with m.If(self.has_room):
            m.d.sync += self.o.valid.eq(self.i.valid)
        with m.If(step):
            m.d.sync += slot.eq(gated(~final, slot + 1))
            m.d.sync += beat.eq(Cat(chosen, final, *self.side_band_of(self.i)))
            if "user" in self._side_band:
                m.d.sync += beat.user.eq(gated(final, word.user))
        return m


class CodeWidener(Stage):
    module_name = "widener"

    def __init__(self, narrow: int, wide: int, planes: int, side_band: Sequence[Field]) -> None:
        self._narrow, self._slots = narrow, wide // narrow
        super().__init__(narrow * planes, wide * planes, side_band)
        self.note_packing(planes, planes)
        self.about = f"""Collects beats of {items_of(narrow, planes)} into words of {wide}.

            The first lies lowest. A frame's last beat ends its word, and zeros fill any rest. A
            word leaves 1 clock after its last beat came."""

    def elaborate(self, platform: object) -> Module:
        m, beat, narrow = Module(), self.i.payload, self._narrow
        step = self.step(m)
        place = noted(Signal(self._slots, init=1, name="place"), "The next beat's slot, one-hot.")
        is_full = wire(m, beat.last | place[-1], "is_full")
        slots = [
            Signal.like(beat.data, name=f"slot{n}", reset_less=True) for n in range(self._slots)
        ]
        marks = Signal(len(Value.cast(beat)) - len(beat.data), name="marks", reset_less=True)
        noted(marks, f"Of the latest beat: {', '.join(['last', *self._side_band])}.")
        with m.If(self.has_room):
            m.d.sync += self.o.valid.eq(self.i.valid & is_full)
        with m.If(step):
            m.d.sync += place.eq(Cat(is_full, gated(~is_full, place[:-1])))
            m.d.sync += marks.eq(Cat(beat.last, *self.side_band_of(self.i)))
        for slot, is_due in zip(slots, place, strict=True):
            with m.If(step & is_due):
                m.d.sync += slot.eq(beat.data)
            with m.Elif(step & place[0]):
                m.d.sync += slot.eq(0)
        lows = range(0, len(beat.data), narrow)
        word = Cat(slot[low : low + narrow] for low in lows for slot in slots)
        m.d.comb += [self.i.ready.eq(self.has_room), self.o.payload.eq(Cat(word, marks))]
        return m


class Padder(Stage):
    """Makes a whole mother codeword of LLRs from each frame, a word a clock.

    A frame carries a window of that codeword, which its code sets. The LLRs before the window are
    unknown, and so 0. Those after it are 0 too, unless the code is shortened: then they are known
    to be 0, and get the most positive LLR. The input waits while such words are made up. Latency:
    1 clock.
    """

    def __init__(
        self, windows: Sequence[CodeWindow], size: int, lanes: int, planes_in: int, planes_out: int
    ) -> None:
        self._windows, self._words, self._lanes = windows, size // lanes, lanes
        self._planes = planes_out
        super().__init__(lanes * planes_in, lanes * planes_out, code_field(len(windows)))
        self.note_packing(planes_in, planes_out)

    @staticmethod
    def padded(arrivals: Times, window: CodeWindow, size: int, lanes: int) -> Times:
        """When a lone frame's words leave, at the latest."""
        before = window.first // lanes
        leading = arrivals[0] + np.arange(before)
        words = np.append(leading, arrivals + before)
        return in_turn(np.pad(words, (0, size // lanes - len(words)), "edge")) + 1

    def elaborate(self, platform: object) -> Module:
        m, lanes, windows, beat = Module(), self._lanes, self._windows, self.i.payload
        step = noted(Signal(name="step"), "The output register takes a new value.")
        index, final = word_counter(m, step, self._words)
        is_first = Signal(init=1, name="is_first_word")
        is_due = noted(Signal(name="is_due"), "A later word lies in the window.")
        is_after = noted(Signal(name="is_after"), "The window has ended.")
        is_known = noted(Signal(name="is_known"), "The frame's code is shortened.")
        starts = [window.first // lanes for window in windows]
        opens = by_code(m, beat.code, [int(not start) for start in starts], "starts_at_once")
        inside = wire(m, is_due | (is_first & opens), "is_inside")
        before = by_code(
            m, beat.code, [(start - 1) % self._words for start in starts], "word_before"
        )
        shortens = by_code(
            m, beat.code, [int(each.is_shortened) for each in windows], "is_shortened"
        )
        m.d.comb += [
            step.eq(self.has_room & (self.i.valid | is_after)),
            self.i.ready.eq(self.has_room & inside),
        ]
        with m.If(self.has_room):
            m.d.sync += self.o.valid.eq(step)
        with m.If(step):
            is_over = wire(m, is_after | (inside & beat.last), "is_over")
            m.d.sync += [is_first.eq(final), is_after.eq(is_over & ~final)]
            m.d.sync += is_due.eq(~is_over & (inside | (index == before)))
            m.d.sync += is_known.eq(~final & (is_known | (inside & beat.last & shortens)))

        used = gated(
            inside, used_lanes(m, beat.code, beat.last, [each.length for each in windows], lanes)
        )
        values = Llrs.unpack(beat.data, lanes).widened(1).map(lambda plane: plane & used)
        shifts, planes = [each.first % lanes for each in windows], 1 + len(values.magnitude)
        word = moved_up(m, step, wire(m, values.pack(), "kept"), beat.code, shifts, planes)
        values = Llrs.unpack(word, lanes).widened(self._planes - 1)
        ends = [(each.end - 1) % lanes + 1 if each.is_shortened else lanes for each in windows]
        spare = gated(
            inside & beat.last, ~lanes_below(m, beat.code, ends, lanes, "unshortened_lanes")
        )
        known = wire(m, spare | is_known.replicate(lanes), "known_lanes")
        sent = Signal.like(self.o.payload, name="sent", reset_less=True)
        m.d.comb += self.o.payload.eq(sent)
        with m.If(step):
            m.d.sync += sent.data.eq(
                Cat(values.sign, *(plane | known for plane in values.magnitude))
            )
            m.d.sync += sent.last.eq(final)
            with m.If(is_first):
                m.d.sync += sent.code.eq(beat.code)
        return m


class WindowCutter(wiring.Component):
    """Keeps the window of each mother codeword that the frame's code sends.

    The window moves down to start in lane 0, and zeros fill any rest of its last word. A codeword
    comes in one burst, so each word's successor is at hand. Latency: 2 clocks.
    """

    latency = 2

    def __init__(
        self, windows: Sequence[CodeWindow], size: int, lanes: int, feed: CodeFeed
    ) -> None:
        self._windows, self._words, self._feed = windows, size // lanes, feed
        flow, code = word_flow(lanes), code_bits(len(windows))
        super().__init__({"i": In(flow), "o": Out(flow), "last": Out(1), "code": Out(code)})
        noted(self.last, "With o_valid: this word ends the frame.")

    def elaborate(self, platform: object) -> Module:
        m, windows, lanes, valid = Module(), self._windows, len(self.i.data), self.i.valid
        codes = self._feed.queue(m, "codes")
        index, final = word_counter(m, valid, self._words)
        m.d.comb += codes.ready.eq(valid & final)
        firsts = by_code(m, codes.payload, [each.first // lanes for each in windows], "first_word")
        lasts = by_code(
            m, codes.payload, [(each.end - 1) // lanes for each in windows], "last_word"
        )
        opens = delayed(m, valid & (index == firsts), "opens", reset=True)
        closes = delayed(m, valid & (index == lasts), "closes", reset=True)
        shifts = [each.first % lanes for each in windows]
        word = turned(m, self.i.data, codes.payload, [-shift % lanes for shift in shifts])
        later, code = delayed(m, word, "later"), delayed(m, codes.payload, "later_code")
        used = used_lanes(m, code, closes, [each.length for each in windows], lanes)
        own = lanes_below(m, code, [lanes - shift for shift in shifts], lanes, "own_lanes")
        m.d.sync += [self.o.valid.eq(opens | (self.o.valid & ~self.last)), self.last.eq(closes)]
        joined = select(delayed(m, own, "from_earlier"), delayed(m, later, "earlier"), later)
        m.d.comb += self.o.data.eq(joined & delayed(m, used, "kept_lanes"))
        m.d.comb += self.code.eq(delayed(m, code, "earlier_code"))
        return m
