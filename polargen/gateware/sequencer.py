"""Stepping through a semi-parallel decoder's program, a word a clock."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from amaranth import Cat, Module, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from .parts import wire
from .table import CyclicTable


class Microcode(NamedTuple):
    """A row for each step. It runs once for each word of its `level`, or idles if that is None."""

    rows: Sequence[Mapping[str, Any]]
    fields: Mapping[str, Any]  # Shapes of the values that count only while a step runs.
    pulses: Sequence[str]  # Bits that are 0 between runs.
    word_level: int  # The level whose nodes fill one word.
    release: int  # The last row that reads the input.

    @property
    def operation(self) -> data.StructLayout:
        """One word of one step. `level` is past every real one while there is nothing to do."""
        top_level = max(row["level"] or 0 for row in self.rows)
        return data.StructLayout(
            {
                "level": range(top_level + 2),
                **self.fields,
                **dict.fromkeys(self.pulses, 1),
                "word": max(top_level - self.word_level, 1),
            }
        )


class Sequencer(wiring.Component):
    """Runs the program once each time `can_start` allows; `operation` follows a clock later.

    `start` pulses as a run begins, and `release` as its last read of the input is issued.
    """

    def __init__(self, program: Microcode) -> None:
        self._program = program
        super().__init__(
            {
                "can_start": In(1),
                "start": Out(1),
                "release": Out(1),
                "operation": Out(program.operation),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        program, operation = self._program, self.operation
        no_level = (1 << len(operation.level)) - 1
        fields = {"level": len(operation.level), **program.fields}
        layout = data.StructLayout(fields | dict.fromkeys([*program.pulses, "first", "release"], 1))
        rows = [
            {
                **row,
                "level": no_level if row["level"] is None else row["level"],
                "first": index == 0,
                "release": index == program.release,
            }
            for index, row in enumerate(program.rows)
        ]
        m.submodules.program = table = CyclicTable(layout, rows)
        row = table.o.payload

        # The step in hand, with its length decoded ahead of time.
        step = Signal(layout, reset_less=True)
        span = Signal.like(operation.word, reset_less=True)
        word = Signal.like(operation.word)
        running, final = Signal(), Signal(init=1, name="final")
        long_levels = range(program.word_level + 1, program.word_level + 1 + len(word))
        real = row.level != no_level
        next_span = wire(m, Cat(real & (row.level >= level) for level in long_levels), "next_span")
        go = wire(m, table.o.valid & (~row.first | self.can_start), "go")

        m.d.comb += [table.o.ready.eq(final & go), self.start.eq(final & go & row.first)]
        with m.If(final):
            m.d.sync += [
                running.eq(go),
                step.eq(row),
                span.eq(next_span),
                word.eq(0),
                final.eq(~(go & next_span[0])),
            ]
        with m.Else():
            m.d.sync += [word.eq(word + 1), final.eq((word | ~span)[1:].all())]

        m.d.comb += [
            self.release.eq(running & final & step.release),
            operation.level.eq(step.level | (~running).replicate(len(step.level))),
            *(operation[name].eq(step[name]) for name in program.fields),
            *(operation[name].eq(step[name] & running) for name in program.pulses),
            operation.word.eq(word),
        ]
        return m
