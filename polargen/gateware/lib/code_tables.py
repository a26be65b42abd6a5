"""Tables and constants that depend on a frame's code.

A block that needs them asks a `CodeSource`, and so serves one code or several alike.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate

from amaranth import Const, Module, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import Out

from .logic import any_of, gated, is_one_of, wire
from .memory import CyclicTable, packed_rows, rom
from .naming import noted
from .stream import Stream, new_stream, queued

Rows = Sequence[Mapping[str, int]]


def code_bits(codes: int) -> int:
    return max(codes - 1, 1).bit_length()


def by_code(m: Module, code: Value, values: Sequence[int], name: str, about: str = "") -> Value:
    """The one of `values` with that number. It is a constant if all are the same."""
    width = max(*values, 1).bit_length()
    if len(set(values)) == 1:
        return Const(values[0], width)
    choices = (
        gated(
            is_one_of(code, (n for n, own in enumerate(values) if own == value)),
            Const(value, width),
        )
        for value in sorted(set(values) - {0})
    )
    return wire(m, any_of(choices, width), name, about)


class CodeSource:
    """In a core for one code, there is nothing to tell."""

    def table(
        self, layout: data.StructLayout, rows: Sequence[Rows], about: str, regular: bool = False
    ) -> wiring.Component:
        """`rows` has each code's. The table's stream `o` gives those of each frame in turn."""
        (own,) = rows
        return CyclicTable(layout, own, about, regular)

    def queue(self, m: Module, name: str) -> Stream:
        """Each frame's code in turn, for a block that has found its codes to differ."""
        raise NotImplementedError


ONE_CODE = CodeSource()


@dataclass(frozen=True)
class CodeFeed(CodeSource):
    """`begins` pulses as a frame comes in. The core lets no more than `frames` in at once."""

    begins: Value
    code: Value
    frames: int

    # From `begins` to a table's first row.
    latency = 6

    def table(
        self, layout: data.StructLayout, rows: Sequence[Rows], about: str, regular: bool = False
    ) -> wiring.Component:
        """Several codes' rows are never `regular` enough for logic."""
        return CodeTable(self, layout, rows, about)

    def queue(self, m: Module, name: str) -> Stream:
        source = new_stream(len(self.code), f"new_{name}")
        m.d.comb += [source.valid.eq(self.begins), source.payload.eq(self.code)]
        depth = 1 << (self.frames - 1).bit_length()
        return queued(m, source, name, depth, "the codes of the frames that have yet to pass here")


class CodeTable(wiring.Component):
    """Offers the rows of each frame's code in order, and moves on whenever o_ready is high.

    It queues each frame's code as that frame comes into the core, and reads ahead. So one frame's
    rows follow another's with no gap, whether or not the code changes.
    """

    def __init__(
        self, feed: CodeFeed, layout: data.StructLayout, rows: Sequence[Rows], about: str
    ) -> None:
        self._feed, self._layout, self._contents = feed, layout, about
        self._rows = [row for own in rows for row in packed_rows(layout, own)]
        self._starts = [0, *accumulate(map(len, rows))]
        super().__init__({"o": Out(stream.Signature(layout))})

    def elaborate(self, platform: object) -> Module:
        m, firsts, ends = Module(), self._starts[:-1], self._starts[1:]
        codes, gap = self._feed.queue(m, "codes"), "\n\n" if "\n" in self._contents else " "
        places = f"The codes' rows start at {', '.join(map(str, firsts))}."
        table = rom(m, "rows", self._layout, self._rows, f"{self._contents}{gap}{places}")
        index = Signal.like(table.addr, name="index", reset_less=True)
        closing = Signal.like(index, name="last_but_one", reset_less=True)
        is_due = noted(Signal(name="is_due"), "index is the next row to be read.")
        is_free = noted(Signal(init=1, name="is_free"), "It is its code's last, or none is due.")
        fetched = noted(Signal(name="fetched"), "The table's read register holds a row.")
        row = Signal(self._layout, name="row", reset_less=True)
        noted(row, "Registered once more, since the table may be in slow block RAM.")
        first = by_code(m, codes.payload, firsts, "first_row")
        late = by_code(m, codes.payload, [max(end - 2, 0) for end in ends], "late_row")
        is_lone = [int(end - start == 1) for start, end in zip(firsts, ends, strict=True)]
        is_lone_row = by_code(m, codes.payload, is_lone, "is_lone_row")
        advance = wire(m, ~self.o.valid | self.o.ready, "advance")
        m.d.comb += [table.addr.eq(index), table.en.eq(advance), self.o.payload.eq(row)]
        m.d.comb += codes.ready.eq(advance & is_free)
        with m.If(advance):
            m.d.sync += [fetched.eq(is_due), self.o.valid.eq(fetched)]
            with m.If(fetched):
                m.d.sync += row.eq(table.data)
            with m.If(is_free):
                m.d.sync += [index.eq(first), closing.eq(late), is_due.eq(codes.valid)]
                m.d.sync += is_free.eq(~codes.valid | is_lone_row)
            with m.Else():
                m.d.sync += [index.eq(index + 1), is_free.eq(index == closing)]
        return m
