"""The cores' edges: framing on the way in, and back-pressure on the way out."""

from collections.abc import Callable, Sequence

from amaranth import Module, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.fifo import SyncFIFOBuffered
from amaranth.lib.wiring import In, Out

from ...ports import Field
from .control import UpDownCounter, ring_counter
from .logic import delayed, wire
from .memory import RamShape, RamWrite, banked_ram, ram
from .stream import beat_layout, can_load, transfers

_RAM_DELAY = 3
# A read of the banks cannot be stopped, so its beat needs a place. So many allow a read each clock.
_AHEAD = 9


class Framer(wiring.Component):
    """Cuts a stream into frames of exactly `beats` beats. Latency: 1.

    `i` has `bits` of `data`, and `last`. `o` has `width` bits of `data`, which `convert` makes from
    those. Both have the `side_band`. If `last` comes early, the frame is filled up with zeros; if
    it does not come, the frame ends by its count. Either way `error` pulses, and the beat after any
    `last` starts a frame. If `rigid`, it takes a beat only while `o` is ready, even when it is
    empty, which saves a gate in the enable of a wide register.
    """

    latency = 1

    def __init__(
        self,
        beats: int,
        bits: int,
        width: int,
        convert: Callable[[Module, Value], Value] | None = None,
        *,
        rigid: bool = False,
        side_band: Sequence[Field] = (),
    ) -> None:
        self._beats, self._convert, self._rigid = beats, convert, rigid
        self._side_band = {field.name: field.width for field in side_band}
        i = stream.Signature(beat_layout(bits, side_band))
        o = stream.Signature(data.StructLayout({"data": width, **self._side_band}))
        super().__init__({"i": In(i), "o": Out(o), "error": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        count = Signal(range(max(self._beats, 2)))
        final = Signal(init=self._beats == 1)
        filling = Signal()
        listening = Signal()
        word = Signal.like(self.o.payload, reset_less=True)
        incoming = self.i.payload.data
        if self._convert:
            # A signal of its own, since Amaranth takes quadratic time over many slices of a slice.
            incoming = self._convert(m, wire(m, incoming, "beat"))

        room = self.o.ready if self._rigid else can_load(self.o)
        accepted = transfers(self.i)
        m.d.comb += [self.i.ready.eq(room & listening), self.o.payload.eq(word)]
        m.d.sync += [
            self.error.eq(accepted & (self.i.payload.last != final)),
            listening.eq(~filling),
        ]
        with m.If(room):
            m.d.sync += [self.o.valid.eq(accepted | filling), word.data.eq(incoming)]
            with m.If(filling):
                m.d.sync += word.data.eq(0)
        for name in self._side_band:  # The zeros that fill a frame up keep that of its last beat.
            with m.If(accepted):
                m.d.sync += word[name].eq(self.i.payload[name])
        with m.If(accepted | (room & filling)):
            short = ~final & (filling | self.i.payload.last)
            m.d.sync += [count.eq(count + 1), filling.eq(short), listening.eq(~short)]
            if self._beats > 1:
                m.d.sync += final.eq(count == self._beats - 2)
            with m.If(final):
                m.d.sync += count.eq(0)
        return m


class MessageQueue(wiring.Component):
    """Holds `frames` messages of `beats` beats, so that the decoder never stalls in mid-frame.

    Pulse `reserve`, which needs `has_room`, before a frame's first beat. Each `beat` that comes
    with `write` leaves on the stream `o`. Latency: 3.
    If `eager`, it reads ahead during a stall too, so that a slow reader meets no gap afterwards.
    """

    latency = 3
    # The clocks from a frame's last beat leaving to `has_room` showing its place.
    turnaround = 2

    def __init__(self, layout: data.StructLayout, beats: int, frames: int, *, eager: bool) -> None:
        self._bits, self._beats, self._frames, self._eager = layout.size, beats, frames, eager
        super().__init__(
            {
                "reserve": In(1),
                "has_room": Out(1, init=1),
                "write": In(1),
                "beat": In(layout),
                "o": Out(stream.Signature(layout)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        # One beat always waits in the output register, so equal pointers mean empty.
        depth = max(2, 1 << (self._beats * self._frames - 1).bit_length())
        writer, reader = ram(m, "beats", self._bits, depth)
        head, tail, fetched = Signal(range(depth)), Signal(range(depth)), Signal(name="fetched")
        advance = can_load(self.o)
        fetch = advance | ~fetched if self._eager else advance
        m.d.comb += [
            writer.addr.eq(head),
            writer.data.eq(self.beat),
            writer.en.eq(self.write),
            reader.addr.eq(tail),
            reader.en.eq(fetch),
        ]
        with m.If(self.write):
            m.d.sync += head.eq(head + 1)
        if self._eager:
            with m.If(~fetched & (head != tail)):
                m.d.sync += [fetched.eq(1), tail.eq(tail + 1)]
        with m.If(advance):
            m.d.sync += [fetched.eq(head != tail), self.o.valid.eq(fetched)]
            with m.If(head != tail):
                m.d.sync += tail.eq(tail + 1)
            with m.If(fetched):
                m.d.sync += self.o.payload.eq(reader.data)
        self._count_frames(m)
        return m

    def _count_frames(self, m: Module) -> None:
        reserved = Signal(range(self._frames + 1))
        left = delayed(m, transfers(self.o) & self.o.payload.last, "left", reset=True)
        with m.If(self.reserve & ~left):
            m.d.sync += [reserved.eq(reserved + 1), self.has_room.eq(reserved != self._frames - 1)]
        with m.Elif(left & ~self.reserve):
            m.d.sync += [reserved.eq(reserved - 1), self.has_room.eq(1)]


class DeepQueue(MessageQueue):
    """A `MessageQueue` for many long frames. A short queue keeps stalls from its RAM banks."""

    latency = _RAM_DELAY + 5

    @staticmethod
    def is_needed(bits: int, beats: int) -> bool:
        """Whether a plain queue of so many beats would be more than one bank."""
        return len(RamShape(bits + 1, 1 << (beats - 1).bit_length()).banks) > 1

    def elaborate(self, platform: object) -> Module:
        m = Module()
        depth = self._beats * self._frames
        beat = delayed(m, self.beat.as_value(), "held_beat")
        write = delayed(m, self.write, "writing", reset=True)
        m.submodules.ahead = fifo = SyncFIFOBuffered(width=len(beat), depth=_AHEAD)

        fetch, taken = Signal(name="fetch"), fifo.r_rdy & fifo.r_en
        stored = UpDownCounter(m, "stored", depth, write, fetch)
        promised = UpDownCounter(
            m, "promised", _AHEAD, fetch, delayed(m, taken, "taken", reset=True)
        )
        m.d.comb += fetch.eq(~stored.is_empty & promised.has_room)
        head, tail = ring_counter(m, "head", depth, write), ring_counter(m, "tail", depth, fetch)
        word = banked_ram(m, "beats", depth, RamWrite(write, head, beat), tail, _RAM_DELAY)
        m.d.comb += [
            fifo.w_data.eq(word),
            fifo.w_en.eq(delayed(m, fetch, "fetched", _RAM_DELAY, reset=True)),
            fifo.r_en.eq(can_load(self.o)),
        ]
        # A register of its own, since the port must not show a memory's X after a reset.
        with m.If(fifo.r_en):
            m.d.sync += self.o.valid.eq(fifo.r_rdy)
        with m.If(taken):
            m.d.sync += self.o.payload.eq(fifo.r_data)
        self._count_frames(m)
        return m
