"""The cores' edges: framing on the way in, and back-pressure on the way out."""

from collections.abc import Callable
from typing import Any

from amaranth import Cat, Module, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.fifo import SyncFIFOBuffered
from amaranth.lib.wiring import In, Out

from .control import UpDownCounter, ring_counter
from .logic import delayed
from .memory import RamShape, RamWrite, banked_ram, ram
from .stream import beat_stream

_RAM_DELAY = 3
# Beats on their way from the banks, which cannot be stopped. Enough for a beat every clock.
_AHEAD = 9


class Framer(wiring.Component):
    """Cuts a stream into frames of exactly `beats` beats. Latency: 1.

    A frame that `last` ends early is filled up with zeros; one that lacks `last` ends by its count.
    Either way `error` pulses, and the beat after any `last` starts a frame.
    `convert` turns a beat, with `last` on top, into the `width` bits that are passed on.
    If `rigid`, it moves only while its sink is ready, which takes a gate out of a wide enable.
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
    ) -> None:
        self._beats, self._bits, self._convert, self._rigid = beats, bits, convert, rigid
        super().__init__(
            {"i": In(beat_stream(bits)), "o": Out(stream.Signature(width)), "error": Out(1)}
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        count = Signal(range(max(self._beats, 2)))
        final, filling, listening = (
            Signal(init=self._beats == 1),
            Signal(),
            Signal(name="listening"),
        )
        word = Signal.like(self.o.payload, reset_less=True)
        incoming = self.i.payload.data[: self._bits]
        if self._convert:
            # The signal itself, since Amaranth takes quadratic time over many slices of a slice.
            incoming = self._convert(m, self.i.payload.as_value())

        room = self.o.ready if self._rigid else ~self.o.valid | self.o.ready
        accepted = self.i.valid & self.i.ready
        m.d.comb += [self.i.ready.eq(room & listening), self.o.payload.eq(word)]
        m.d.sync += [
            self.error.eq(accepted & (self.i.payload.last != final)),
            listening.eq(~filling),
        ]
        with m.If(room):
            m.d.sync += [self.o.valid.eq(accepted | filling), word.eq(incoming)]
            with m.If(filling):
                m.d.sync += word.eq(0)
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

    Pulse `reserve`, which needs `has_room`, before a frame's beats are written. Latency: 3.
    If `eager`, it reads ahead during a stall too, so that a slow reader meets no gap afterwards.
    """

    latency = 3
    # From a frame's last beat leaving to `has_room` showing its place.
    turnaround = 2

    def __init__(self, bits: int, beats: int, frames: int, *, user: bool, eager: bool) -> None:
        self._bits, self._beats, self._frames, self._eager = bits, beats, frames, eager
        self._marks = ["last", "user"] if user else ["last"]
        super().__init__(
            {
                "reserve": In(1),
                "has_room": Out(1, init=1),
                "write": In(1),
                "data": In(bits),
                **dict.fromkeys(self._marks, In(1)),
                "o": Out(beat_stream(bits, user=user)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        # One beat always waits in the output register, so equal pointers mean empty.
        depth = max(2, 1 << (self._beats * self._frames - 1).bit_length())
        writer, reader = ram(m, "beats", self._bits + len(self._marks), depth)
        head, tail, fetched = Signal(range(depth)), Signal(range(depth)), Signal(name="fetched")
        advance = ~self.o.valid | self.o.ready
        fetch = advance | ~fetched if self._eager else advance
        marks = enumerate(self._marks, start=self._bits)
        m.d.comb += [
            writer.addr.eq(head),
            writer.data[: self._bits].eq(self.data),
            *(writer.data[place].eq(getattr(self, mark)) for place, mark in marks),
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
                self._load_output(m, reader.data)
        self._count_frames(m)
        return m

    def _load_output(self, m: Module, word: Value) -> None:
        marks = enumerate(self._marks, start=self._bits)
        m.d.sync += [
            self.o.payload.data.eq(word[: self._bits]),
            *(self.o.payload[mark].eq(word[place]) for place, mark in marks),
        ]

    def _count_frames(self, m: Module) -> None:
        reserved = Signal(range(self._frames + 1))
        left = delayed(m, self.o.valid & self.o.ready & self.o.payload.last, "left", reset=True)
        with m.If(self.reserve & ~left):
            m.d.sync += [reserved.eq(reserved + 1), self.has_room.eq(reserved != self._frames - 1)]
        with m.Elif(left & ~self.reserve):
            m.d.sync += [reserved.eq(reserved - 1), self.has_room.eq(1)]


class DeepQueue(MessageQueue):
    """A `MessageQueue` in banks, which no stall reaches: a short queue follows them."""

    latency = _RAM_DELAY + 5

    @staticmethod
    def is_needed(bits: int, beats: int) -> bool:
        """Whether a plain queue of so many beats would be more than one bank."""
        return len(RamShape(bits + 1, 1 << (beats - 1).bit_length()).banks) > 1

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        depth = self._beats * self._frames
        beat = Cat(self.data, *(getattr(self, mark) for mark in self._marks))
        beat, write = delayed(m, beat, "beat"), delayed(m, self.write, "writing", reset=True)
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
            fifo.r_en.eq(~self.o.valid | self.o.ready),
        ]
        # A register of its own, since the port must not show a memory's X after a reset.
        with m.If(fifo.r_en):
            m.d.sync += self.o.valid.eq(fifo.r_rdy)
        with m.If(taken):
            self._load_output(m, fifo.r_data)
        self._count_frames(m)
        return m
