"""The semi-parallel decoder's LLRs, and the partial sums that g needs, formed as they are used.

A finished node's bits are its last leaf's, repeated, plus the left sibling's at each level on the
way up, in the positions that lie in a left half. So only left siblings are stored, by the g step
that used them, and no clock is spent on combining.
"""

from operator import itemgetter

from amaranth import Cat, Const, Module, Mux, Signal, Value

from ....decoding.schedule import Leaf
from ...lib.llr import Llrs
from ...lib.logic import any_of, delayed, gated, parity_of, wire
from ...lib.memory import RamWrite, ram_word
from ..leaves import decide
from .program import ScControls, ScProgram


class LlrStore:
    """Gives each step its operands `a` and `b`, and keeps its `result`.

    A node of up to two words is a register, so that steps on it can follow each other at once.
    Larger nodes share two memories, one for each half of a node, in which a half of w words
    lies at addresses w to 2w − 1.
    """

    def __init__(
        self,
        m: Module,
        program: ScProgram,
        controls: ScControls,
        bits: int,
        channel: tuple[Llrs, Llrs],
    ) -> None:
        self._m, self._program, self._controls, self._bits = m, program, controls, bits
        self.result = Signal(bits * program.lanes, name="result")
        top, word_level = program.root.level, program.word_level
        result = Llrs.unpack(self.result, program.lanes)

        self.nodes: dict[int, Llrs] = {}
        for level in range(min(word_level + 1, top)):
            self.nodes[level] = self._register(
                f"node{1 << level}",
                result.map(itemgetter(slice(1 << level))),
                controls.at(level),
            )
        sources = {level - 1: node.halves() for level, node in self.nodes.items() if level > 0}
        if word_level + 1 < top:
            second = controls.execute.word[0]
            here = controls.at(word_level + 1)
            sources[word_level] = (
                self._register("pair_low", result, here & ~second),
                self._register("pair_high", result, here & second),
            )
        choices = [(controls.at(level), halves) for level, halves in sources.items()]
        choices.append((controls.among(range(len(sources), top)), self._fetch(channel)))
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
        m, program, controls = self._m, self._program, self._controls
        top = program.root.level
        levels = range(program.word_level + 2, top)
        fetched = []
        for side, name in enumerate(("low", "high")):
            operand = channel[side].widened(self._bits - 1).pack()
            if levels:
                from_root = delayed(m, controls.address.level == top - 1, "from_root")
                operand = Mux(from_root, operand, self._memory(name, side, levels))
            fetched.append(Llrs.unpack(operand, program.lanes).registered(m, f"fetched_{name}"))
        return fetched[0], fetched[1]

    def _memory(self, name: str, side: int, levels: range) -> Value:
        m, controls = self._m, self._controls
        # A half's size in words is the top bit of its addresses.
        reading, writing = controls.address, controls.fetch
        read_base = Cat(Const(0, 1), *(reading.level == level - 1 for level in levels))
        write_base = Cat(Const(0, 1), *(writing.level == level for level in levels))
        word = writing.word[: len(write_base)]
        in_this_half = ((word if side else ~word) & write_base).any()
        write_at = delayed(m, write_base | word, f"{name}_address")
        write = RamWrite(delayed(m, in_this_half, f"{name}_write"), write_at, self.result)
        read_at = read_base | reading.word[: len(read_base)]
        return ram_word(m, f"{name}_halves", 2 << len(levels), write, read_at)


class PartialSums:
    """`word` holds the partial sums for the executing operation."""

    def __init__(
        self, m: Module, program: ScProgram, controls: ScControls, store: LlrStore
    ) -> None:
        self._m, self._program, self._controls, self._store = m, program, controls, store
        lanes = program.lanes
        self.word = Signal(lanes, name="partial_sums")
        short = [leaf for leaf in program.deciders if leaf.level <= program.word_level]
        long = [leaf for leaf in program.deciders if leaf not in short]

        early = [self._sibling(level) for level in program.sibling_levels]
        if long:
            early.append(self._long_leaf(long))
        # Leaves are decided in this same clock, so their bits pass only the last gate.
        late = any_of((self._short_leaf(leaf) for leaf in short), lanes)
        m.d.comb += self.word.eq(wire(m, parity_of(early, lanes), "stored_sums") ^ late)

    def _short_leaf(self, leaf: Leaf) -> Value:
        controls, name = self._controls, f"{leaf.kind}{1 << leaf.level}"
        chosen = controls.decoded(f"after_{name}", lambda op: controls.follows(op, leaf.__eq__))
        bits = decide(self._m, leaf, self._store.nodes[leaf.level])
        return wire(self._m, gated(chosen, bits), name).replicate(self._program.lanes >> leaf.level)

    def _long_leaf(self, leaves: list[Leaf]) -> Value:
        """The bits of rate-1 leaves of several words. Any step of such a size stores its signs."""
        m, program, controls = self._m, self._program, self._controls
        operation, depth = controls.fetch, 2 * program.words(leaves[-1].level)

        def address(leaf: Leaf) -> Value:
            bits = leaf.level - program.word_level
            return Cat(operation.word[:bits], Const(1, (depth - 1).bit_length() - bits))

        reads = [controls.follows(operation, leaf.__eq__) for leaf in leaves]
        writes = [operation.level == leaf.level for leaf in leaves]
        read_at, write_at = (
            any_of((gated(on, address(leaf)) for on, leaf in zip(chosen, leaves, strict=True)), 1)
            for chosen in (reads, writes)
        )
        write = RamWrite(
            delayed(m, any_of(writes, 1), "long_leaf_write"),
            delayed(m, write_at, "long_leaf_address"),
            Llrs.unpack(self._store.result, program.lanes).hard(),
        )
        stored = ram_word(m, "long_leaves", depth, write, read_at)
        return gated(delayed(m, any_of(reads, 1), "after_long_leaf"), stored)

    def _sibling(self, level: int) -> Value:
        m, program, controls = self._m, self._program, self._controls
        size, word_bits = 1 << level, level - program.word_level
        operation = controls.fetch
        used = controls.follows(operation, lambda leaf: leaf.level <= level) & (
            operation.level > level
        )
        if word_bits >= 0:
            used &= ~operation.word[word_bits]
        used = delayed(m, used, f"use_sibling{size}")
        # An f step stores too, harmlessly: its node's own g step comes before any use.
        keep = controls.at(level)

        if word_bits > 0:
            write = RamWrite(keep, controls.execute.word[:word_bits], self.word)
            address = operation.word[:word_bits]
            return gated(used, ram_word(m, f"sibling{size}", 1 << word_bits, write, address))
        bits = Signal(size, name=f"sibling{size}", reset_less=True)
        with m.If(keep):
            m.d.sync += bits.eq(self.word[:size])
        if word_bits == 0:
            return gated(used, bits)
        pair = wire(m, Cat(gated(used, bits), Const(0, size)), f"left_half{size}")
        return pair.replicate(program.lanes // (2 * size))
