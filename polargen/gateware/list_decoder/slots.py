"""The list's slots, and what follows a path from one slot to another."""

from collections.abc import Sequence

from amaranth import Module, Signal, Value

from ..lib.logic import any_of, crossbar, gated, one_hot, wire
from .program import ListControls


class PathSlots:
    """At a fork, a slot that is `taken` gets the flipped twin of the path in its `parents` slot.

    With `keeps_first`, slot 0 is never taken. Each slot's logic goes in its own of `modules`, and
    what serves them all, as the `controls` do, goes in `shared`.
    """

    def __init__(self, m: Module, controls: ListControls, count: int, keeps_first: bool) -> None:
        self.shared, self.controls = m, controls
        self.count, self.keeps_first = count, keeps_first
        self.number_bits = number_bits(count)
        self.modules = [Module() for _ in range(count)]
        for slot, module in enumerate(self.modules):
            m.submodules[f"slot{slot}"] = module
        self.parents = [Signal(count, name=f"parent_of{slot}") for slot in range(count)]
        self.taken = [Signal(name=f"taken{slot}") for slot in range(count)]

    def registers(self, name: str, width: int, *, reset: bool = False) -> list[Signal]:
        return [Signal(width, name=name, reset_less=not reset) for _ in self.modules]

    def is_fixed(self, slot: int) -> bool:
        return self.keeps_first and slot == 0

    def inherited(self, slot: int, offered: Sequence[Value]) -> Value:
        """What the slot's parent offers, or 0 if the slot is not taken."""
        others = [] if self.is_fixed(slot) else set(range(self.count)) - {slot}
        parent = self.parents[slot]
        return any_of((gated(parent[q], offered[q]) for q in sorted(others)), len(offered[slot]))

    def after_fork(self, slot: int, kept: Value, offered: Sequence[Value]) -> Value:
        if self.is_fixed(slot):
            return kept
        return self.inherited(slot, offered) | gated(~self.taken[slot], kept)

    def follow(
        self,
        registers: Sequence[Signal],
        load: Value,
        loaded: Sequence[Value],
        offered: Sequence[Value] | None = None,
    ) -> None:
        """The registers go with their paths. Between forks, `load` sets them."""
        for slot, m in enumerate(self.modules):
            if self.is_fixed(slot):
                enable, value = load, loaded[slot]
            else:
                enable = load | self.taken[slot]
                value = self.inherited(slot, offered or registers) | gated(load, loaded[slot])
            with m.If(enable):
                m.d.sync += registers[slot].eq(value)

    def clear(self, registers: Sequence[Signal], when: Value) -> None:
        """This overrides what was assigned to the registers before it was called."""
        for m, register in zip(self.modules, registers, strict=True):
            with m.If(when):
                m.d.sync += register.eq(0)

    def named_by(self, slot: int, number: Value, words: Sequence[Value]) -> Value:
        """The word of the slot with that `number`. A slot that is never taken has its own."""
        if self.is_fixed(slot):
            return words[0]
        return crossbar(wire(self.modules[slot], one_hot(number), "named"), words)


def number_bits(count: int) -> int:
    """The width of a slot's number. It is at least 1, as Verilog has no empty vector."""
    return max(count - 1, 1).bit_length()


class BankPointers:
    """No LLR is ever copied: each path holds the numbers of the banks in which its own lie.

    For each level, that is the slot that the path was in at its last step on that level. After an
    f step, that slot's bank has the parent's LLRs, which the g step will need. After a g step, it
    has the left sibling's bits. So one number serves both.
    """

    def __init__(self, slots: PathSlots) -> None:
        m, controls = slots.shared, slots.controls
        self._slots, bits = slots, slots.number_bits
        self.numbers: list[list[Signal]] = []
        operation = controls.fetch
        ending = Signal(name="step_ending")
        m.d.sync += ending.eq(controls.address.forming & controls.is_last_word(controls.address))
        for level in range(controls.top):
            numbers = [
                Signal(bits, name=f"ancestor{level}", reset_less=True, init=slot)
                for slot in range(slots.count)
            ]
            for slot, module in enumerate(slots.modules):
                if slots.is_fixed(slot):
                    continue
                with module.If(ending & (operation.level == level)):
                    module.d.sync += numbers[slot].eq(slot)
                with module.Elif(slots.taken[slot]):
                    module.d.sync += numbers[slot].eq(slots.inherited(slot, numbers))
            self.numbers.append(numbers)

    def at(self, slot: int, levels: dict[int, Value]) -> Value:
        """The number for the one of `levels` whose condition holds, or 0."""
        chosen = (gated(on, self.numbers[level][slot]) for level, on in levels.items())
        return any_of(chosen, self._slots.number_bits)
