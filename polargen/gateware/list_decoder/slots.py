"""The list's slots, and what follows a path from one slot to another."""

from collections.abc import Sequence

from amaranth import Cat, Const, Module, Mux, Signal, Value

from ..parts import any_of, gated, select, wire

_GROUP = 4


class Slots:
    """At a fork, a slot that is `taken` gets the flipped twin of the path in its `parents` slot.

    With `keeps_first`, slot 0 is never taken.
    """

    def __init__(self, m: Module, count: int, keeps_first: bool) -> None:
        self.count, self.keeps_first = count, keeps_first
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

    def named_by(self, slot: int, number: Value, words: Sequence[Value]) -> Value:
        """The word of the slot with that `number`, which a slot that is never taken cannot have."""
        if self.is_fixed(slot):
            return words[0]
        return crossbar(self.modules[slot], crossbar_settings(number, Const(1)), words)


def crossbar_settings(number: Value, enable: Value) -> Value:
    """Three bits for each four words."""
    settings = []
    for group in range(max((1 << len(number)) // _GROUP, 1)):
        here = enable & (number[2:] == group) if len(number) > 2 else enable
        upper = number[1] if len(number) > 1 else Const(0)
        settings += [here & number[0], here & ~upper, here & upper]
    return Cat(settings)


def crossbar(m: Module, settings: Value, words: Sequence[Value]) -> Value:
    """One of `words`, or 0. Choosing among four takes only two 4-input LUTs this way: the first
    gives one of its own two bits, or else tells the second which of the other two to give."""
    chosen, width = [], len(words[0])
    for group, start in enumerate(range(0, len(words), _GROUP)):
        odd, lower, upper = settings[3 * group : 3 * group + 3]
        a, b, *rest = words[start : start + _GROUP]
        first = wire(m, Mux(lower, Mux(odd, b, a), odd.replicate(width)), "crossing")
        chosen.append(Mux(upper, select(first, rest[1], rest[0]), first) if rest else first)
    return any_of(chosen, width)
