"""Control words that are known when the core is generated."""

from collections.abc import Mapping, Sequence
from typing import Any

from amaranth import Module, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import Out

from .parts import rom


class CyclicTable(wiring.Component):
    """Offers `rows` in order, over and over, one a clock. The first comes 2 clocks after reset."""

    def __init__(self, layout: data.StructLayout, rows: Sequence[Mapping[str, int]]) -> None:
        fields = [(name, field.offset) for name, field in layout]
        self._rows = [sum(int(row[name]) << offset for name, offset in fields) for row in rows]
        self._width = layout.size
        super().__init__({"o": Out(stream.Signature(layout))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        table = rom(m, "rows", self._width, self._rows)
        index, fetched = Signal.like(table.addr), Signal(name="fetched")
        # Block RAM is slow to answer, so its word is registered once more.
        row = Signal(self._width, reset_less=True)
        advance = ~self.o.valid | self.o.ready
        m.d.comb += [table.addr.eq(index), table.en.eq(advance), self.o.payload.eq(row)]
        with m.If(advance):
            m.d.sync += [index.eq(index + 1), fetched.eq(1), self.o.valid.eq(fetched)]
            with m.If(fetched):
                m.d.sync += row.eq(table.data)
            if len(self._rows) != 1 << len(index):
                with m.If(index == len(self._rows) - 1):
                    m.d.sync += index.eq(0)
        return m
