"""A state machine with a flip-flop for each state. Linters object to the Verilog of Amaranth's."""

from typing import Any

from amaranth import Module, Signal


class States:
    def __init__(self, m: Module, first: str, *others: str) -> None:
        self._m, self._current = m, first
        self._flags = {n: Signal(init=n == first, name=f"in_{n}") for n in (first, *others)}
        self._entered = {name: Signal(name=f"to_{name}") for name in self._flags}
        self._left = {name: Signal(name=f"from_{name}") for name in self._flags}
        for name, flag in self._flags.items():
            m.d.sync += flag.eq(self._entered[name] | (flag & ~self._left[name]))

    def during(self, name: str) -> Any:
        self._current = name
        return self._m.If(self._flags[name])

    def go_to(self, name: str) -> None:
        """From the state of the enclosing `during`. Only one call may apply in a clock."""
        self._m.d.comb += [self._entered[name].eq(1), self._left[self._current].eq(1)]
