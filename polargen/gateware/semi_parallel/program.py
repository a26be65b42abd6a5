"""Compiling a schedule into steps. All hazards are settled here, so the datapath never stalls."""

from dataclasses import dataclass, field
from functools import cached_property

from ...decoding.schedule import Leaf, Node, Split, is_frozen
from ..input_buffer import clocks_to_refill
from ..leaves import leaf_latency

# A word written to the LLR memory can be an operand this many clocks later.
MEMORY_ROUND_TRIP = 3


@dataclass(frozen=True)
class Step:
    """Form the 2^level LLRs of a node from its parent's, by f, or by g if `after` is given.

    `after` is the leaf decided last, from which g's partial sums are completed. Leaves take no step
    of their own. With `emit`, the partial sums also go to the output.
    """

    level: int
    after: Leaf | None = None
    emit: bool = False
    idle: bool = False


IDLE = Step(0, idle=True)


@dataclass
class Program:
    """The steps for one frame, on `lanes` processing elements.

    The output is the codeword if `systematic`. Otherwise it is the codeword of the tree's left
    half, of the next quarter, and so on, since g steps pass those by at no cost.
    """

    root: Split
    lanes: int
    systematic: bool
    loading: int = 0  # The clocks that a frame takes to arrive, if that is more than its words.
    steps: list[Step] = field(default_factory=list, init=False)

    def __post_init__(self) -> None:
        last = self._visit(self.root, on_edge=not self.systematic)
        final_level = self.root.level if self.systematic else max(last.level, self.word_level)
        self.steps.append(Step(final_level, last, emit=True))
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

    def _cycles(self, steps: list[Step]) -> int:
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
            self.steps.append(Step(level))
        last = self._visit(node.left, on_edge=False)
        self.steps.append(Step(level, last, emit=on_edge and level >= self.word_level))
        return self._visit(node.right, on_edge)

    @cached_property
    def release(self) -> int:
        """The index of the last step that reads the input: the root's g."""
        top = self.root.level - 1
        return next(i for i, step in enumerate(self.steps) if step.level == top and step.after)
