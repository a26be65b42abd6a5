"""Compiling a list decoder's leaves into steps. All hazards are settled here.

After the step that forms a leaf's LLRs, one clock *weighs* them. Each fork then *prices* and
compares the candidates, and *moves* the survivors. Last, the next step's operands cross over from
the banks of the paths' ancestors.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from enum import IntEnum
from typing import Any, NamedTuple

from amaranth import Cat, Module, Value
from amaranth.lib import data

from ...decoding.forks import Plan
from ...decoding.schedule import Leaf, Node, NodeKind, is_frozen
from ..lib.input_buffer import clocks_to_refill
from ..lib.logic import is_below
from ..lib.naming import block, noted
from ..lib.sequencer import MEMORY_ROUND_TRIP, Microcode, OperationPipeline

# At most 2 to this power of terms are summed in one clock.
SUMMED_LEVEL = 3
# The clocks after the last partial sums until the CRC is known, and then to read the pointers.
_CHECKING, _HANDOVER = 1, 1
# Clocks between the read-outs of two frames.
_READOUT_GAP = 2
# For a leaf that has no fork: the clocks between its LLRs and its bits.
_DECIDING = {NodeKind.RATE0: 0, NodeKind.RATE1: 0, NodeKind.PARITY: 1, NodeKind.REPETITION: 2}


class ForkPipeline(NamedTuple):
    fork_clocks: int  # 1 if paths move in the clock that prices them, or else 2.
    quick_lanes: int  # So many lanes can cross in the clock in which paths move.
    settling_clocks: int  # 1 if bits that were weighed get a clock of their own to reach g.


class Dimensions(NamedTuple):
    """What a datapath has to provide for."""

    lanes: int
    top: int  # The root's level, at its highest.
    pipeline: ForkPipeline
    leaf_levels: Sequence[int]  # The levels of the leaves that are not frozen.
    forms_frozen: bool  # Whether a frozen leaf's LLRs are ever formed by a step of their own.
    in_block_ram: bool = False  # Whether the LLR banks must be. If not, the tools choose.


# A longer list has a deeper sorter and a wider crossbar.
PIPELINES = {2: ForkPipeline(1, 16, 0), 4: ForkPipeline(2, 8, 0), 8: ForkPipeline(2, 0, 1)}


def charging_clocks(level: int) -> int:
    """The clocks from a frozen leaf's last word, of 2^level lanes, until it is charged."""
    return 2 + max(level - SUMMED_LEVEL, 0)


class Source(IntEnum):
    """Where a step's operands come from."""

    CHANNEL = 0
    OWN = 1  # The slot's own bank.
    ANCESTOR = 2  # The bank of the slot that the path was in, when it came to this node.
    RESULT = 3  # The step before.
    HELD = 4  # The operands of the step before.


@dataclass(frozen=True)
class ListStep:
    """Form the 2^level LLRs of a node by f, or by g if `after` gives the leaf decided last."""

    level: int | None = None  # None for a clock with no step.
    source: Source = Source.HELD
    after: Leaf | None = None
    forms: NodeKind | None = None  # The node is a leaf of this kind, and its LLRs count.
    rises_to: int = 0  # The next step's level, if this one forms a leaf that ends a larger node.
    charges_left: bool = False  # The frozen left sibling is charged from the same operands.
    emit: bool = False  # The partial sums are kept for the output.
    final: bool = False  # Nothing is formed: only the partial sums matter.
    fork: bool = False  # Paths move.
    finish: bool = False  # The winner is chosen.

    def row(self) -> dict[str, int | None]:
        return {
            "level": self.level,
            "source": self.source,
            "ancestor_at": 1 << (self.level or 0) if self.source == Source.ANCESTOR else 0,
            "is_g": self.after is not None,
            "after": self.after.level if self.after else 0,
            "rises_to": self.rises_to,
            "has_bits": self.after is not None and not is_frozen(self.after),
            "forming": self.level is not None and not self.final,
            **{kind.value: self.forms == kind for kind in NodeKind},
            "charges_left": self.charges_left,
            "emit": self.emit,
            "fork": self.fork,
            "finish": self.finish,
        }


def step_fields(top: int) -> tuple[dict[str, Any], list[str]]:
    """The shapes of a row's values, and the names of its pulses."""
    levels = range(top + 1)
    fields = {"source": range(len(Source)), "is_g": 1, "after": levels, "rises_to": levels}
    fields["ancestor_at"] = top  # A bit for each level, since the crossbar cannot wait.
    return fields, [name for name in ListStep().row() if name not in ("level", *fields)]


def sibling_is_too_new(after: Any, level: Any, word_level: int) -> Any:
    """Whether a g step needs a sibling's bits that the step just before it is still storing.

    This rule and the next take numbers here, and signals in the NR core's scheduler.
    """
    return (after == word_level) & (level > word_level)


def crossing_is_slow(source: Any, level: Any, word_level: int, pipeline: ForkPipeline) -> Any:
    """Whether a step is too wide to read its ancestors' banks in the clock after a fork."""
    quick_level = pipeline.quick_lanes.bit_length() - 1
    if quick_level >= word_level or pipeline.settling_clocks:
        return False
    return (source == Source.ANCESTOR) & (level > quick_level)


def deciding(kind: NodeKind, forks: int, pipeline: ForkPipeline) -> list[ListStep]:
    """The clocks between a leaf's LLRs and the next step."""
    forking = [*[ListStep()] * (pipeline.fork_clocks - 1), ListStep(fork=True)] * forks
    steps = [ListStep(), *forking] if forks else [ListStep()] * _DECIDING[kind]
    return steps + [ListStep()] * pipeline.settling_clocks if steps else []


@dataclass
class ListProgram:
    """The steps for one frame, on `lanes` processing elements for each path.

    A step takes a node's words from the last to the first. The output is the codeword if
    `systematic`, and otherwise that of the tree's left half, of the next quarter, and so on.
    """

    plan: Plan
    lanes: int
    pipeline: ForkPipeline
    systematic: bool
    loading: int = 0  # The clocks that a frame takes to arrive, if that is more than its words.
    steps: list[ListStep] = field(default_factory=list, init=False)
    cycles: int = field(default=0, init=False)

    def __post_init__(self) -> None:
        self.top, self.word_level = self.plan.root.level, self.lanes.bit_length() - 1
        self._forks, self._forks_so_far, self._charged = iter(self.plan.forks), 0, 0
        last = self._visit(self.plan.root, on_edge=not self.systematic)
        self.final_level = self.top if self.systematic else max(last.level, self.word_level)
        self._add_g(ListStep(self.final_level, after=last, emit=True, final=True))
        self._wait_until(max(self.cycles + _CHECKING - 1, self._charged + 1))
        self.finishing = self.cycles
        self._add(ListStep(finish=True))
        self._wait_until(max(self.cycles + _HANDOVER, self.words(self.top) + _READOUT_GAP))

        self.release = next(
            place
            for place, step in enumerate(self.steps)
            if step.level == self.top - 1 and step.after
        )
        reading = sum(self.words(step.level or 0) for step in self.steps[: self.release + 1])
        self._wait_until(clocks_to_refill(reading, self.words(self.top), self.loading))

    def words(self, level: int) -> int:
        return max((1 << level) // self.lanes, 1)

    def _add(self, step: ListStep) -> None:
        self.steps.append(step)
        self.cycles += self.words(step.level or 0)
        if step.charges_left or step.forms == NodeKind.RATE0:
            assert step.level is not None
            self._charged = max(
                self._charged, self.cycles - 1 + charging_clocks(min(step.level, self.word_level))
            )

    def _add_g(self, step: ListStep) -> None:
        """Add a g step, after an idle clock if it would meet a hazard."""
        assert step.after and step.level is not None
        if step.after.level < step.level:
            last = next(at for at in range(-1, -len(self.steps) - 1, -1) if self.steps[at].after)
            self.steps[last] = replace(self.steps[last], rises_to=step.level)
        before = self.steps[-1] if self.steps else ListStep()
        is_too_new = sibling_is_too_new(step.after.level, step.level, self.word_level)
        is_too_wide = crossing_is_slow(step.source, step.level, self.word_level, self.pipeline)
        if (before.level is not None and is_too_new) or (before.fork and is_too_wide):
            self._add(ListStep())
        self._add(step)

    def _wait_until(self, clock: int) -> None:
        while self.cycles < clock:
            self._add(ListStep())

    def _visit(self, node: Node, on_edge: bool) -> Leaf:
        """Add the steps that follow the forming of `node`'s LLRs. Returns its last leaf."""
        if isinstance(node, Leaf):
            self._decide(node, next(self._forks))
            return node
        level, source = node.level - 1, Source.CHANNEL
        if node.level < self.top:
            source = Source.RESULT if self.words(level) == 1 else Source.OWN
        if source == Source.OWN:
            self._wait_until(self.cycles + MEMORY_ROUND_TRIP - self.words(level))

        forks_before, skips_f = self._forks_so_far, is_frozen(node.left)
        if not skips_f:
            self._add(ListStep(level, source, forms=self._formed(node.left)))
        after_f = self.cycles
        last = self._visit(node.left, on_edge=False)
        if not skips_f and source != Source.CHANNEL:
            is_at_once = source == Source.RESULT and self.cycles == after_f
            source = Source.HELD if is_at_once else Source.OWN
            source = Source.ANCESTOR if self._forks_so_far > forks_before else source
        step = ListStep(level, source, last, self._formed(node.right))
        emit = on_edge and level >= self.word_level
        self._add_g(replace(step, charges_left=skips_f and forks_before > 0, emit=emit))
        return self._visit(node.right, on_edge)

    def _formed(self, node: Node) -> NodeKind | None:
        is_free = is_frozen(node) and not self._forks_so_far
        return node.kind if isinstance(node, Leaf) and not is_free else None

    def _decide(self, leaf: Leaf, forks: int) -> None:
        if forks:
            # A wide frozen leaf's charge is slow, but more steps lie between it and the next fork.
            assert self._charged <= self.cycles + 1
        elif leaf.kind in (NodeKind.PARITY, NodeKind.REPETITION):
            self._charged = max(self._charged, self.cycles + 1)
        for step in deciding(leaf.kind, forks, self.pipeline):
            self._add(step)
        self._forks_so_far += forks


def list_microcode(programs: Sequence[ListProgram]) -> Microcode:
    rows, first = [[step.row() for step in each.steps] for each in programs], programs[0]
    releases = [program.release for program in programs]
    return Microcode(rows, *step_fields(first.top), first.word_level, releases)


def dimensions_for(programs: Sequence[ListProgram]) -> Dimensions:
    steps, first = [step for program in programs for step in program.steps], programs[0]
    levels = sorted(
        {step.after.level for step in steps if step.after and not is_frozen(step.after)}
    )
    forms_frozen = any(step.forms == NodeKind.RATE0 for step in steps)
    return Dimensions(first.lanes, first.top, first.pipeline, levels, forms_frozen)


_ABOUT_CONTROLS = """Delays the program's operation, and decodes it for all slots at once.

An operation is one word of one step, and passes three stages of a clock each. As it comes from the
sequencer it addresses the LLR memories. Then it is fetching its operands, and then executing f or g
on them. The other outputs describe the executing operation, and are decoded a clock ahead. A step's
words are counted from its last."""

_FIELDS = {
    "level": "The step forms 2^level LLRs. All ones if there is none.",
    "source": f"Of the operands: {', '.join(f'{each.value} is {each.name}' for each in Source)}.",
    "ancestor_at": "The level, one-hot, if the source is an ancestor's bank.",
    "is_g": "The step is g, and not f.",
    "after": "In a g step, the level of the leaf that was decided last.",
    "rises_to": "The next step's level, if this one's leaf ends a larger node.",
    "has_bits": "The step is g, and the leaf before it is not frozen.",
    "forming": "The step's LLRs are wanted, and not just its partial sums.",
    "rate0": "The step forms a frozen leaf that is charged.",
    "rate1": "The step forms a leaf with no frozen bit.",
    "parity": "The step forms a leaf whose bits have even parity.",
    "repetition": "The step forms a leaf whose bits are all alike.",
    "charges_left": "The frozen left sibling is charged from the same operands.",
    "emit": "The partial sums are kept for the output.",
    "fork": "Paths move in this clock.",
    "finish": "The frame is decoded.",
    "word": "The word of the step, counted from its last.",
}


class ListControls(OperationPipeline):
    """Decodes the operation for all slots at once.

    A step's words are counted from its last. In a memory, half a node of 2w words lies at addresses
    w to 2w − 1, so that its size is its address's top bit.
    """

    def __init__(self, m: Module, dimensions: Dimensions, operation: data.View) -> None:
        super().__init__(block(m, "controls", _ABOUT_CONTROLS), operation, reset=True)
        for stage in (self.address, self.fetch, self.execute):
            noted(stage, **_FIELDS)
        self.lanes, self.top, self.pipeline, self.leaf_levels = dimensions[:4]
        self.forms_frozen, self.in_block_ram = dimensions[4:]
        self.word_level = self.lanes.bit_length() - 1

    def now(self, field: str) -> Value:
        return self.execute[field]

    def leaf_decided(self) -> Value:
        decided = self.decoded("leaf_decided", lambda op: op.has_bits & (op.word == 0))
        return noted(decided, "The leaf's bits are final, as the step after it begins.")

    def for_levels(
        self, name: str, about: str, levels: int, test: Callable[[data.View, int], Value]
    ) -> Value:
        """A bit for each level k from 0 up, set if the executing operation passes the `test`."""
        bits = self.decoded(name, lambda op: Cat(test(op, level) for level in range(levels)))
        return noted(bits, f"Bit k: {about}")

    def lanes_where(
        self, name: str, about: str, lanes: int, test: Callable[[data.View], Value]
    ) -> Value:
        """A bit for each of `lanes` lanes: it is one that the step fills, and `test` holds."""
        octaves = self.for_levels(
            name,
            f"{about} at least 2^k lanes.",
            lanes.bit_length(),
            lambda op, level: test(op) & ~is_below(op.level, level),
        )
        return Cat(bit.replicate(max(1 << level >> 1, 1)) for level, bit in enumerate(octaves))

    def within(self, level: int) -> Value:
        fits = self.decoded(f"within{1 << level}", lambda op: is_below(op.level, level + 1))
        return noted(fits, f"The step fills at most {1 << level} of the lanes.")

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
