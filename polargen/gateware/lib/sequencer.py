"""Stepping through a semi-parallel decoder's program, a word a clock."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from amaranth import Cat, Module, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from .code_tables import ONE_CODE, CodeSource
from .logic import delayed, is_one_of, wire
from .naming import noted

# A word written to the LLR memory can be an operand this many clocks later.
MEMORY_ROUND_TRIP = 3

_LEVEL = "The step forms a node of 2^level LLRs. All ones means an idle clock."
_ROW_NOTES = {
    "first": "The program begins here, once a frame may start.",
    "release": "The last step that reads the input.",
}


class StepFormat(NamedTuple):
    fields: Mapping[str, Any]  # The shapes of the fields that matter only while a step runs.
    pulses: Sequence[str]  # Bits that are 0 between runs.
    word_level: int  # The level whose nodes fill one word.
    top_level: int  # The highest level of any step.

    @property
    def operation(self) -> data.StructLayout:
        """One word of one step. `level` is `no_level` while there is nothing to do."""
        return data.StructLayout(
            self._shared() | {"word": max(self.top_level - self.word_level, 1)}
        )

    @property
    def row(self) -> data.StructLayout:
        """A step, and whether it is a run's `first`, or its last that reads the input."""
        return data.StructLayout(self._shared() | {"first": 1, "release": 1})

    @property
    def no_level(self) -> int:
        return (1 << (self.top_level + 1).bit_length()) - 1

    def _shared(self) -> dict[str, Any]:
        return {"level": range(self.top_level + 2), **self.fields, **dict.fromkeys(self.pulses, 1)}


class Microcode(NamedTuple):
    """A row for each step. It runs once for each word of its `level`, or idles if that is None."""

    rows: Sequence[Sequence[Mapping[str, Any]]]  # For each code.
    fields: Mapping[str, Any]
    pulses: Sequence[str]
    word_level: int
    release: Sequence[int]  # For each code, the last row that reads the input.
    notes: Mapping[str, str] = {}  # What each of the fields and pulses means.
    legend: str = ""  # More for a reader of the table.

    @property
    def format(self) -> StepFormat:
        top_level = max(row["level"] or 0 for rows in self.rows for row in rows)
        return StepFormat(self.fields, self.pulses, self.word_level, top_level)

    def table(self, codes: CodeSource) -> wiring.Component:
        no_level = self.format.no_level
        rows = [
            [
                {
                    **row,
                    "level": no_level if row["level"] is None else row["level"],
                    "first": index == 0,
                    "release": index == release,
                }
                for index, row in enumerate(own)
            ]
            for own, release in zip(self.rows, self.release, strict=True)
        ]
        notes = {"level": _LEVEL, **self.notes, **_ROW_NOTES}
        fields = "".join(f"\n- {name}: {note}" for name, note in notes.items())
        about = f"The program for one frame, with a row for each step.{fields}\n\n{self.legend}"
        table = codes.table(self.format.row, rows, about.strip())
        table.module_name = "program_table"
        return table


class Sequencer(wiring.Component):
    """Steps through the decoder's program, once for each frame, and issues an operation a clock.

    A row of the program is a step, which forms the LLRs of one node of the decoding tree. It takes
    a clock for each word of that node, and one if the node is smaller than a word. The first
    operation comes a clock after `start`, and nothing can stall the rest.
    """

    def __init__(self, program: Microcode | StepFormat, codes: CodeSource = ONE_CODE) -> None:
        """Given only a format, it takes `rows` from a stream, which has no gap within a run."""
        self._codes = codes
        self._microcode = program if isinstance(program, Microcode) else None
        self._format = program.format if isinstance(program, Microcode) else program
        super().__init__(
            {
                "can_start": In(1),
                "start": Out(1),
                "done_reading": Out(1),
                "operation": Out(self._format.operation),
                **({} if self._microcode else {"rows": In(stream.Signature(self._format.row))}),
            }
        )
        noted(self.can_start, "A frame is waiting, and there is room for its output.")
        noted(self.start, "Pulses as a run of the program begins.")
        noted(self.done_reading, "Pulses as the frame's last read of the input is issued.")
        notes = self._microcode.notes if self._microcode else {}
        noted(self.operation, level=_LEVEL, word="Counts the step's clocks from 0.", **notes)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        program, operation = self._format, self.operation
        if self._microcode:
            m.submodules.steps = table = self._microcode.table(self._codes)
        rows = table.o if self._microcode else self.rows
        row, layout, no_level = rows.payload, program.row, program.no_level

        step = noted(Signal(layout, name="step", reset_less=True), "The row that is running.")
        last_word = Signal.like(operation.word, name="last_word", reset_less=True)
        noted(last_word, "The step's words less one, decoded a clock ahead.")
        word = Signal.like(operation.word, name="word")
        running = noted(Signal(name="running"), "Low while waiting for a frame.")
        ending = noted(Signal(init=1, name="ending"), "The step's last clock, or no step runs.")
        long_levels = range(program.word_level + 1, program.word_level + 1 + len(word))
        real = wire(m, row.level != no_level, "next_has_work")
        is_long = Cat(real & (row.level >= level) for level in long_levels)
        next_last_word = wire(m, is_long, "next_last_word")
        go = wire(m, rows.valid & (~row.first | self.can_start), "go", "The next row may run.")

        m.d.comb += [rows.ready.eq(ending & go), self.start.eq(ending & go & row.first)]
        with m.If(ending):
            m.d.sync += [
                running.eq(go),
                step.eq(row),
                last_word.eq(next_last_word),
                word.eq(0),
                ending.eq(~(go & next_last_word[0])),
            ]
        with m.Else():
            m.d.sync += [word.eq(word + 1), ending.eq((word | ~last_word)[1:].all())]

        m.d.comb += [
            self.done_reading.eq(running & ending & step.release),
            operation.level.eq(step.level | (~running).replicate(len(step.level))),
            *(operation[name].eq(step[name]) for name in program.fields),
            *(operation[name].eq(step[name] & running) for name in program.pulses),
            operation.word.eq(word),
        ]
        return m


class OperationPipeline:
    """The operation as it `address`es the LLR memories, `fetch`es from them and `execute`s.

    The methods give conditions on the executing operation, decoded a clock ahead.
    """

    def __init__(self, m: Module, operation: data.View, *, reset: bool = False) -> None:
        self._m, self._reset = m, reset
        self._decoded: dict[str, Value] = {}
        self.address = operation
        self.fetch = delayed(m, operation, "fetching", reset=reset)
        self.execute = delayed(m, self.fetch, "executing", reset=reset)

    def decoded(self, name: str, condition: Callable[[data.View], Value], about: str = "") -> Value:
        if name not in self._decoded:
            ahead = condition(self.fetch)
            self._decoded[name] = delayed(self._m, ahead, name, reset=self._reset, about=about)
        return self._decoded[name]

    def at(self, level: int) -> Value:
        about = f"The step forms a node of size {1 << level}."
        return self.decoded(f"at_level{level}", lambda op: op.level == level, about)

    def among(self, levels: range) -> Value:
        name = f"in_levels{levels.start}to{levels.stop - 1}"
        sizes = dict.fromkeys([str(1 << levels.start), str(1 << levels.stop >> 1)])
        about = f"The step forms a node of size {' to '.join(sizes)}."
        return self.decoded(name, lambda op: is_one_of(op.level, levels), about)
