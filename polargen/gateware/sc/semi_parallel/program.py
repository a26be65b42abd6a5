"""Compiling a schedule into steps. All hazards are settled here, so the datapath never stalls."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

from amaranth import Module, Value
from amaranth.lib import data

from ....decoding.schedule import Leaf, Node, Split, is_frozen
from ...lib.input_buffer import clocks_to_refill
from ...lib.logic import is_one_of
from ...lib.sequencer import MEMORY_ROUND_TRIP, Microcode, OperationPipeline
from ..leaves import leaf_latency


@dataclass(frozen=True)
class ScStep:
    """Form the 2^level LLRs of a node from its parent's, by f, or by g if `after` is given.

    `after` is the leaf decided last, from which g's partial sums are completed. Leaves take no step
    of their own. With `emit`, the partial sums also go to the output.
    """

    level: int
    after: Leaf | None = None
    emit: bool = False
    idle: bool = False


IDLE = ScStep(0, idle=True)


@dataclass
class ScProgram:
    """The steps for one frame, on `lanes` processing elements.

    The output is the codeword if `systematic`. Otherwise it is the codeword of the tree's left
    half, of the next quarter, and so on, since g steps form those bits anyway.
    """

    root: Split
    lanes: int
    systematic: bool
    loading: int = 0  # The clocks that a frame takes to arrive, if that is more than its words.
    steps: list[ScStep] = field(default_factory=list, init=False)

    def __post_init__(self) -> None:
        last = self._visit(self.root, on_edge=not self.systematic)
        final_level = self.root.level if self.systematic else max(last.level, self.word_level)
        self.steps.append(ScStep(final_level, last, emit=True))
        self.last_block = self.words(final_level)
        if self.steps[0].emit:  # The output's packer needs a clock between frames.
            self.steps.insert(0, IDLE)
        reading = self._cycles(self.steps[: self.release + 1])
        shortest = clocks_to_refill(reading, self.words(self.root.level), self.loading)
        self.steps += [IDLE] * (shortest - self._cycles(self.steps))
        self.cycles = self._cycles(self.steps)

    @property
    def emitting(self) -> list[int]:
        """The clock of each word that goes to the output."""
        clocks = (step.emit for step in self.steps for _ in range(self.words(step.level)))
        return [clock for clock, emit in enumerate(clocks) if emit]

    @property
    def word_level(self) -> int:
        """The level whose nodes fill one word."""
        return self.lanes.bit_length() - 1

    def words(self, level: int) -> int:
        return max((1 << level) // self.lanes, 1)

    @cached_property
    def deciders(self) -> list[Leaf]:
        """The distinct leaves that need logic."""
        used = {step.after for step in self.steps if step.after and not is_frozen(step.after)}
        return sorted(used, key=lambda leaf: (leaf.level, leaf.kind))

    @cached_property
    def sibling_levels(self) -> list[int]:
        """The levels at which a left child's bits must be kept for a later step."""
        spans = {(step.after.level, step.level) for step in self.steps if step.after}
        return sorted({level for span in spans for level in range(*span)})

    def _cycles(self, steps: list[ScStep]) -> int:
        return sum(self.words(step.level) for step in steps)

    def _visit(self, node: Node, on_edge: bool) -> Leaf:
        """Add the steps that follow the forming of `node`'s LLRs. Returns its last leaf."""
        if isinstance(node, Leaf):
            self.steps += [IDLE] * leaf_latency(node)
            return node
        level = node.level - 1
        if node is not self.root and self.words(level) > 1:
            self.steps += [IDLE] * (MEMORY_ROUND_TRIP - self.words(level))
        if not is_frozen(node.left):
            self.steps.append(ScStep(level))
        last = self._visit(node.left, on_edge=False)
        self.steps.append(ScStep(level, last, emit=on_edge and level >= self.word_level))
        return self._visit(node.right, on_edge)

    @cached_property
    def release(self) -> int:
        """The index of the last step that reads the input: the root's g."""
        top = self.root.level - 1
        return next(i for i, step in enumerate(self.steps) if step.level == top and step.after)


def _leaf_codes(program: ScProgram) -> list[Leaf | None]:
    """The values of an operation's `after` field. Code 0 marks an f step."""
    used = {step.after for step in program.steps if step.after}
    return [None, *sorted(used, key=lambda leaf: (leaf.level, leaf.kind))]


def microcode(program: ScProgram) -> Microcode:
    codes = {leaf: code for code, leaf in enumerate(_leaf_codes(program))}
    rows = [
        {"level": None if step.idle else step.level, "after": codes[step.after], "emit": step.emit}
        for step in program.steps
    ]
    fields = {"after": range(len(codes))}
    return Microcode(rows, fields, ["emit"], program.word_level, program.release)


class ScControls(OperationPipeline):
    def __init__(self, m: Module, program: ScProgram, operation: data.View) -> None:
        super().__init__(m, operation)
        self._codes = _leaf_codes(program)

    def is_g(self) -> Value:
        return self.decoded("is_g", lambda op: op.after != 0)

    def follows(self, operation: data.View, test: Callable[[Leaf], bool]) -> Value:
        """Whether `operation` is a g step after a leaf that passes `test`."""
        codes = [code for code, leaf in enumerate(self._codes) if leaf and test(leaf)]
        return is_one_of(operation.after, codes)
