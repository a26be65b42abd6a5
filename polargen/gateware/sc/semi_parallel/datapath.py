"""The semi-parallel decoder's LLRs, and the partial sums that g needs, formed as they are used."""

from operator import itemgetter

from amaranth import Cat, Const, Module, Signal, Value

from ....decoding.schedule import Leaf, NodeKind
from ...lib.llr import BIT_SLICED, Llrs, llr_layout
from ...lib.logic import any_of, delayed, gated, parity_of, wire
from ...lib.memory import RamWrite, halves_share_a_ram, ram_pair, ram_word, serial_bit
from ...lib.naming import block, noted
from ..leaves import decide, leaf_name
from .program import ScControls, ScProgram

_STORE = f"""Keeps the LLRs of one node of each size, and gives each step its operands.

A step forms a node from its parent: a is a word of the parent's first half, b is the same word of
its second half, and the result is stored in the same clock. A node of up to two words is a
register, such as node4 for 4 LLRs, so that steps on it can follow each other at once. Any larger
ones are in RAM, and the root is the input buffer's frame. Both of those pass through the fetched
registers. A node that is narrower than a word uses the low lanes, and the others are ignored.

{BIT_SLICED}"""

_SUMS = """Forms the partial sums that a g step needs: the code bits of its node's left sibling.

A node's code bits are its left child's XOR its right child's, followed by its right child's. So a
finished node's bits are its last leaf's, repeated, XOR the left sibling's at each level on the way
up, in the positions that lie in a left half. Only left siblings are stored, each by the g step that
used it, and no clock is spent on combining them. An f step stores too, harmlessly, as the g step
of the same size comes before any use."""

_LEAVES = """Decides the leaf that comes before the executing g step, and gives its code bits.

There is a decider for each kind and size of leaf that fits in a word, which always works on the
register for nodes of its size. A rate1 leaf has no frozen bit, so its bits are simply 1 where its
LLRs are below zero. At most one of the after inputs is high. It chooses a decider, whose bits are
repeated to fill the word. With none, as after a frozen leaf, all the bits are 0."""

_LONG_LEAVES = """Keeps the code bits of leaves that are longer than a word and have no frozen bit.

Those are the hard decisions on their LLRs. Every step of such a size stores them, and the g step
that follows a leaf reads them back, over and over if its own node is larger."""


class LlrStore:
    """Gives each step its operands `a` and `b`, and keeps its `result`."""

    def __init__(
        self,
        m: Module,
        program: ScProgram,
        controls: ScControls,
        bits: int,
        channel: tuple[Llrs, Llrs],
    ) -> None:
        self._m = block(m, "llr_store", _STORE)
        self._program, self._controls, self._bits = program, controls, bits
        self.result = Signal(llr_layout(program.lanes, bits - 1), name="result")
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
            here, name = controls.at(word_level + 1), f"node{2 * program.lanes}"
            sources[word_level] = (
                self._register(f"{name}_low", result, here & ~second),
                self._register(f"{name}_high", result, here & second),
            )
        choices = [(controls.at(level), halves) for level, halves in sources.items()]
        choices.append((controls.among(range(len(sources), top)), self._fetch(channel)))
        self.a, self.b = (
            self._choose([(chosen, halves[side]) for chosen, halves in choices], name)
            for side, name in enumerate("ab")
        )

    def _register(self, name: str, value: Llrs, enable: Value) -> Llrs:
        register = Signal(value.layout, name=name, reset_less=True)
        with self._m.If(enable):
            self._m.d.sync += register.eq(value.pack())
        return Llrs.unpack(register, value.lanes)

    def _choose(self, choices: list[tuple[Value, Llrs]], name: str) -> Llrs:
        lanes = self._program.lanes
        padded = [
            gated(chosen, half.map(lambda p: Cat(p, Const(0, lanes - len(p)))).pack())
            for chosen, half in choices
        ]
        operand = Signal.like(self.result, name=name)
        self._m.d.comb += operand.eq(any_of(padded, self._bits * lanes))
        return Llrs.unpack(operand, lanes)

    def _fetch(self, channel: tuple[Llrs, Llrs]) -> tuple[Llrs, Llrs]:
        """The operands of steps on the root and on the nodes in memory."""
        m, program, controls = self._m, self._program, self._controls
        top = program.root.level
        low, high = (half.widened(self._bits - 1) for half in channel)
        if levels := range(program.word_level + 2, top):
            about = "The fetching step's parent is the root."
            from_root = delayed(m, controls.address.level == top - 1, "from_root", about=about)
            pairs = zip((low, high), self._memories(levels), strict=True)
            low, high = (root.where(from_root, stored) for root, stored in pairs)
        return low.registered(m, "fetched_low"), high.registered(m, "fetched_high")

    def _memories(self, levels: range) -> list[Llrs]:
        """A word from the low half of a node in RAM, and one from its high half."""
        m, reading, writing = self._m, self._controls.address, self._controls.fetch
        read_base = Cat(Const(0, 1), *(reading.level == level - 1 for level in levels))
        write_base = Cat(Const(0, 1), *(writing.level == level for level in levels))
        read_base = wire(m, read_base, "read_base", "The parent's first address.")
        write_base = wire(m, write_base, "write_base", "The node's first address, if it is in RAM.")
        word = writing.word[: len(write_base)]
        read_at = wire(m, read_base | reading.word[: len(read_base)], "read_address")
        write_at = delayed(m, write_base | word, "write_address")
        data = wire(m, self.result.as_value(), "write_data", "The RAMs hold words of this form.")
        depth, smallest = 2 << len(levels), 1 << levels.start
        if halves_share_a_ram(self._program.lanes, len(data), depth):
            is_high = delayed(m, (word & write_base).any(), "write_high")
            write = RamWrite(delayed(m, write_base.any(), "write"), Cat(is_high, write_at), data)
            about = f"""Each node of size {smallest} and up. One of 2w LLRs lies in pairs w to
                2w - 1, and a pair has an LLR from each of its halves."""
            pair = ram_pair(m, "nodes", depth, write, read_at, about)
            return [Llrs.unpack(each, 1) for each in pair]
        words = []
        for name, in_half in (("low", ~word), ("high", word)):
            enable = delayed(m, (in_half & write_base).any(), f"write_{name}")
            about = (
                f"The {name} half of each node of size {smallest} and up. A half of w "
                "words lies at addresses w to 2w - 1."
            )
            write = RamWrite(enable, write_at, data)
            words.append(ram_word(m, f"{name}_halves", depth, write, read_at, about=about))
        return [Llrs.unpack(word, self._program.lanes) for word in words]


class PartialSums:
    """`word` holds the partial sums for the executing operation.

    They are the `decided` bits a clock later, which are for the output if `is_decided`.
    """

    def __init__(
        self, m: Module, program: ScProgram, controls: ScControls, store: LlrStore
    ) -> None:
        self._program, self._controls, self._store = program, controls, store
        self.word = Signal(program.lanes, name="partial_sums")
        short = [leaf for leaf in program.deciders if leaf.level <= program.word_level]
        long = [leaf for leaf in program.deciders if leaf not in short]
        late = self._short_leaves(block(m, "leaves", _LEAVES), short) if short else Const(0)
        early = [self._long_leaves(block(m, "long_leaves", _LONG_LEAVES), long)] if long else []

        m = block(m, "partial_sum_store", _SUMS)
        self._recent = Signal(3, name="recent_sums", reset_less=True)
        m.d.sync += self._recent.eq(Cat(self._recent[1:], self.word[0]))
        early = [*(self._sibling(m, level) for level in program.sibling_levels), *early]
        about = "All but the leaf's bits, which come late in the clock and so pass only one gate."
        stored = wire(m, parity_of(early, program.lanes), "stored_sums", about)
        m.d.comb += self.word.eq(stored ^ late)
        about = "The decided bits are for the output."
        self.is_decided = delayed(m, controls.address.emit, "emit", 3, reset=True, about=about)
        self.decided = delayed(m, self.word, "decided", about="The partial sums, a clock later.")

    def _short_leaves(self, m: Module, leaves: list[Leaf]) -> Value:
        lanes, words = self._program.lanes, []
        for leaf in leaves:
            node = self._store.nodes[leaf.level]
            bits = node.hard() if leaf.kind == NodeKind.RATE1 else decide(m, leaf, node)
            bits = gated(self._controls.after(leaf), bits)
            words.append(wire(m, bits, f"from_{leaf_name(leaf)}").replicate(lanes >> leaf.level))
        return wire(m, any_of(words, lanes), "leaf_bits")

    def _long_leaves(self, m: Module, leaves: list[Leaf]) -> Value:
        program, controls = self._program, self._controls
        operation, depth = controls.fetch, 2 * program.words(leaves[-1].level)

        def address(leaf: Leaf) -> Value:
            bits = leaf.level - program.word_level
            return Cat(operation.word[:bits], Const(1, (depth - 1).bit_length() - bits))

        reads = [controls.follows[leaf] for leaf in leaves]
        writes = [wire(m, operation.level == x.level, f"forms{1 << x.level}") for x in leaves]
        read_at, write_at = (
            any_of((gated(on, address(leaf)) for on, leaf in zip(chosen, leaves, strict=True)), 1)
            for chosen in (reads, writes)
        )
        write = RamWrite(
            delayed(m, any_of(writes, 1), "write_enable"),
            delayed(m, write_at, "write_address"),
            Llrs.unpack(self._store.result, program.lanes).hard(),
        )
        about = "A leaf of w words lies at addresses w to 2w - 1."
        stored = ram_word(m, "decisions", depth, write, read_at, about=about)
        chosen = delayed(m, any_of(reads, 1), "after_long_leaf")
        return wire(m, gated(chosen, stored), "long_leaf_bits", "0 after any other leaf.")

    def _sibling(self, m: Module, level: int) -> Value:
        program, controls = self._program, self._controls
        size, word_bits = 1 << level, level - program.word_level
        name, about = f"sibling{size}", f"The bits of the last left child of size {size}."
        used, keep = controls.uses_sibling(level), controls.at(level)
        if word_bits > 0 and program.lanes == 1:
            return gated(used, self._serial_sibling(m, level, about))
        if word_bits > 0:
            write = RamWrite(keep, controls.execute.word[:word_bits], self.word)
            address = controls.fetch.word[:word_bits]
            about += " The address is the word."
            return gated(used, ram_word(m, name, 1 << word_bits, write, address, about=about))
        bits = noted(Signal(size, name=name, reset_less=True), about)
        with m.If(keep):
            m.d.sync += bits.eq(self.word[:size])
        if word_bits == 0:
            return gated(used, bits)
        pair = wire(m, Cat(gated(used, bits), Const(0, size)), f"left_half{size}")
        return pair.replicate(program.lanes // (2 * size))

    def _serial_sibling(self, m: Module, level: int, about: str) -> Value:
        """With one lane. If every left child's bits repeat, only one period of them is stored."""
        controls, name = self._controls, f"sibling{1 << level}"
        bits = max(self._program.period_level(level), 1)
        if bits < level:
            about += f" They repeat after {1 << bits}."
        write = RamWrite(controls.at(level), controls.execute.word[:bits], self.word)
        return serial_bit(m, name, write, self._recent, controls.fetch.word[:bits], about)
