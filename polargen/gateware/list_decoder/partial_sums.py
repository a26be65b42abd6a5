"""Each path's partial sums, formed as they are used.

A finished node's bits are its last leaf's, repeated, plus the left sibling's at each level on the
way up, in the positions that lie in a left half. Siblings within a word are registers that go with
their path. The larger ones stay in banks: counted from the node's end, word c is the earlier word
c − 2^b plus one word of one sibling, where 2^b is c's top bit. So one crossbar serves all levels.
"""

from amaranth import Cat, Const, Mux, Signal, Value
from amaranth.lib import data

from ..lib.logic import any_of, delayed, gated, is_below, top_bit, wire
from ..lib.memory import RamWrite, ram_word
from .slots import BankPointers, PathSlots

# Words that are one and two clocks old are still in registers.
_RECENT_LEVELS = 2


class PathSums:
    """`words` holds each slot's partial sums for the executing operation.

    `leaf_bits` are taken in the clock that fetches it.
    """

    def __init__(self, slots: PathSlots, pointers: BankPointers, leaf_bits: list[Value]) -> None:
        m, controls = slots.shared, slots.controls
        self._m, self._slots, self._controls = m, slots, controls
        self.words = [Signal(controls.lanes, name="partial_sums") for _ in slots.modules]
        siblings = [
            slots.registers(f"sibling{1 << level}", 1 << level)
            for level in range(controls.word_level)
        ]
        for level, registers in enumerate(siblings):
            # An f step stores too, harmlessly: its node's own g step comes before any use.
            slots.follow(registers, controls.step_at(level), [w[: 1 << level] for w in self.words])
        # The way to g is long, so the siblings' part and the leaf's part each get a register.
        ahead = slots.registers("sums_ahead", controls.lanes, reset=True)
        following = [
            self._within_word(slot, [level[slot] for level in siblings]) ^ later
            for slot, later in enumerate(self._later_words(pointers))
        ]
        stepping = controls.decoded("stepping", lambda op: op.forming | op.emit)
        slots.follow(ahead, stepping, following)
        coming = controls.address
        is_first = coming.has_bits & (coming.word == 0)
        sizes = {
            1 << level: delayed(m, is_first & (coming.after == level), f"after{1 << level}")
            for level in controls.leaf_levels
        }
        for slot, module in enumerate(slots.modules):
            leaf = _repeated(leaf_bits[slot], sizes)
            copies = controls.lanes // len(leaf)
            if controls.pipeline.settling_clocks:
                # No path moves in the clock before a step, so one register can lie near g.
                early = Mux(stepping, following[slot], ahead[slot])
                word = delayed(module, early ^ leaf.replicate(copies), "settled_sums")
            else:
                word = ahead[slot] ^ delayed(module, leaf, "last_leaf").replicate(copies)
            module.d.comb += self.words[slot].eq(word)

    def _within_word(self, slot: int, siblings: list[Value]) -> Value:
        """The siblings' part in the first word of the next step."""
        controls, m = self._controls, self._slots.modules[slot]

        def part(level: int) -> Value:
            def is_new(op: data.View) -> Value:
                return (op.level == level) & ~is_below(op.rises_to, level + 1)

            def is_older(op: data.View) -> Value:
                return is_below(op.level, level) & ~is_below(op.rises_to, level + 1)

            new = controls.decoded(f"new_sibling{1 << level}", is_new)
            older = controls.decoded(f"older_sibling{1 << level}", is_older)
            return gated(new, self.words[slot][: 1 << level]) | gated(older, siblings[level])

        bits = Const(0, 1)
        for level in range(controls.word_level):
            bits = wire(m, Cat(bits ^ part(level), bits), f"node{2 << level}")
        return bits

    def _later_words(self, pointers: BankPointers) -> list[Value]:
        """Each slot's sums for the operation that is being fetched, or 0 in a step's first word."""
        m, slots, controls = self._m, self._slots, self._controls
        lanes, operation = controls.lanes, controls.address
        levels = range(controls.word_level, controls.word_level + len(operation.word))
        if levels.stop > controls.top:  # No step has a second word.
            return [Const(0, lanes)] * slots.count
        distance = top_bit(m, operation.word, "distance")
        behind = delayed(m, distance, "behind")
        used = Cat(
            bit & is_below(operation.after, level + 1)
            for bit, level in zip(distance, levels, strict=True)
        )
        is_used = delayed(m, used.any(), "use_stored_sibling")

        length = controls.length(controls.fetch, levels)
        write_at = delayed(m, length | controls.fetch.word, "sibling_at")
        writes = delayed(m, length.any(), "writes_sibling")
        depth = 1 << len(levels)
        stored = [
            ram_word(module, "siblings", depth, RamWrite(writes, write_at, word), operation.word)
            for module, word in zip(slots.modules, self.words, strict=True)
        ]

        later = []
        for slot, module in enumerate(slots.modules):
            bank = wire(
                module, pointers.at(slot, dict(zip(levels, behind, strict=True))), "sibling_bank"
            )
            word = self.words[slot]
            earlier = [gated(behind[0], word)]
            if len(levels) > 1:
                earlier.append(gated(behind[1], delayed(module, word, "earlier_sums")))
            if len(levels) > _RECENT_LEVELS:
                write = RamWrite(Const(1), controls.execute.word, word)
                older = ram_word(module, "older_sums", depth // 2, write, operation.word ^ distance)
                earlier.append(gated(behind[_RECENT_LEVELS:].any(), older))
            sibling = gated(is_used, slots.named_by(slot, bank, stored))
            later.append(wire(module, any_of(earlier, lanes) ^ sibling, "stored_sums"))
        return later


def _repeated(leaf: Value, sizes: dict[int, Value]) -> Value:
    """Copies of the leaf, if one of the conditions on its size holds, and otherwise 0."""
    widest = max(sizes)
    copies = (gated(on, leaf[:size]).replicate(widest // size) for size, on in sizes.items())
    return any_of(copies, widest)
