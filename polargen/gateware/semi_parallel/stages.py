"""The program as the sequencer holds it, and its operations as the datapath reads them."""

from collections.abc import Callable

from amaranth import Module, Value
from amaranth.lib import data

from ...decoding.schedule import Leaf
from ..operations import Operations, is_one_of
from ..sequencer import Microcode
from .program import Program


def _leaf_codes(program: Program) -> list[Leaf | None]:
    """The values of an operation's `after` field. Code 0 marks an f step."""
    used = {step.after for step in program.steps if step.after}
    return [None, *sorted(used, key=lambda leaf: (leaf.level, leaf.kind))]


def microcode(program: Program) -> Microcode:
    codes = {leaf: code for code, leaf in enumerate(_leaf_codes(program))}
    rows = [
        {"level": None if step.idle else step.level, "after": codes[step.after], "emit": step.emit}
        for step in program.steps
    ]
    fields = {"after": range(len(codes))}
    return Microcode(rows, fields, ["emit"], program.word_level, program.release)


class Stages(Operations):
    def __init__(self, m: Module, program: Program, operation: data.View) -> None:
        super().__init__(m, operation)
        self._codes = _leaf_codes(program)

    def is_g(self) -> Value:
        return self.decoded("is_g", lambda op: op.after != 0)

    def follows(self, operation: data.View, test: Callable[[Leaf], bool]) -> Value:
        """Whether `operation` is a g step after a leaf that passes `test`."""
        codes = [code for code, leaf in enumerate(self._codes) if leaf and test(leaf)]
        return is_one_of(operation.after, codes)
