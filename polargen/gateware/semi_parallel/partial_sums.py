"""The partial sums that g needs, formed as they are used.

A finished node's bits are its last leaf's, repeated, plus the left sibling's at each level on the
way up, in the positions that lie in a left half. So only left siblings are stored, by the g step
that used them, and no clock is spent on combining.
"""

from amaranth import Cat, Const, Module, Signal, Value

from ...decoding.schedule import Leaf
from ..leaves import decide
from ..llr import Llrs
from ..parts import any_of, delayed, gated, parity_of, ram, wire
from .llr_store import LlrStore
from .program import Program
from .stages import Stages


class PartialSums:
    """`word` holds the partial sums for the executing operation."""

    def __init__(self, m: Module, program: Program, stages: Stages, store: LlrStore) -> None:
        self._m, self._program, self._stages, self._store = m, program, stages, store
        lanes = program.lanes
        self.word = Signal(lanes, name="partial_sums")
        short = [leaf for leaf in program.deciders if leaf.level <= program.word_level]
        long = [leaf for leaf in program.deciders if leaf not in short]

        early = [self._sibling(level) for level in program.sibling_levels]
        if long:
            early.append(self._long_leaf(long))
        # Leaves are decided in this same clock, so they join last.
        late = any_of((self._short_leaf(leaf) for leaf in short), lanes)
        m.d.comb += self.word.eq(wire(m, parity_of(early, lanes), "stored_sums") ^ late)

    def _short_leaf(self, leaf: Leaf) -> Value:
        stages, name = self._stages, f"{leaf.kind}{1 << leaf.level}"
        chosen = stages.decoded(f"after_{name}", lambda op: stages.follows(op, leaf.__eq__))
        bits = decide(self._m, leaf, self._store.nodes[leaf.level])
        return wire(self._m, gated(chosen, bits), name).replicate(self._program.lanes >> leaf.level)

    def _long_leaf(self, leaves: list[Leaf]) -> Value:
        """Rate-1 leaves of several words. Every step of their sizes stores its signs, as a heap."""
        m, program, stages = self._m, self._program, self._stages
        operation, depth = stages.fetch, 2 * program.words(leaves[-1].level)
        writer, reader = ram(m, "long_leaves", program.lanes, depth)

        def address(leaf: Leaf) -> Value:
            bits = leaf.level - program.word_level
            return Cat(operation.word[:bits], Const(1, len(reader.addr) - bits))

        reads = [stages.follows(operation, leaf.__eq__) for leaf in leaves]
        writes = [operation.level == leaf.level for leaf in leaves]
        read_at, write_at = (
            any_of((gated(on, address(leaf)) for on, leaf in zip(chosen, leaves, strict=True)), 1)
            for chosen in (reads, writes)
        )
        m.d.comb += [
            reader.addr.eq(read_at),
            writer.addr.eq(delayed(m, write_at, "long_leaf_address")),
            writer.en.eq(delayed(m, any_of(writes, 1), "long_leaf_write")),
            writer.data.eq(Llrs.unpack(self._store.result, program.lanes).hard()),
        ]
        return gated(delayed(m, any_of(reads, 1), "after_long_leaf"), reader.data)

    def _sibling(self, level: int) -> Value:
        m, program, stages = self._m, self._program, self._stages
        size, word_bits = 1 << level, level - program.word_level
        operation = stages.fetch
        used = stages.follows(operation, lambda leaf: leaf.level <= level) & (
            operation.level > level
        )
        if word_bits >= 0:
            used &= ~operation.word[word_bits]
        used = delayed(m, used, f"use_sibling{size}")
        # An f step stores too, harmlessly: its node's own g step comes before any use.
        keep = stages.at(level)

        if word_bits > 0:
            writer, reader = ram(m, f"sibling{size}", program.lanes, 1 << word_bits)
            m.d.comb += [
                reader.addr.eq(operation.word[:word_bits]),
                writer.addr.eq(stages.execute.word[:word_bits]),
                writer.data.eq(self.word),
                writer.en.eq(keep),
            ]
            return gated(used, reader.data)
        bits = Signal(size, name=f"sibling{size}", reset_less=True)
        with m.If(keep):
            m.d.sync += bits.eq(self.word[:size])
        if word_bits == 0:
            return gated(used, bits)
        pair = wire(m, Cat(gated(used, bits), Const(0, size)), f"left_half{size}")
        return pair.replicate(program.lanes // (2 * size))
