"""An operation's way down the datapath's three pipeline stages."""

from collections.abc import Callable, Iterable

from amaranth import Module, Value
from amaranth.lib import data

from ...decoding.schedule import Leaf
from ..parts import any_of, delayed
from .program import Program
from .sequencer import leaf_codes


class Stages:
    """The operation as it `address`es the LLR memories, `fetch`es from them and `execute`s.

    The methods give conditions on the executing operation, decoded a clock ahead.
    """

    def __init__(self, m: Module, program: Program, operation: data.View) -> None:
        self._m, self._codes = m, leaf_codes(program)
        self._decoded: dict[str, Value] = {}
        self.address = operation
        self.fetch = delayed(m, operation, "fetching")
        self.execute = delayed(m, self.fetch, "executing")

    def decoded(self, name: str, condition: Callable[[data.View], Value]) -> Value:
        if name not in self._decoded:
            self._decoded[name] = delayed(self._m, condition(self.fetch), name)
        return self._decoded[name]

    def at(self, level: int) -> Value:
        return self.decoded(f"at_level{level}", lambda op: op.level == level)

    def among(self, levels: range) -> Value:
        name = f"in_levels{levels.start}to{levels.stop - 1}"
        return self.decoded(name, lambda op: _is_one_of(op.level, levels))

    def is_g(self) -> Value:
        return self.decoded("is_g", lambda op: op.after != 0)

    def follows(self, operation: data.View, test: Callable[[Leaf], bool]) -> Value:
        """Whether `operation` is a g step after a leaf that passes `test`."""
        codes = [code for code, leaf in enumerate(self._codes) if leaf and test(leaf)]
        return _is_one_of(operation.after, codes)


def _is_one_of(value: Value, options: Iterable[int]) -> Value:
    return any_of((value == option for option in options), 1)
