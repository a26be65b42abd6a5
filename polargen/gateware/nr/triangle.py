"""The channel interleaver's triangle: its shape, and a walk along its columns or its rows."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ..lib.control import OneHotFsm, Task
from ..lib.stream import Stream, new_stream, record, registered, transfers
from .block import BLOCK, LANE_LEVEL, LANES, Links

# Of a block's triangle, so many `rows` are not empty, and the last of them has `last_row` cells.
SHAPED = data.StructLayout({"block": BLOCK, "side": 8, "rows": 8, "last_row": 8})


class TriangleSizer(wiring.Component):
    """Adds a row at a time until the cells suffice, and then takes the empty ones off the tip."""

    def __init__(self, links: Links) -> None:
        self._links = links
        super().__init__({"i": In(stream.Signature(BLOCK)), "o": Out(stream.Signature(SHAPED))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        shaped = Signal(SHAPED, reset_less=True)
        spare = Signal(15, reset_less=True, name="spare")
        step = Signal(8, reset_less=True, name="step")
        m.d.comb += self.o.payload.eq(shaped)
        states = OneHotFsm(m, "idle", "grow", "trim", "done")
        with states.during("idle"):
            m.d.comb += self.i.ready.eq(1)
            m.d.sync += [shaped.block.eq(self.i.payload), spare.eq(-self.i.payload.length)]
            m.d.sync += step.eq(1)
            with m.If(self.i.valid & self._links.is_uplink(self.i.payload)):
                states.go_to("grow")
            with m.Elif(self.i.valid):
                states.go_to("done")
        if self._links.has_uplink:
            with states.during("grow"):
                with m.If(spare[-1]):
                    m.d.sync += [
                        spare.eq(spare + step),
                        step.eq(step + 1),
                        shaped.side.eq(step),
                    ]
                with m.Else():
                    m.d.sync += [shaped.rows.eq(step), step.eq(1)]
                    states.go_to("trim")
            with states.during("trim"):
                with m.If(spare[-1]):
                    m.d.sync += shaped.last_row.eq(-spare[:8])
                    states.go_to("done")
                with m.Else():
                    m.d.sync += [spare.eq(spare - step), step.eq(step + 1)]
                    m.d.sync += shaped.rows.eq(shaped.rows - 1)
        with states.during("done"):
            m.d.comb += self.o.valid.eq(1)
            with m.If(self.o.ready):
                states.go_to("idle")
        return m


def walk(task: Task, links: Links, shaped: data.View, *, by_rows: bool) -> Stream:
    """Words of up to eight cells: their `count`, their `line`, their `group` of eight along it,
    and whether they are the `last`. The downlink has one line, of all its bits."""
    m, lines = task.m, _lines(task, links, shaped, by_rows)
    left, final = Signal(14, name="left", reset_less=True), Signal(name="final", reset_less=True)
    group = Signal(4, name="group", reset_less=True)
    line, words = registered(m, lines, "line"), new_stream(1, "cells")
    m.d.comb += [words.valid.eq(line.valid), line.ready.eq(words.ready & final)]
    with m.If(lines.ready):
        m.d.sync += [left.eq(lines.payload.cells), final.eq(lines.payload.cells <= LANES)]
        m.d.sync += group.eq(0)
    with m.Elif(words.ready):
        m.d.sync += [left.eq(left - LANES), final.eq(left <= 2 * LANES), group.eq(group + 1)]
    word = record(
        m,
        "next_cells",
        count=Mux(final, left[: LANE_LEVEL + 1], LANES),
        line=line.payload.number,
        group=group,
        ends_line=final,
        last=final & line.payload.last,
    )
    return registered(m, words, "cells", word)


def _lines(task: Task, links: Links, shaped: data.View, by_rows: bool) -> Stream:
    m, is_uplink = task.m, links.is_uplink(shaped.block)
    lines, number = new_stream(1, "lines"), Signal(7, name="line_number")
    # `edge` is the line's length in a full triangle.
    edge, height = (Signal(8, name=name, reset_less=True) for name in ("edge", "height"))
    is_running, is_over = Signal(name="is_running"), Signal(name="lines_are_over")
    following = Cat(number, 0) + 1
    if by_rows:
        is_last = following == shaped.rows
        cells = Mux(is_last, shaped.last_row, edge)
    else:
        is_last, cells = edge == 1, height
    is_last |= ~is_uplink
    m.d.comb += lines.valid.eq(is_running & ~is_over)
    with m.If(~is_running):
        m.d.sync += [is_running.eq(1), edge.eq(shaped.side), height.eq(shaped.rows)]
    with m.Elif(transfers(lines)):
        m.d.sync += [number.eq(following), edge.eq(edge - 1), is_over.eq(is_last)]
        with m.If((height == edge) | (following == shaped.last_row)):
            m.d.sync += height.eq(height - 1)
    cells = Mux(is_uplink, cells, shaped.block.length) | Const(0, 14)
    return registered(
        m, lines, "next_line", record(m, "lining", cells=cells, number=number, last=is_last)
    )
