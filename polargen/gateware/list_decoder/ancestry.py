"""No LLR is ever copied. Each path holds the numbers of the banks in which its own lie."""

from amaranth import Module, Signal, Value

from ..parts import any_of, gated
from .controls import Controls
from .slots import Slots


class Ancestry:
    """For each level, the slot that a path was in at its last step on that level.

    If that was an f step, that slot's bank has the parent's LLRs, which the g step will need. If it
    was a g step, it has the left sibling's bits. So one number serves both.
    """

    def __init__(self, m: Module, slots: Slots, controls: Controls) -> None:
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
