"""The cores' edges: framing on the way in, and back-pressure on the way out."""

from amaranth import Module, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from . import llr
from .control import UpDownCounter, ring_counter
from .logic import delayed, wire
from .memory import RamShape, RamWrite, banked_ram, ram
from .naming import block, noted
from .phrases import packing_of, several
from .stage import Queue, Times
from .stream import beat_layout, can_load, transfers

# A beat that may be a tail waits so many clocks for a config beat. It is a power of two.
TAIL_TIMEOUT = 256
_RAM_DELAY = 3
# A read of the banks cannot be stopped, so its beat needs a place. So many allow a read each clock.
_AHEAD = 9


class Saturator(wiring.Component):
    def __init__(self, lanes: int, bits: int) -> None:
        self._bits = bits
        super().__init__({"i_data": In(8 * lanes), "o_data": Out(bits * lanes)})
        noted(self.i_data, "A two's complement byte for each LLR, the first lowest.")
        noted(self.o_data, packing_of(lanes, bits))
        self.about = f"""Clips each LLR from a byte to +/-{(1 << bits - 1) - 1}, as a sign and a
            magnitude.

            A sign of 1 means that the code bit is more likely 1. There is no register here."""
        if lanes > 1:
            self.about += f"""

                From here on LLRs are bit-sliced, so that one operator on a vector serves all
                lanes. Lane j has its sign in o_data[j], and bit b of its magnitude in
                o_data[{lanes} * (b + 1) + j]. Likewise, byte_bit3[j] is bit 3 of byte j."""

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.d.comb += self.o_data.eq(llr.from_bytes(m, self.i_data, self._bits).pack())
        return m


class Framer(wiring.Component):
    """Cuts a stream into frames of exactly `beats` beats.

    If `rigid`, it takes a beat only while `o` is ready, even when it is empty, which saves a gate
    in the enable of a wide register.
    """

    latency = 1

    def __init__(self, beats: int, bits: int, *, rigid: bool = False) -> None:
        self._beats, self._rigid = beats, rigid
        i = stream.Signature(beat_layout(bits))
        o = stream.Signature(data.StructLayout({"data": bits}))
        super().__init__({"i": In(i), "o": Out(o), "error": Out(1)})
        self._count = noted(Signal(range(max(beats, 2)), name="count"), "The frame's beats so far.")
        self.at_last = noted(
            Signal(init=beats == 1, name="at_last"), "The next beat ends the frame."
        )
        noted(self.error, "Pulses after a beat whose i_last was wrong.")
        rule = """Later modules only count beats, so this one keeps them in step with the sender. If
            i_last comes early, the frame is filled up with zeros. If it does not come, the frame
            ends by its count. Either way error pulses, and the beat after any i_last starts a
            frame."""
        if beats == 1:
            rule = "No frame can be short, so none is ever filled. error pulses if i_last is low."
        self.about = f"""Cuts the input into frames of exactly {several(beats, "beat")}, and reports
            a misplaced last.

            {rule} Latency: 1 clock."""

    def elaborate(self, platform: object) -> Module:
        m = Module()
        count, final = self._count, self.at_last
        filling = noted(Signal(name="filling"), "Zeros are completing a short frame.")
        listening = noted(Signal(name="listening"), "Low while filling, and just after a reset.")
        word = Signal.like(self.o.payload, name="beat", reset_less=True)

        room = self.o.ready if self._rigid else wire(m, can_load(self.o), "has_room")
        accepted = wire(m, transfers(self.i), "accepted")
        short = wire(m, ~final & (filling | self.i.payload.last), "is_short")
        noted(short, "i_last has come, and beats are still missing.")
        m.d.comb += [self.i.ready.eq(room & listening), self.o.payload.eq(word)]
        m.d.sync += [
            self.error.eq(accepted & (self.i.payload.last != final)),
            listening.eq(~filling),
        ]
        with m.If(room):
            m.d.sync += [self.o.valid.eq(accepted | filling), word.data.eq(self.i.payload.data)]
            with m.If(filling):
                m.d.sync += word.data.eq(0)
        with m.If(accepted | (room & filling)):
            m.d.sync += [count.eq(count + 1), filling.eq(short), listening.eq(~short)]
            if self._beats > 1:
                m.d.sync += final.eq(count == self._beats - 2)
            with m.If(final):
                m.d.sync += count.eq(0)
        return m


class MessageQueue(wiring.Component):
    """Holds `frames` messages of `beats` beats.

    If `eager`, it reads ahead during a stall too, so that a slow reader meets no gap afterwards.
    """

    latency = 3
    # The clocks from a frame's last beat leaving to `has_room` showing its place.
    turnaround = 2
    _remark = ""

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
        fields = ", ".join(name for name, _ in layout)
        self._ring = f"A ring of beats, written at head and read at tail. Lowest first: {fields}."
        noted(self.reserve, "Pulses as a frame starts, to claim its place.")
        noted(self.has_room, "There is a place for one more frame.")
        noted(self.write, "The beat is valid, and must be taken.")
        self.about = f"""Holds up to {several(frames, "decoded message")}, so that a stalled output
            never stops the engine in mid-frame.

            The engine starts a frame only while has_room is high. Its {several(beats, "beat")} can
            then be written at any time, and the place is free again when the last has left.
            {self._remark} Latency: {self.latency} clocks."""

    @classmethod
    def departures(cls, written: Times) -> Times:
        return written + cls.latency

    def elaborate(self, platform: object) -> Module:
        m = Module()
        # One beat always waits in the output register, so equal pointers mean empty.
        depth = max(2, 1 << (self._beats * self._frames - 1).bit_length())
        writer, reader = ram(m, "beats", self._bits, depth, about=self._ring)
        head, tail = (Signal(range(depth), name=name) for name in ("head", "tail"))
        fetched = noted(Signal(name="fetched"), "The RAM's read register holds a beat.")
        advance = noted(wire(m, can_load(self.o), "advance"), "The output register can be loaded.")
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
        noted(reserved, "The frames that have started, and have not yet left.")
        left = delayed(m, transfers(self.o) & self.o.payload.last, "frame_left", reset=True)
        with m.If(self.reserve & ~left):
            m.d.sync += [reserved.eq(reserved + 1), self.has_room.eq(reserved != self._frames - 1)]
        with m.Elif(left & ~self.reserve):
            m.d.sync += [reserved.eq(reserved - 1), self.has_room.eq(1)]


class DeepQueue(MessageQueue):
    """A `MessageQueue` for many long frames."""

    latency = _RAM_DELAY + 5
    _remark = f"""The RAM is cut into banks for speed. A read takes {_RAM_DELAY} clocks and cannot
        be stalled, so it starts only when its beat is sure of a place in the short queue ahead.
        stored counts the beats in the RAM, and promised the places ahead that are spoken for."""

    @staticmethod
    def is_needed(bits: int, beats: int) -> bool:
        """Whether a plain queue of so many beats would be more than one bank."""
        return len(RamShape(bits + 1, 1 << (beats - 1).bit_length()).banks) > 1

    def elaborate(self, platform: object) -> Module:
        m = Module()
        depth = self._beats * self._frames
        beat = delayed(m, self.beat, "held").as_value()
        write = delayed(m, self.write, "writing", reset=True)
        purpose = "so that a stall need not stop the reads that are under way"
        m.submodules.ahead = ahead = Queue(len(beat), _AHEAD, purpose=purpose)

        fetch = noted(Signal(name="fetch"), "A beat is stored, and a place ahead can be promised.")
        taken = wire(m, transfers(ahead.o), "taking")
        stored = UpDownCounter(m, "stored", depth, write, fetch)
        promised = UpDownCounter(
            m, "promised", _AHEAD, fetch, delayed(m, taken, "taken", reset=True)
        )
        m.d.comb += fetch.eq(~stored.is_empty & promised.has_room)
        head, tail = ring_counter(m, "head", depth, write), ring_counter(m, "tail", depth, fetch)
        about = f"""A RAM of {depth} beats, in banks whose outputs are registered and then ORed.

            The beat at tail comes {_RAM_DELAY} clocks later."""
        port = RamWrite(write, head, wire(m, beat, "entry"))
        word = banked_ram(
            block(m, "store", about, "queue_ram"),
            "beats",
            depth,
            port,
            tail,
            _RAM_DELAY,
            self._ring,
        )
        m.d.comb += [
            ahead.i.payload.data.eq(word),
            ahead.i.valid.eq(delayed(m, fetch, "fetched", _RAM_DELAY, reset=True)),
            ahead.o.ready.eq(can_load(self.o)),
        ]
        # A register of its own, since the port must not show a memory's X after a reset.
        with m.If(ahead.o.ready):
            m.d.sync += self.o.valid.eq(ahead.o.valid)
        with m.If(taken):
            m.d.sync += self.o.payload.eq(ahead.o.payload.data)
        self._count_frames(m)
        return m
