"""The three interleavers as addresses: the input's, the sub-blocks', and the channel's triangle."""

from collections.abc import Sequence

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...nr.size import SMALLEST_N
from ...nr.tables import INPUT_PATTERN
from ..lib.control import OneHotFsm, Task
from ..lib.logic import any_of, bits_to_int, delayed, gated, item
from ..lib.memory import rom
from ..lib.stream import Stream, fetched, new_stream, record, registered, transfers
from .block import BLOCK, LANE_LEVEL, LANES, Links, is_level

SUB_BLOCK_LATENCY = 2
# Of a block's triangle, so many `rows` are not empty, and the last of them has `last_row` cells.
SHAPED = data.StructLayout({"block": BLOCK, "side": 8, "rows": 8, "last_row": 8})


def bit_addresses(task: Task, links: Links, block: data.View, *, backwards: bool) -> Stream:
    """For each data position of u in turn, the `address` of its bit among the data and the CRC.

    The decoder goes `backwards`, and leaves out the padding. On the downlink, `entry` is the
    interleaver table's entry. Entries that a shorter block drops take a clock too.
    """
    m, is_uplink, count = task.m, links.is_uplink(block), len(INPUT_PATTERN)
    numbers = task.counter(10, "bit_number")
    straight = (block.K + ~numbers.payload)[:10] if backwards else numbers.payload
    if not links.has_downlink:
        return registered(m, numbers, "bit_address", record(m, "straight", address=straight))
    table = rom(m, "input_pattern", 8, INPUT_PATTERN[:: -1 if backwards else 1].tolist())
    rows = fetched(m, numbers, table, numbers.payload, "pattern", straight=straight)
    entry, dropped = rows.payload.data, delayed(m, (count - block.K[:8])[:8], "dropped")
    place = (entry - dropped).as_unsigned()
    address = Mux(is_uplink, rows.payload.straight, place[:8])
    found = record(m, "found", address=address, entry=entry)
    kept = registered(m, rows, "kept", found, keep=is_uplink | ~place[-1])
    if not (backwards and links.has_dci):
        return kept
    is_padding = (kept.payload.address >= block.message_end) & (
        kept.payload.address < block.data_bits
    )
    return registered(m, kept, "bit_address", keep=~is_padding)


def through_sub_blocks(m: Module, index: Value, larger: Value, pattern: Sequence[int]) -> Value:
    """`index` modulo N, with its top five bits changed by the pattern."""
    levels = {
        n: delayed(m, on, f"is_n{n}") for n, on in is_level(larger).items() if n <= len(index)
    }
    top = any_of((gated(on, index[n - SMALLEST_N : n]) for n, on in levels.items()), SMALLEST_N)
    top, low = delayed(m, top, "sub_block"), delayed(m, index[:-SMALLEST_N], "within_sub_block")
    moved = Cat(
        item(Const(bits_to_int(each >> bit & 1 for each in pattern), len(pattern)), top)
        for bit in range(SMALLEST_N)
    )
    whole = (gated(on, Cat(low[: n - SMALLEST_N], moved)) for n, on in levels.items())
    return delayed(m, any_of(whole, len(index)), "interleaved")


class TriangleSizer(wiring.Component):
    """Adds a row at a time until the cells suffice, and then takes the empty ones off the tip."""

    def __init__(self, links: Links) -> None:
        self._links = links
        super().__init__({"i": In(stream.Signature(BLOCK)), "o": Out(stream.Signature(SHAPED))})

    def elaborate(self, platform: object) -> Module:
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
