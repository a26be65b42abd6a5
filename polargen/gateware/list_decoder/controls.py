"""Conditions on the list decoder's operation, as it goes down the datapath."""

from collections.abc import Callable

from amaranth import Cat, Module, Value
from amaranth.lib import data

from ..lib.logic import is_below
from ..lib.sequencer import OperationPipeline
from .program import Dimensions


class ListControls(OperationPipeline):
    """Decodes the operation for all slots at once.

    A step's words are counted from its last. In a memory, half a node of 2w words lies at addresses
    w to 2w − 1, so that its size is its address's top bit.
    """

    def __init__(self, m: Module, dimensions: Dimensions, operation: data.View) -> None:
        super().__init__(m, operation, reset=True)
        self.lanes, self.top, self.pipeline, self.leaf_levels = dimensions[:4]
        self.forms_frozen, self.in_block_ram = dimensions[4:]
        self.word_level = self.lanes.bit_length() - 1

    def now(self, field: str) -> Value:
        return self.execute[field]

    def step_at(self, level: int) -> Value:
        return self.decoded(f"forms_level{level}", lambda op: op.forming & (op.level == level))

    def leaf_decided(self) -> Value:
        """The leaves' `bits` are final in this clock, the first of the step that follows them."""
        return self.decoded("leaf_decided", lambda op: op.has_bits & (op.word == 0))

    def lanes_where(self, name: str, lanes: int, test: Callable[[data.View], Value]) -> Value:
        """A bit for each of `lanes` lanes: it is one that the step fills, and `test` holds."""

        def octave(level: int) -> Value:
            is_filled = self.decoded(
                f"{name}{level}", lambda op: test(op) & ~is_below(op.level, level)
            )
            return is_filled.replicate(max(1 << level >> 1, 1))

        return Cat(map(octave, range(lanes.bit_length())))

    def within(self, level: int) -> Value:
        return self.decoded(f"within{1 << level}", lambda op: is_below(op.level, level + 1))

    def length(self, operation: data.View, levels: range) -> Value:
        """The step's words, if its level is among `levels`, and otherwise 0."""
        return Cat(
            (operation.level == level) & (level in levels)
            for level in range(self.word_level, max(levels.stop, self.word_level + 1))
        )

    def is_last_word(self, operation: data.View) -> Value:
        bits = enumerate(operation.word)
        return Cat(
            bit | is_below(operation.level, self.word_level + place + 1) for place, bit in bits
        ).all()
