"""An operation's way down the datapath's three pipeline stages."""

from collections.abc import Callable, Iterable

from amaranth import Module, Value
from amaranth.lib import data

from .parts import any_of, delayed


class Operations:
    """The operation as it `address`es the LLR memories, `fetch`es from them and `execute`s.

    The methods give conditions on the executing operation, decoded a clock ahead.
    """

    def __init__(self, m: Module, operation: data.View, *, reset: bool = False) -> None:
        self._m, self._reset = m, reset
        self._decoded: dict[str, Value] = {}
        self.address = operation
        self.fetch = delayed(m, operation, "fetching", reset=reset)
        self.execute = delayed(m, self.fetch, "executing", reset=reset)

    def decoded(self, name: str, condition: Callable[[data.View], Value]) -> Value:
        if name not in self._decoded:
            self._decoded[name] = delayed(self._m, condition(self.fetch), name, reset=self._reset)
        return self._decoded[name]

    def at(self, level: int) -> Value:
        return self.decoded(f"at_level{level}", lambda op: op.level == level)

    def among(self, levels: range) -> Value:
        name = f"in_levels{levels.start}to{levels.stop - 1}"
        return self.decoded(name, lambda op: is_one_of(op.level, levels))


def is_one_of(value: Value, options: Iterable[int]) -> Value:
    return any_of((value == option for option in options), 1)
