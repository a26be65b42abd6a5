"""Each path's partial sums, formed as they are used.

A finished node's bits are its last leaf's, repeated, plus the left sibling's at each level on the
way up, in the positions that lie in a left half. Siblings within a word are registers that go with
their path. The larger ones stay in banks: counted from the node's end, word c is the earlier word
c − 2^b plus one word of one sibling, where 2^b is c's top bit. So one crossbar serves all levels.
"""

from amaranth import Cat, Const, Module, Signal, Value
from amaranth.lib import data

from ..parts import any_of, delayed, gated, ram, wire
from .ancestry import Ancestry
from .controls import Controls, top_bit
from .slots import Slots

# Words that are one and two clocks old are still in registers.
_RECENT_LEVELS = 2


class PartialSums:
    """`words` holds each slot's partial sums for the executing operation."""

    def __init__(
        self,
        m: Module,
        slots: Slots,
        controls: Controls,
        ancestry: Ancestry,
        leaf_bits: list[Signal],
    ) -> None:
        self._m, self._slots, self._controls = m, slots, controls
        self.words = [Signal(controls.lanes, name="partial_sums") for _ in slots.modules]
        siblings = [
            slots.registers(f"sibling{1 << level}", 1 << level)
            for level in range(controls.word_level)
        ]
        for level, registers in enumerate(siblings):
            # An f step stores too, harmlessly: its node's own g step comes before any use.
            slots.follow(registers, controls.step_at(level), [w[: 1 << level] for w in self.words])
        later = self._later_words(ancestry)
        for slot, module in enumerate(slots.modules):
            last = self._last_word(module, leaf_bits[slot], [level[slot] for level in siblings])
            module.d.comb += self.words[slot].eq(last ^ later[slot])

    def _last_word(self, m: Module, leaf: Value, siblings: list[Value]) -> Value:
        """Of the node, which is the step's first. It is 0 for the step's other words."""
        controls = self._controls

        def from_leaf(level: int) -> Value:
            def is_it(op: data.View) -> Value:
                return op.has_bits & (op.after == level) & (op.word == 0)

            if 1 << level > len(leaf):
                return Const(0, 1 << level)
            return gated(controls.decoded(f"after{1 << level}", is_it), leaf[: 1 << level])

        def from_sibling(level: int) -> Value:
            def is_used(op: data.View) -> Value:
                return (op.after <= level) & (op.level > level) & (op.word == 0)

            return gated(controls.decoded(f"use_sibling{1 << level}", is_used), siblings[level])

        bits = from_leaf(0)
        for level in range(controls.word_level):
            doubled = Cat(bits ^ from_sibling(level), bits) ^ from_leaf(level + 1)
            bits = wire(m, doubled, f"node{2 << level}")
        return bits

    def _later_words(self, ancestry: Ancestry) -> list[Value]:
        m, slots, controls = self._m, self._slots, self._controls
        lanes, operation = controls.lanes, controls.address
        levels = range(controls.word_level, controls.word_level + len(operation.word))
        if levels.stop > controls.top:  # No step has a second word.
            return [Const(0, lanes)] * slots.count
        distance = top_bit(m, operation.word, "distance")
        behind = delayed(m, distance, "behind")
        used = Cat(
            bit & (operation.after <= level) for bit, level in zip(distance, levels, strict=True)
        )
        is_used = delayed(m, used.any(), "use_stored_sibling")

        length = controls.length(controls.fetch, levels)
        write_at = delayed(m, length | controls.fetch.word, "sibling_at")
        writes = delayed(m, length.any(), "writes_sibling")
        stored = []
        for module, word in zip(slots.modules, self.words, strict=True):
            writer, reader = ram(module, "siblings", lanes, 1 << len(levels))
            module.d.comb += [writer.addr.eq(write_at), writer.data.eq(word), writer.en.eq(writes)]
            module.d.comb += reader.addr.eq(operation.word)
            stored.append(reader.data)

        later = []
        for slot, module in enumerate(slots.modules):
            bank = wire(
                module, ancestry.at(slot, dict(zip(levels, behind, strict=True))), "sibling_bank"
            )
            word = self.words[slot]
            earlier = [gated(behind[0], word)]
            if len(levels) > 1:
                earlier.append(gated(behind[1], delayed(module, word, "earlier_sums")))
            if len(levels) > _RECENT_LEVELS:
                writer, reader = ram(module, "older_sums", lanes, 1 << len(levels) - 1)
                module.d.comb += [writer.addr.eq(controls.execute.word), writer.data.eq(word)]
                module.d.comb += [writer.en.eq(1), reader.addr.eq(operation.word ^ distance)]
                earlier.append(gated(behind[_RECENT_LEVELS:].any(), reader.data))
            sibling = gated(is_used, slots.named_by(slot, bank, stored))
            later.append(delayed(module, any_of(earlier, lanes) ^ sibling, "stored_sums"))
        return later
