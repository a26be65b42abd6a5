"""Each path's data bits, found after the decoding by following its leaves back."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...nr.receiving import WIDEST_NR_LEAF
from ..lib.control import Task, toggled
from ..lib.logic import item
from ..lib.memory import ram
from ..lib.stream import (
    Stream,
    connect,
    fetched,
    new_stream,
    record,
    registered,
    skid_buffered,
    transfers,
    word_flow,
)
from ..list_decoder.slots import number_bits
from .leaf_finder import WIDEST_LEVEL

# A block has fewer leaves with data than this.
TRACED_LEAVES = 256


def leaf_record(paths: int) -> data.StructLayout:
    """Each slot's u, and the slot in which its path came. Lanes `lowest` to `highest` are data."""
    return data.StructLayout(
        {
            "u": data.ArrayLayout(WIDEST_NR_LEAF, paths),
            "origins": data.ArrayLayout(number_bits(paths), paths),
            "lowest": WIDEST_LEVEL,
            "highest": WIDEST_LEVEL,
        }
    )


def path_bits(paths: int) -> data.StructLayout:
    """One data position of every path. With the `last`, `ranks` counts the better paths of each."""
    ranks = data.ArrayLayout(number_bits(paths), paths)
    return data.StructLayout({"bits": paths, "last": 1, "ranks": ranks})


class Traceback(wiring.Component):
    """Keeps the leaves of two blocks. A block's bits leave one a clock, the highest index first.

    `finish` brings its ranks, after its last leaf. `freed` pulses when its memory is free again.
    """

    def __init__(self, paths: int) -> None:
        self._paths = paths
        super().__init__(
            {
                "leaves": In(word_flow(leaf_record(paths))),
                "finish": In(word_flow(path_bits(paths)["ranks"].shape)),
                "freed": Out(1),
                "o": Out(stream.Signature(path_bits(paths))),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        layout, count = leaf_record(self._paths), Signal(range(TRACED_LEAVES), name="leaves")
        writer, reader = ram(m, "records", layout.size, 2 * TRACED_LEAVES)
        m.d.comb += [
            writer.addr.eq(Cat(count, toggled(m, self.finish.valid, "filling"))),
            writer.data.eq(self.leaves.data),
            writer.en.eq(self.leaves.valid),
        ]
        with m.If(self.finish.valid):
            m.d.sync += count.eq(0)
        with m.Elif(self.leaves.valid):
            m.d.sync += count.eq(count + 1)
        summary = record(m, "finishing", leaves=count, ranks=self.finish.data)
        finished = new_stream(summary.shape(), "finished")
        m.d.comb += [finished.payload.eq(summary), finished.valid.eq(self.finish.valid)]

        blocks = skid_buffered(m, finished, "block")
        task = Task(m, blocks, "tracing")
        numbers = task.counter(len(count), "leaves_back")
        place = (blocks.payload.leaves + ~numbers.payload)[: len(count)]
        places = registered(task.m, numbers, "place", place)
        address = Cat(places.payload, toggled(m, task.ended, "reading"))
        rows = fetched(task.m, places, reader, address, "record", last=places.payload == 0)
        columns = _columns(task.m, rows, layout)

        traced, column = new_stream(path_bits(self._paths), "traced"), columns.payload
        slots = [Signal(number_bits(self._paths), init=s, name="slot") for s in range(self._paths)]
        m.d.comb += [
            traced.valid.eq(columns.valid & task.busy),
            columns.ready.eq(traced.ready),
            traced.payload.bits.eq(Cat(item(column.bits, slot) for slot in slots)),
            traced.payload.last.eq(column.last),
            traced.payload.ranks.eq(blocks.payload.ranks),
            task.done.eq(transfers(traced) & column.last),
            self.freed.eq(task.ended),
        ]
        with task.m.If(transfers(traced) & column.ends_leaf):
            task.m.d.sync += [s.eq(item(column.origins.as_value(), s, len(s))) for s in slots]
        connect(m, skid_buffered(m, traced, "leaving"), self.o)
        return m


def _columns(m: Module, rows: Stream, layout: data.StructLayout) -> Stream:
    """For each data lane of each leaf, every slot's bit."""
    leaf, columns = data.View(layout, rows.payload.data), new_stream(1, "columns")
    passed = Signal(WIDEST_LEVEL, name="lanes_passed")
    lane = leaf.highest ^ passed  # `highest` is all ones, up to the leaf's size.
    ends_leaf = lane == leaf.lowest
    m.d.comb += [columns.valid.eq(rows.valid), rows.ready.eq(columns.ready & ends_leaf)]
    with m.If(transfers(columns)):
        m.d.sync += passed.eq(Mux(ends_leaf, 0, passed + 1))
    column = record(
        m,
        "next_column",
        bits=Cat(item(u, lane) for u in leaf.u),
        origins=leaf.origins,
        ends_leaf=ends_leaf,
        last=ends_leaf & rows.payload.last,
    )
    return registered(m, columns, "column", column)
