"""Taking one reading, a bit a clock."""

import numpy as np
from amaranth import Cat, Module, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out
from numpy.typing import NDArray

from ..lib.logic import item, wire
from ..lib.memory import CyclicTable
from ..lib.naming import noted
from ..lib.stream import beat_layout, connect, transfers

POSITION = data.StructLayout({"is_key": 1, "ends_helper": 1, "last": 1})


class Unpacker(wiring.Component):
    """Gives one frame's bits, the lowest of each beat first, and then waits to be wiped.

    It counts no beats: is_final says which bit ends the frame. If i_last comes before that, zeros
    complete the frame. Latency: 1 clock.
    """

    def __init__(self, width: int) -> None:
        super().__init__(
            {
                "i": In(stream.Signature(beat_layout(width))),
                "o": Out(stream.Signature(1)),
                "is_final": In(1),
                "has_ended": Out(1),
                "is_short": Out(1),
                "is_misframed": Out(1),
            }
        )
        noted(self.is_final, "The bit that is asked for is the frame's last.")
        noted(self.has_ended, "The frame's last bit has left.")
        noted(self.is_short, "i_last came early.")
        noted(self.is_misframed, "Once the frame has ended: i_last came early, or did not come.")

    def elaborate(self, platform: object) -> Module:
        m = Module()
        beat = Signal.like(self.i.payload, name="beat", reset_less=True)
        is_full = noted(Signal(name="is_full"), "beat has bits to give.")
        is_over = noted(Signal(name="is_over"), "The frame takes no more beats.")
        place = noted(Signal(range(len(beat.data)), name="place"), "Of the next bit in beat.")
        step = wire(m, transfers(self.o), "step")
        is_used_up = wire(m, step & (place.all() | self.is_final), "is_used_up")
        is_closing = wire(m, beat.last | self.is_final, "is_closing")
        m.d.comb += [
            self.i.ready.eq(~is_over & (~is_full | (is_used_up & ~is_closing))),
            self.o.valid.eq(is_full | (self.is_short & ~self.has_ended)),
            self.o.payload.eq(item(beat.data, place) & is_full),
            self.is_misframed.eq(self.is_short | ~beat.last),
        ]
        with m.If(step):
            m.d.sync += [place.eq(place + 1), self.has_ended.eq(self.is_final)]
        with m.If(is_used_up & is_full):
            m.d.sync += [is_full.eq(0), is_over.eq(is_closing)]
            m.d.sync += self.is_short.eq(beat.last & ~self.is_final)
        with m.If(transfers(self.i)):
            m.d.sync += [beat.eq(self.i.payload), is_full.eq(1)]
        return m


class Reader(wiring.Component):
    """Gives each bit of one reading with the part that it plays, and checks that reading.

    No beat may come before is_started, which rises 2 clocks after a wipe. Latency: 1 clock.
    """

    startup = 2

    def __init__(self, is_key: NDArray[np.bool_], width: int) -> None:
        self._is_key, self._width = is_key, width
        super().__init__(
            {
                "i": In(stream.Signature(beat_layout(width))),
                "o": Out(stream.Signature(data.StructLayout({"bit": 1, **POSITION.members}))),
                "is_started": Out(1),
                "has_ended": Out(1),
                "is_short": Out(1),
                "is_refused": Out(1),
                "is_misframed": Out(1),
            }
        )
        noted(
            self.o.payload,
            is_key="The bit is one of the key's, and has no helper bit.",
            ends_helper="Its helper bit is the last.",
        )
        noted(self.is_refused, "Once the reading has ended: it was all 0, all 1, or short.")

    def elaborate(self, platform: object) -> Module:
        m = Module()
        ends = np.flatnonzero(~self._is_key)[-1], len(self._is_key) - 1
        rows = [
            {"is_key": is_key, "ends_helper": at == ends[0], "last": at == ends[1]}
            for at, is_key in enumerate(self._is_key)
        ]
        table = CyclicTable(POSITION, rows, "A row for each bit read.", regular=True)
        m.submodules.positions = table
        m.submodules.unpacker = unpacker = Unpacker(self._width)
        connect(m, self.i, unpacker.i)
        connect(m, unpacker.o, self.o, Cat(unpacker.o.payload, table.o.payload))
        seen = noted(Signal(2, name="seen"), "Bit b: the reading has had a bit that was b.")
        with m.If(transfers(self.o)):
            m.d.sync += seen.eq(seen | Cat(~self.o.payload.bit, self.o.payload.bit))
        m.d.comb += [
            self.is_started.eq(table.o.valid),
            unpacker.is_final.eq(table.o.payload.last),
            table.o.ready.eq(transfers(self.o)),
            self.has_ended.eq(unpacker.has_ended),
            self.is_short.eq(unpacker.is_short),
            self.is_refused.eq(unpacker.is_short | ~seen.all()),
            self.is_misframed.eq(unpacker.is_misframed),
        ]
        return m
