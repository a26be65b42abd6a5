"""Stepping through the program, a word a clock."""

from typing import Any

from amaranth import Cat, Module, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...decoding.schedule import Leaf
from ..parts import wire
from ..table import CyclicTable
from .program import Program


def leaf_codes(program: Program) -> list[Leaf | None]:
    """The values of an operation's `after` field. Code 0 marks an f step."""
    used = {step.after for step in program.steps if step.after}
    return [None, *sorted(used, key=lambda leaf: (leaf.level, leaf.kind))]


def operation_layout(program: Program) -> data.StructLayout:
    """One word of one step. `level` is past every real one while there is nothing to do."""
    top_level = max(step.level for step in program.steps)
    return data.StructLayout(
        {
            "level": range(top_level + 2),
            "after": range(len(leaf_codes(program))),
            "emit": 1,
            "word": range(max(program.words(top_level), 2)),
        }
    )


class Sequencer(wiring.Component):
    """Runs the program once each time `can_start` allows; `operation` follows a clock later.

    `start` pulses as a run begins, and `release` as its last read of the input is issued.
    """

    def __init__(self, program: Program) -> None:
        self._program = program
        super().__init__(
            {
                "can_start": In(1),
                "start": Out(1),
                "release": Out(1),
                "operation": Out(operation_layout(program)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        program, operation = self._program, self.operation
        codes = {leaf: code for code, leaf in enumerate(leaf_codes(program))}
        no_level = (1 << len(operation.level)) - 1
        fields = {"level": len(operation.level), "after": len(operation.after)}
        layout = data.StructLayout({**fields, "emit": 1, "first": 1, "release": 1})
        rows = [
            {
                "level": no_level if step.idle else step.level,
                "after": codes[step.after],
                "emit": step.emit,
                "first": index == 0,
                "release": index == program.release,
            }
            for index, step in enumerate(program.steps)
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
            operation.after.eq(step.after),
            operation.emit.eq(step.emit & running),
            operation.word.eq(word),
        ]
        return m
