"""Compiling a schedule into steps. All hazards are settled here, so the datapath never stalls."""

from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain

from amaranth import Const, Module, Value
from amaranth.lib import data

from ....decoding.schedule import Leaf, Node, Split, is_frozen
from ...lib.input_buffer import clocks_to_refill
from ...lib.logic import any_of, wire
from ...lib.naming import block
from ...lib.sequencer import MEMORY_ROUND_TRIP, Microcode, OperationPipeline
from ..leaves import leaf_latency, leaf_name

_FIELDS = {
    "after": "0 for f, which forms a left child. Otherwise g, and the kind of leaf before it.",
    "emit": "The step's partial sums also go to the output.",
}
_LEGEND = """A leaf takes no step of its own: it is decided as the next g step executes, and `after`
says which decider to use. A rate0 leaf is all frozen, so its bits are 0, and a rate1 leaf has no
frozen bit. The last step that is not idle is there only to emit. An idle row lets a result arrive
before it is used, or waits for the next frame. The values of `after` are:"""

_CONTROLS = """Delays each operation to match the datapath, and decodes it a clock ahead of its use.

An operation is one word of one step, and has three stages of a clock each. As it leaves the
sequencer it addresses the RAMs of LLRs. It is then fetching, while their words are registered, and
then executing, when f or g is formed and stored. Outputs that are not named after a stage describe
the executing operation."""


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
        self.roots = [self.root]  # `all_steps` gives several.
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

    def period_level(self, level: int) -> int:
        """The code bits of every left child of that level repeat after 2^this many.

        A node whose left child is frozen has its right child's bits twice.
        """
        return max(_period_level(left) for root in self.roots for left in _lefts(root, level))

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


def _lefts(node: Node, level: int) -> Iterator[Node]:
    if isinstance(node, Split) and node.level == level + 1:
        yield node.left
    elif isinstance(node, Split):
        yield from chain(_lefts(node.left, level), _lefts(node.right, level))


def _period_level(node: Node) -> int:
    if isinstance(node, Split) and is_frozen(node.left):
        return _period_level(node.right)
    return 0 if is_frozen(node) else node.level


def all_steps(programs: Sequence[ScProgram]) -> ScProgram:
    """Not one to run: it says what a datapath for these programs must be able to do."""
    whole = copy(programs[0])
    whole.roots = [program.root for program in programs]
    whole.steps = [step for program in programs for step in program.steps]
    return whole


def _leaf_codes(program: ScProgram) -> list[Leaf | None]:
    """The values of an operation's `after` field. Code 0 marks an f step."""
    used = {step.after for step in program.steps if step.after}
    return [None, *sorted(used, key=lambda leaf: (leaf.level, leaf.kind))]


def microcode(programs: Sequence[ScProgram]) -> Microcode:
    codes = {leaf: code for code, leaf in enumerate(_leaf_codes(all_steps(programs)))}

    def row(step: ScStep) -> dict[str, int | None]:
        level = None if step.idle else step.level
        return {"level": level, "after": codes[step.after], "emit": step.emit}

    rows = [list(map(row, program.steps)) for program in programs]
    releases = [program.release for program in programs]
    fields = {"after": range(len(codes))}
    legend = _LEGEND + "".join(
        f"\n- {code}: g after a {leaf.kind.value} leaf of size {1 << leaf.level}"
        if leaf
        else f"\n- {code}: f"
        for leaf, code in codes.items()
    )
    return Microcode(rows, fields, ["emit"], programs[0].word_level, releases, _FIELDS, legend)


class ScControls(OperationPipeline):
    def __init__(self, m: Module, program: ScProgram, operation: data.View) -> None:
        super().__init__(m := block(m, "controls", _CONTROLS, "operation_decoder"), operation)
        self._word_level = program.word_level
        # Whether the operation that is fetching is a g step after each leaf.
        self.follows = {
            leaf: wire(m, self.fetch.after == code, f"follows_{leaf_name(leaf)}")
            for code, leaf in enumerate(_leaf_codes(program))
            if leaf
        }
        self._follows_up_to: list[Value] = []
        for level in range(program.root.level):
            smaller = self._follows_up_to[-1] if level else Const(0)
            here = [follows for leaf, follows in self.follows.items() if leaf.level == level]
            either = wire(m, any_of([smaller, *here], 1), f"follows_up_to{1 << level}")
            self._follows_up_to.append(either)

    def is_g(self) -> Value:
        return self.decoded("is_g", lambda op: op.after != 0, "The step is g, and not f.")

    def after(self, leaf: Leaf) -> Value:
        return self.decoded(f"after_{leaf_name(leaf)}", lambda op: self.follows[leaf])

    def uses_sibling(self, level: int) -> Value:
        """The last leaf lies within a right child of that level, and the step's node is larger."""
        used = self._follows_up_to[level] & (self.fetch.level > level)
        if level >= self._word_level:
            used &= ~self.fetch.word[level - self._word_level]
        about = f"This word of partial sums includes sibling{1 << level}."
        return self.decoded(f"use_sibling{1 << level}", lambda op: used, about)
