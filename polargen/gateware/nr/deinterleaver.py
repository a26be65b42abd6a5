"""From a frame's LLRs, as they come, to each segment's in the order before the triangle."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ..lib.control import Task
from ..lib.logic import delayed, rotated, select, wire
from ..lib.memory import ram
from ..lib.stream import (
    Stream,
    beat_layout,
    connect,
    new_stream,
    record,
    registered,
    skid_buffered,
    transfers,
)
from .block import BLOCK, LANE_LEVEL, LANES, Links
from .interleavers import SHAPED, TriangleSizer, walk

LLR_BITS = 8
_WORD_BITS = LANES * LLR_BITS
WORD = beat_layout(_WORD_BITS)
# `count` LLRs, from lane `start` on and counted round. `last` ends a segment.
RUN = data.StructLayout(
    {"data": _WORD_BITS, "start": LANE_LEVEL, "count": LANE_LEVEL + 1, "last": 1}
)
_LARGEST_SIDE = 128


class Deinterleaver(wiring.Component):
    """The uplink is written in columns and read in rows. The downlink passes straight through.

    Cell (row, column) lies in bank row + column, modulo 8, so that any eight neighbours along a
    line are in different banks. A segment's runs follow its block on `blocks`.
    """

    def __init__(self, links: Links) -> None:
        self._links = links
        super().__init__(
            {
                "block": In(stream.Signature(BLOCK)),
                "i": In(stream.Signature(WORD)),
                "blocks": Out(stream.Signature(BLOCK)),
                "o": Out(stream.Signature(RUN)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.triangle = triangle = TriangleSizer(self._links)
        connect(m, self.block, triangle.i)
        shaped, runs = triangle.o, new_stream(RUN, "run")
        connect(m, skid_buffered(m, runs, "leaving"), self.o)
        is_uplink = self._links.is_uplink(shaped.payload.block)

        written = new_stream(SHAPED, "written")
        stored = registered(m, written, "stored")
        taking = Task(m, shaped, "taking", may_start=~stored.valid & ~self.blocks.valid)
        m.d.comb += [written.payload.eq(shaped.payload), written.valid.eq(taking.ended & is_uplink)]
        # The block goes ahead, so that the next stage is ready for its runs.
        announced = new_stream(BLOCK, "announced")
        m.d.comb += [announced.payload.eq(shaped.payload.block), announced.valid.eq(taking.start)]
        connect(m, registered(m, announced, "block"), self.blocks)

        columns = walk(taking, self._links, shaped.payload, by_rows=False)
        cut = self._cut(m, columns, shaped.payload.block.is_last)
        m.d.comb += [
            taking.done.eq(transfers(cut) & cut.payload.run.last),
            cut.ready.eq(is_uplink | runs.ready),
            runs.valid.eq(cut.valid & ~is_uplink),
            runs.payload.eq(cut.payload.run),
        ]
        if self._links.has_uplink:
            readers = _write(m, cut.payload, cut.valid & is_uplink)
            reading = Task(m, stored, "reading")
            rows = _read(reading, walk(reading, self._links, stored.payload, by_rows=True), readers)
            m.d.comb += [
                rows.ready.eq(runs.ready),
                reading.done.eq(transfers(rows) & rows.payload.last),
            ]
            with m.If(reading.busy):
                m.d.comb += [runs.valid.eq(rows.valid), runs.payload.eq(rows.payload)]
        return m

    def _cut(self, m: Module, cells: Stream, is_last_segment: Value) -> Stream:
        """A run for each of `cells`. LLRs stay in their lanes, and some are from the last word."""
        word, wanted, cut = self.i, cells.payload, new_stream(1, "cutting")
        older = Signal(_WORD_BITS, reset_less=True, name="older")
        left = Signal(LANE_LEVEL, name="left")
        # Set at a frame's end. The spare LLR of an odd E may have a word to itself.
        is_over, has_ended = Signal(name="is_over"), Signal(name="has_ended")
        needs_word = wire(m, wanted.count > left, "needs_word")
        is_ready = wire(m, ~is_over & (word.valid | ~needs_word), "can_cut")
        m.d.comb += [
            cut.valid.eq(cells.valid & is_ready),
            cells.ready.eq(cut.ready & is_ready),
            word.ready.eq(Mux(is_over, ~has_ended, cells.valid & cut.ready & needs_word)),
        ]
        with m.If(transfers(word)):
            m.d.sync += [older.eq(word.payload.data), has_ended.eq(word.payload.last)]
        with m.If(transfers(cut)):
            m.d.sync += left.eq(left - wanted.count)
            m.d.sync += is_over.eq(wanted.last & is_last_segment)
        with m.If(is_over & has_ended):
            m.d.sync += [is_over.eq(0), has_ended.eq(0), left.eq(0)]
        is_older = Cat(
            (left >= LANES - lane if lane else Const(0)).replicate(LLR_BITS)
            for lane in range(LANES)
        )
        llrs = select(is_older, older, word.payload.data)
        run = record(
            m, "run", data=llrs, start=(-left)[:LANE_LEVEL], count=wanted.count, last=wanted.last
        )
        return registered(m, cut, "cut", record(m, "placed", run=run, cells=wanted))


def _write(m: Module, cut: data.View, valid: Value) -> list[Any]:
    column, run = cut.cells.line, cut.run
    turn = wire(m, (column - run.start)[:LANE_LEVEL], "turn")
    llrs = delayed(m, rotated(m, run.data, turn, LLR_BITS, "turned"), "skewed")
    readers = []
    for bank in range(LANES):
        writer, reader = ram(m, f"cells{bank}", LLR_BITS, _LARGEST_SIDE**2 // LANES)
        row = wire(m, (bank - column)[:LANE_LEVEL], "row")
        m.d.comb += [
            writer.addr.eq(delayed(m, Cat(column[LANE_LEVEL:], row, cut.cells.group), "cell")),
            writer.data.eq(llrs.word_select(bank, LLR_BITS)),
            writer.en.eq(delayed(m, valid & (row < run.count), "fills_cell")),
        ]
        readers.append(reader)
    return readers


def _read(task: Task, cells: Stream, readers: list[Any]) -> Stream:
    m, wanted = task.m, cells.payload
    asked = registered(m, cells, "asked")
    for reader in readers:
        m.d.comb += [reader.addr.eq(Cat(wanted.group, wanted.line)), reader.en.eq(cells.ready)]
    tags = asked.payload
    run = record(
        m,
        "row_run",
        data=Cat(reader.data for reader in readers),
        start=tags.line[:LANE_LEVEL],
        count=tags.count,
        last=tags.last,
    )
    return registered(m, asked, "row_runs", run)


def widened(m: Module, words: Stream) -> Stream:
    """Words of eight LLRs, from narrower ones."""
    bits = len(words.payload.data)
    if bits == _WORD_BITS:
        return words
    wide, whole = new_stream(WORD, "wide"), Signal(WORD, reset_less=True, name="whole")
    place, is_full = Signal(range(_WORD_BITS // bits), name="place"), Signal(name="is_full")
    m.d.comb += [
        wide.valid.eq(is_full),
        wide.payload.eq(whole),
        words.ready.eq(~is_full | wide.ready),
    ]
    with m.If(words.ready):
        ends = words.valid & (words.payload.last | place.all())
        m.d.sync += is_full.eq(ends)
        with m.If(words.valid):
            m.d.sync += [whole.last.eq(words.payload.last), place.eq(Mux(ends, 0, place + 1))]
            for number in range(_WORD_BITS // bits):
                with m.If(place == number):
                    m.d.sync += whole.data.word_select(number, bits).eq(words.payload.data)
    return wide
