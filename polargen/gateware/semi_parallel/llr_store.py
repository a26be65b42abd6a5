"""The LLRs of the nodes on the path from the root to the one in hand."""

from operator import itemgetter

from amaranth import Cat, Const, Module, Mux, Signal, Value

from ..llr import Llrs
from ..parts import any_of, delayed, gated, ram
from .program import Program
from .stages import Stages


class LlrStore:
    """Gives each step its operands `a` and `b`, and keeps its `result`.

    A node of up to two words is a register, so that steps on it can follow each other at once.
    Larger nodes share two memories, one for each half of a node, laid out like a heap.
    """

    def __init__(
        self, m: Module, program: Program, stages: Stages, bits: int, channel: tuple[Llrs, Llrs]
    ) -> None:
        self._m, self._program, self._stages, self._bits = m, program, stages, bits
        self.result = Signal(bits * program.lanes, name="result")
        top, word_level = program.root.level, program.word_level
        result = Llrs.unpack(self.result, program.lanes)

        self.nodes: dict[int, Llrs] = {}
        for level in range(min(word_level + 1, top)):
            self.nodes[level] = self._register(
                f"node{1 << level}",
                result.map(itemgetter(slice(1 << level))),
                stages.at(level),
            )
        sources = {level - 1: node.halves() for level, node in self.nodes.items() if level > 0}
        if word_level + 1 < top:
            second = stages.execute.word[0]
            here = stages.at(word_level + 1)
            sources[word_level] = (
                self._register("pair_low", result, here & ~second),
                self._register("pair_high", result, here & second),
            )
        choices = [(stages.at(level), halves) for level, halves in sources.items()]
        choices.append((stages.among(range(len(sources), top)), self._fetch(channel)))
        self.a, self.b = (
            self._choose([(chosen, halves[side]) for chosen, halves in choices], name)
            for side, name in enumerate("ab")
        )

    def _register(self, name: str, value: Llrs, enable: Value) -> Llrs:
        register = Signal(len(value.pack()), name=name, reset_less=True)
        with self._m.If(enable):
            self._m.d.sync += register.eq(value.pack())
        return Llrs.unpack(register, value.lanes)

    def _choose(self, choices: list[tuple[Value, Llrs]], name: str) -> Llrs:
        """Narrow nodes drive only the low lanes; what the others then compute is never used."""
        lanes = self._program.lanes
        operand = Signal(self._bits * lanes, name=name)
        padded = [
            gated(chosen, half.map(lambda p: Cat(p, Const(0, lanes - len(p)))).pack())
            for chosen, half in choices
        ]
        self._m.d.comb += operand.eq(any_of(padded, len(operand)))
        return Llrs.unpack(operand, lanes)

    def _fetch(self, channel: tuple[Llrs, Llrs]) -> tuple[Llrs, Llrs]:
        """The operands of steps on the root and on the nodes in memory."""
        m, program, stages = self._m, self._program, self._stages
        top = program.root.level
        levels = range(program.word_level + 2, top)
        fetched = []
        for side, name in enumerate(("low", "high")):
            operand = channel[side].widened(self._bits - 1).pack()
            if levels:
                from_root = delayed(m, stages.address.level == top - 1, "from_root")
                operand = Mux(from_root, operand, self._memory(name, side, levels))
            fetched.append(Llrs.unpack(operand, program.lanes).registered(m, f"fetched_{name}"))
        return fetched[0], fetched[1]

    def _memory(self, name: str, side: int, levels: range) -> Value:
        m, stages = self._m, self._stages
        writer, reader = ram(m, f"{name}_halves", len(self.result), 2 << len(levels))
        # A half of w words lies at addresses w to 2w − 1, so its size is its address's top bit.
        reading, writing = stages.address, stages.fetch
        read_base = Cat(Const(0, 1), *(reading.level == level - 1 for level in levels))
        write_base = Cat(Const(0, 1), *(writing.level == level for level in levels))
        word = writing.word[: len(write_base)]
        in_this_half = ((word if side else ~word) & write_base).any()
        m.d.comb += [
            reader.addr.eq(read_base | reading.word[: len(read_base)]),
            writer.addr.eq(delayed(m, write_base | word, f"{name}_address")),
            writer.en.eq(delayed(m, in_this_half, f"{name}_write")),
            writer.data.eq(self.result),
        ]
        return reader.data
