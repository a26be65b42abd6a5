"""The part of the stream kit that knows a frame's length: width changers and a queue.

Stages stand in a chain between a port and a core's datapath. Each says when its words leave, and a
core's latency is worked out from that.
"""

from collections.abc import Mapping, Sequence

import numpy as np
from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.fifo import SyncFIFOBuffered
from amaranth.lib.wiring import In, Out
from numpy.typing import NDArray

from ...ports import Field
from .control import word_counter
from .logic import gated, wire
from .stream import Stream, beat_layout, can_load, connect

Times = NDArray[np.int64]  # For each word of a frame, the clock in which it passes.
Chain = Mapping[str, "Stage"]


def beats_for(items: int, per_beat: int) -> int:
    return -(-items // per_beat)


def in_turn(ready: Times) -> Times:
    """When words pass that go one a clock, each no sooner than it is `ready`."""
    places = np.arange(len(ready))
    return np.maximum.accumulate(ready - places) + places


class Stage(wiring.Component):
    """Takes whole frames on the stream `i` and gives them on `o`. Both are of `beat_layout`.

    It counts a frame's words itself, so `last` means nothing on `i`. An item of several bits is
    bit-sliced: a word is `planes` runs, each with the same bit of every item.
    """

    def __init__(self, bits_in: int, bits_out: int, side_band: Sequence[Field] = ()) -> None:
        self._side_band = [field.name for field in side_band]
        i, o = (stream.Signature(beat_layout(bits, side_band)) for bits in (bits_in, bits_out))
        super().__init__({"i": In(i), "o": Out(o)})

    def departures(self, arrivals: Times) -> Times:
        """When the words of a lone frame leave, if `o` is always ready."""
        raise NotImplementedError

    @property
    def has_room(self) -> Value:
        return can_load(self.o)

    def side_band_of(self, end: Stream) -> list[Value]:
        return [end.payload[name] for name in self._side_band]


def departures(chain: Chain, arrivals: Times) -> Times:
    for stage in chain.values():
        arrivals = stage.departures(arrivals)
    return arrivals


def chained(m: Module, source: Stream, chain: Chain) -> Stream:
    """Add the stages behind the stream `source`, and return the last stream."""
    for name, stage in chain.items():
        m.submodules[name] = stage
        connect(m, source, stage.i)
        source = stage.o
    return source


def regrouping(items: int, taken: int, given: int, side_band: Sequence[Field] = ()) -> Chain:
    """From `taken` bits a beat to `given`. One divides the other, or the wider holds a frame."""
    if taken > given:
        return {"narrower": Narrower(items, taken, given, side_band=side_band)}
    return {"widener": Widener(items, taken, given, side_band=side_band)} if taken < given else {}


class Narrower(Stage):
    """Cuts words into beats, and drops those that hold only padding. Latency: 1.

    Each beat has its word's side band, except that `user`, a frame's verdict, comes with `last`.
    """

    def __init__(
        self, items: int, wide: int, narrow: int, planes: int = 1, side_band: Sequence[Field] = ()
    ) -> None:
        self._wide, self._narrow, self._planes = wide, narrow, planes
        self._beats = beats_for(items, narrow)
        self._slots = min(beats_for(wide, narrow), self._beats)
        super().__init__(wide * planes, narrow * planes, side_band)

    def departures(self, arrivals: Times) -> Times:
        return in_turn(np.repeat(arrivals, self._slots)[: self._beats]) + 1

    def elaborate(self, platform: object) -> Module:
        m = Module()
        wide, narrow = self._wide, self._narrow
        step = wire(m, self.i.valid & self.has_room, "step")
        index, final = word_counter(m, step, self._beats)
        slot = index[: (self._slots - 1).bit_length()]
        used_up = final | slot.all() if self._slots < self._beats else final
        m.d.comb += self.i.ready.eq(self.has_room & used_up)

        parts = []
        for start in range(0, wide * self._planes, wide):
            part = Cat(self.i.payload.data[start : start + wide], Const(0, narrow << len(slot)))
            for level in reversed(range(len(slot))):
                half = narrow << level
                part = wire(m, Mux(slot[level], part[half : 2 * half], part[:half]), "part")
            parts.append(part[:narrow])
        beat = Signal.like(self.o.payload, reset_less=True)
        m.d.comb += self.o.payload.eq(beat)
        with m.If(self.has_room):
            m.d.sync += self.o.valid.eq(self.i.valid)
        with m.If(step):
            m.d.sync += beat.eq(Cat(*parts, final, *self.side_band_of(self.i)))
            if "user" in self._side_band:
                m.d.sync += beat.user.eq(gated(final, self.i.payload.user))
        return m


class Widener(Stage):
    """Shifts beats into words, and pads the last with zeros. Latency: 1, from a word's last beat.

    A word has the side band of its last beat. The first word's lowest `skipped` beats are not
    filled, and may hold anything.
    """

    def __init__(
        self,
        items: int,
        narrow: int,
        wide: int,
        planes: int = 1,
        skipped: int = 0,
        side_band: Sequence[Field] = (),
    ) -> None:
        self._narrow, self._wide, self._planes, self._skipped = narrow, wide, planes, skipped
        self._beats = beats_for(items, narrow)
        self._slots = min(beats_for(wide, narrow), skipped + self._beats)
        super().__init__(narrow * planes, wide * planes, side_band)

    def departures(self, arrivals: Times) -> Times:
        filled = arrivals[:-1][self._slots - 1 - self._skipped :: self._slots]
        return np.append(filled, arrivals[-1]) + 1

    def elaborate(self, platform: object) -> Module:
        m = Module()
        narrow, slots = self._narrow, self._slots
        step = wire(m, self.i.valid & self.has_room, "step")
        index, final = word_counter(m, step, self._beats, self._skipped)
        whole_words, spare_beats = divmod(self._skipped + self._beats, slots)
        slot_bits = (slots - 1).bit_length()
        is_full = final | index[:slot_bits].all() if whole_words + spare_beats > 1 else final
        m.d.comb += self.i.ready.eq(self.has_room)
        with m.If(self.has_room):
            m.d.sync += self.o.valid.eq(self.i.valid & is_full)

        # A short last word is shifted in lower down, so that it too ends up at the bottom.
        is_short = wire(m, index[slot_bits:] == whole_words, "is_short") if spare_beats else None
        words = []
        for plane in range(self._planes):
            word = Signal(slots * narrow, name=f"word{plane}", reset_less=True)
            beat = self.i.payload.data[plane * narrow : (plane + 1) * narrow]
            shifted = Cat(word[narrow:], beat)
            if is_short is not None:
                entry, end = (spare_beats - 1) * narrow, spare_beats * narrow
                entering = Mux(is_short, beat, shifted[entry:end])
                shifted = Cat(shifted[:entry], entering, gated(~is_short, shifted[end:]))
            with m.If(step):
                m.d.sync += word.eq(shifted)
            words.append(Cat(word, Const(0, self._wide))[: self._wide])
        incoming = Cat(final, *self.side_band_of(self.i))
        marks = Signal(len(incoming), reset_less=True)
        with m.If(step):
            m.d.sync += marks.eq(incoming)
        m.d.comb += self.o.payload.eq(Cat(*words, marks))
        return m


class Queue(Stage):
    """Holds at least `words` words, where a steady port meets a bursty datapath. Latency: 2.

    It does not store `last`, so a stage or a datapath that counts must follow it.
    """

    def __init__(self, bits: int, words: int, side_band: Sequence[Field] = ()) -> None:
        # One word waits in the read port, and a memory of 2^n needs no logic to wrap round.
        self._depth = 1 + (1 << max(words - 2, 3).bit_length())
        super().__init__(bits, bits, side_band)

    def departures(self, arrivals: Times) -> Times:
        return arrivals + 2

    def elaborate(self, platform: object) -> Module:
        m = Module()
        taken, given = (Cat(end.payload.data, *self.side_band_of(end)) for end in (self.i, self.o))
        m.submodules.fifo = fifo = SyncFIFOBuffered(width=len(taken), depth=self._depth)
        m.d.comb += [
            fifo.w_data.eq(taken),
            fifo.w_en.eq(self.i.valid),
            self.i.ready.eq(fifo.w_rdy),
            given.eq(fifo.r_data),
            self.o.valid.eq(fifo.r_rdy),
            fifo.r_en.eq(self.o.ready),
        ]
        return m
