"""From a frozen mask to the datapath's steps: list_decoder/program.py, in gates."""

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...decoding.schedule import NodeKind
from ...nr.fixed_point import FixedPointReceiver
from ..lib.logic import any_of, bits_to_int, delayed, gated, wire
from ..lib.naming import block, noted
from ..lib.sequencer import StepFormat
from ..lib.stream import Stream, connect, new_stream, queued, record, registered, transfers
from ..list_decoder.program import (
    Dimensions,
    ListStep,
    Source,
    charging_clocks,
    crossing_is_slow,
    deciding,
    sibling_is_too_new,
    step_fields,
)
from .block import is_level
from .frozen_mask import MASK_WORD
from .leaf_finder import KINDS, WIDEST_LEVEL, LeafKind, find_leaves
from .naming import note_fields
from .tally import SHARED_CHARGES

# A block's program has fewer rows than this, so a whole program always fits.
PROGRAM_ROWS = 512
# How each kind of leaf is decided by the datapath.
DECIDED_AS = {LeafKind[kind.name]: kind for kind in NodeKind} | {
    LeafKind.CHECK: NodeKind.REPETITION
}
_STEP_NOTES = {
    "source": "The operands: " + ", ".join(f"{s.value} is {s.name}" for s in Source) + ".",
    "rises_to": "The next step's level, if this one forms a leaf that ends a larger node.",
    "forms": "The node is a leaf, and its LLRs count.",
    "kind": KINDS,
    "charges_left": "The frozen left sibling is charged from the same operands.",
}


def step_format(dimensions: Dimensions, tallies: bool) -> StepFormat:
    fields, pulses = step_fields(dimensions.top)
    pulses += ["check", *SHARED_CHARGES * tallies]
    return StepFormat(fields, pulses, dimensions.lanes.bit_length() - 1, dimensions.top - 1)


def ending(dimensions: Dimensions) -> list[ListStep]:
    """The clocks after the last leaf's bits are taken. They wait for a frozen leaf's charge."""
    return [
        *[ListStep()] * (charging_clocks(dimensions.lanes.bit_length() - 1) - 1),
        ListStep(finish=True),
    ]


def forks_at(model: FixedPointReceiver, kind: LeafKind, level: int) -> int:
    return model.forks(kind.name.lower(), 1 << level)


class Scheduler(wiring.Component):
    """Compiles each block's frozen mask into the decoder's program, a row for each step.

    The mask is cut into leaves, and the steps to each leaf are queued. Once a block `is_compiled`,
    its rows can leave with no gap. `start` pulses as its first row is taken.
    """

    def __init__(self, dimensions: Dimensions, model: FixedPointReceiver, tallies: bool) -> None:
        self._dimensions, self._model, self._tallies = dimensions, model, tallies
        self._format = step_format(dimensions, tallies)
        super().__init__(
            {
                "i": In(stream.Signature(MASK_WORD)),
                "is_compiled": Out(1),
                "start": In(1),
                "o": Out(stream.Signature(self._format.row)),
            }
        )
        note_fields(self.i.payload)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        steps = self._steps(m, find_leaves(m, self.i, self._dimensions.top))
        program = queued(m, steps, "step_queue", PROGRAM_ROWS, "steps")
        noted(program.payload, **_STEP_NOTES)
        connect(m, self._paced(m, program), self.o)
        compiled, started = (
            Signal(range(PROGRAM_ROWS), name=f"blocks_{n}") for n in ("compiled", "started")
        )
        for count, event in (
            (compiled, transfers(steps) & steps.payload.ends),
            (started, self.start),
        ):
            with m.If(event):
                m.d.sync += count.eq(count + 1)
        m.d.sync += self.is_compiled.eq(compiled != started)
        return m

    def _steps(self, m: Module, leaves: Stream) -> Stream:
        m = block(
            m,
            "step_writer",
            """Writes the f and g steps that lead to each leaf, one a clock.

            A g step leads to each leaf but the first, and f steps go down from there. A step at
            level l forms the 1 << l LLRs of a node. A frozen left leaf is not formed: the g step
            that follows charges it to the path metrics. One more row ends the block.""",
        )
        leaf, steps, word_level = leaves.payload, new_stream(1, "steps"), self._format.word_level
        level, after = (
            Signal.like(leaf.level, name=n, reset_less=True) for n in ("level", "after")
        )
        is_open, is_first, is_ending = (
            Signal(name=n) for n in ("is_open", "is_first", "is_ending")
        )
        is_g, has_bits, has_forked = (Signal(name=n) for n in ("is_g", "has_bits", "has_forked"))
        skipped_f, is_at_once = Signal(name="skipped_f"), Signal(name="is_at_once")
        noted(after, "The level of the leaf before.")
        noted(has_bits, "That leaf was not frozen.")
        noted(has_forked, "The paths differ. Until then, frozen leaves need no charge.")
        noted(skipped_f, "The f step to a frozen left leaf was left out.")
        noted(
            is_at_once, "The leaf before needs no clock to decide, so its operands are still held."
        )
        roots = is_level(leaf.larger).items()
        first_level = any_of((gated(on, Const(n - 1, 4)) for n, on in roots), 4)
        first_level = wire(m, first_level, "top_level")
        at_root = wire(m, level == delayed(m, first_level, "top_level_d1"), "at_root")
        is_leaf, is_frozen = wire(m, level == leaf.level, "is_leaf"), leaf.kind == LeafKind.RATE0
        skips = wire(m, is_leaf & is_frozen & ~is_g, "skips")
        forks = any_of(
            (leaf.kind == kind for kind in LeafKind if forks_at(self._model, kind, WIDEST_LEVEL)), 1
        )
        forks = wire(m, forks, "leaf_forks")

        m.d.comb += steps.valid.eq(is_ending | (is_open & leaves.valid & ~skips))
        with m.If(~is_open):
            m.d.sync += [is_open.eq(leaves.valid), is_first.eq(1), level.eq(first_level)]
            m.d.sync += [each.eq(0) for each in (is_g, has_bits, has_forked)]
        with m.Elif(is_ending):
            with m.If(steps.ready):
                m.d.sync += [is_ending.eq(0), is_open.eq(0)]
        with m.Elif(leaves.valid & steps.ready):
            m.d.comb += leaves.ready.eq(is_leaf)
            m.d.sync += [
                level.eq(Mux(is_leaf, leaf.next_level, level - 1)),
                is_g.eq(is_leaf & ~leaf.last),
                after.eq(leaf.level),
                has_bits.eq(is_leaf & ~is_frozen),
                has_forked.eq(has_forked | (is_leaf & forks)),
                skipped_f.eq(skips),
                is_at_once.eq(~is_g & ~forks & (leaf.kind == LeafKind.RATE1)),
                is_first.eq(is_first & skips),
                is_ending.eq(is_leaf & leaf.last),
            ]

        is_fresh = ~is_g | skipped_f  # The step before formed this one's operands.
        fresh, older = Mux(level <= word_level, Source.RESULT, Source.OWN), Source.ANCESTOR
        older = Mux(is_at_once, Source.HELD, older)
        runs = ~is_ending
        forms = runs & is_leaf & (~is_frozen | has_forked)
        shared = is_g & skipped_f & ~has_forked, runs & is_leaf & is_frozen & ~has_forked
        row = record(
            m,
            "next_step",
            level=level | Const(0, 4),
            source=Mux(at_root, Source.CHANNEL, Mux(is_fresh, fresh, older)),
            is_g=is_g,
            after=gated(is_g | is_ending, after),
            rises_to=gated(is_g & is_leaf & ~leaf.last, leaf.next_level),
            has_bits=has_bits,
            forms=forms,
            kind=gated(forms, leaf.kind),
            charges_left=is_g & skipped_f & has_forked,
            first=is_first,
            ends=is_ending,
            **(dict(zip(SHARED_CHARGES, shared, strict=True)) if self._tallies else {}),
        )
        steps = registered(m, steps, "step", row)
        noted(steps.payload, **_STEP_NOTES)
        return steps

    def _paced(self, m: Module, steps: Stream) -> Stream:
        m = block(
            m,
            "pacer",
            """Spaces the steps out, so that the datapath needs no interlocks.

            A step gets an idle clock before it if its operands would not be ready. A step that
            forms a leaf is followed by a tail: the clocks in which that leaf is decided and the
            paths fork. A tail has a bit for each clock, the first in bit 0.""",
        )
        dimensions, word_level = self._dimensions, self._format.word_level
        coming = steps.payload
        is_too_wide = crossing_is_slow(coming.source, coming.level, word_level, dimensions.pipeline)
        is_unwritten = (coming.source == Source.OWN) & (coming.level == word_level + 1)
        is_too_new = coming.is_g & sibling_is_too_new(coming.after, coming.level, word_level)
        waits = {"after_step": is_unwritten | is_too_new, "after_fork": is_too_wide}
        prepared = record(m, "preparing", step=coming, **waits, **self._tails(m, coming))
        steps = registered(m, steps, "prepared", prepared)

        noted(
            steps.payload,
            after_step="It may not come straight after a step.",
            after_fork="It may not come straight after a fork.",
        )
        prepared, rows = steps.payload, new_stream(self._format.row, "next_row")
        tail = {
            name: Signal(len(prepared[name]), name=f"tail_{name}")
            for name in ("idle", "fork", "finish")
        }
        was_step, was_fork = Signal(name="was_step"), Signal(name="was_fork")
        in_tail, row = tail["idle"][0], rows.payload
        is_due = ~(was_step & prepared.after_step) & ~(was_fork & prepared.after_fork)
        is_step = wire(m, ~in_tail & is_due, "is_step")
        m.d.comb += [rows.valid.eq(in_tail | steps.valid), steps.ready.eq(rows.ready & is_step)]
        m.d.comb += [row.level.eq(self._format.no_level), row.source.eq(Source.HELD)]
        m.d.comb += [row.fork.eq(tail["fork"][0]), row.finish.eq(tail["finish"][0])]
        with m.If(is_step):
            self._fill_in(m, row, prepared.step)
        with m.If(transfers(rows)):
            m.d.sync += [was_step.eq(is_step), was_fork.eq(row.fork)]
            m.d.sync += [bits.eq(Mux(is_step, prepared[n], bits[1:])) for n, bits in tail.items()]
        return registered(m, rows, "row")

    def _tails(self, m: Module, step: data.View) -> dict[str, Value]:
        """A bit for each clock that follows the step: that it is there, forks, or finishes."""
        pipeline = self._dimensions.pipeline
        cases = [(step.ends, ending(self._dimensions))]
        for kind, decided_as in DECIDED_AS.items():
            for level in range(WIDEST_LEVEL + 1):
                clocks = deciding(decided_as, forks_at(self._model, kind, level), pipeline)
                is_it = (step.kind == kind) & (step.level[:2] == level)
                cases.append((wire(m, is_it, f"is_{kind.name.lower()}_level{level}"), clocks))
        longest = max(len(clocks) for _, clocks in cases)
        tests = {"idle": lambda _: True, "fork": lambda s: s.fork, "finish": lambda s: s.finish}
        return {
            name: any_of(
                (gated(on, Const(bits_to_int(map(test, clocks)), longest)) for on, clocks in cases),
                0,
            )
            for name, test in tests.items()
        }

    def _fill_in(self, m: Module, row: data.View, step: data.View) -> None:
        names = ("is_g", "after", "rises_to", "has_bits", "charges_left", "first")
        m.d.comb += [row[name].eq(step[name]) for name in names + SHARED_CHARGES * self._tallies]
        with m.If(~step.ends):
            reads_ancestor = step.source == Source.ANCESTOR
            levels = Cat(step.level == level for level in range(self._dimensions.top))
            m.d.comb += [
                row.level.eq(step.level),
                row.source.eq(step.source),
                row.ancestor_at.eq(gated(reads_ancestor, levels)),
                row.forming.eq(1),
                row.release.eq(step.is_g & (step.source == Source.CHANNEL)),
                row.check.eq(step.kind == LeafKind.CHECK),
            ]
            for pulse in NodeKind:
                kinds = (step.kind == kind for kind, each in DECIDED_AS.items() if each == pulse)
                m.d.comb += row[pulse.value].eq(step.forms & any_of(kinds, 1))
