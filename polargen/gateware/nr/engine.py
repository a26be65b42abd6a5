"""A list decoder for any frozen mask, on the datapath of the fixed-code one."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...decoding.list_model import CHECK_PERIOD
from ...nr.fixed_point import FixedPointReceiver
from ...nr.receiving import WIDEST_NR_LEAF
from ...nr.size import SMALLEST_N
from ..lib.control import thermometer, toggled
from ..lib.llr import Llrs
from ..lib.logic import any_of, delayed, gated, parity_of, wire
from ..lib.memory import RamWrite, ram_word
from ..lib.naming import block, noted
from ..lib.ranking import counted, number_in
from ..lib.sequencer import Sequencer
from ..lib.stream import connect, word_flow
from ..lib.transform import butterflies
from ..list_decoder.datapath import ListWidths, datapath
from ..list_decoder.leaves import ForcedBits
from ..list_decoder.pointers import BankPointers
from ..list_decoder.program import PIPELINES, Dimensions, ForkPipeline, ListControls
from ..list_decoder.slots import Bus, PathSlots
from .block import LANES
from .frozen_mask import MASK_WORD
from .leaf_finder import WIDEST_LEVEL, LeafKind
from .naming import note_fields
from .recovery import TREE_LLRS, tree_word
from .scheduler import Scheduler, forks_at, step_format
from .tally import metric_parts, tally_metrics
from .traceback import PATH_NOTES, Traceback, path_bits

ELEMENTS = (
    2 * LANES
)  # The processing elements of each path. Half of the smallest code is then one word.
# With metrics this wide, even two paths are faster with two clocks for a fork.
_PIPELINES = PIPELINES | dict.fromkeys((1, 2), ForkPipeline(2, ELEMENTS, 0))
# Modulo the period, powers of two repeat after four, so only two bits of a level matter.
_LEVEL_BITS = 2


def dimensions_of(top: int, paths: int) -> Dimensions:
    pipeline, levels = _PIPELINES[paths], range(WIDEST_LEVEL + 1)
    return Dimensions(ELEMENTS, top, pipeline, levels, forms_frozen=True, in_block_ram=True)


class NrEngine(wiring.Component):
    """Decodes a block of any frozen mask, and gives the data bits of every path in its list.

    `scheduler` compiles the mask into steps, while `channel_buffer` takes the LLRs. Once both are
    whole and `traceback` has a bank free, `sequencer` runs the steps on the datapath, a word in
    each clock and with no stall. `traceback` keeps each leaf, and then gives the paths' bits.

    Pulse `reserve`, which needs `has_room`, before a block's LLRs come.
    """

    def __init__(
        self, top: int, model: FixedPointReceiver, *, has_checks: bool, tallies: bool
    ) -> None:
        self._dimensions, self._model = dimensions_of(top, model.list_size), model
        self._has_checks, self._tallies = has_checks, tallies
        super().__init__(
            {
                "mask": In(stream.Signature(MASK_WORD)),
                "has_room": Out(1),
                "reserve": In(1),
                "llrs": In(word_flow(tree_word(model.internal_bits))),
                "o": Out(stream.Signature(path_bits(model.list_size))),
                **({"metrics": Out(stream.Signature(metric_parts(model)))} if tallies else {}),
            }
        )
        note_fields(self.mask.payload)
        noted(self.llrs.data, llrs=TREE_LLRS)
        noted(self.o.payload, **PATH_NOTES)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        dimensions, model = self._dimensions, self._model
        m.submodules.scheduler = scheduler = Scheduler(dimensions, model, self._tallies)
        m.submodules.sequencer = sequencer = Sequencer(step_format(dimensions, self._tallies))
        traceback = Traceback(model.list_size)
        for source, sink in (
            (self.mask, scheduler.i),
            (scheduler.o, sequencer.rows),
            (traceback.o, self.o),
        ):
            connect(m, source, sink)
        channel, is_loaded = self._store(m, sequencer.operation.word, sequencer.done_reading)
        traced = thermometer(m, sequencer.start, traceback.freed, 2, "traced", "Banks in use.")
        can_start = scheduler.is_compiled & is_loaded & ~traced[-1]
        m.d.comb += [
            # This register stays high for up to two clocks after `start` or `done_reading` has made
            # it untrue. The sequencer reads it only at a program's first row, which is later still.
            sequencer.can_start.eq(delayed(m, can_start, "can_start", reset=True)),
            scheduler.start.eq(sequencer.start),
        ]

        controls = ListControls(m, dimensions, sequencer.operation)
        slots = PathSlots(m, controls, model.list_size, keeps_first=model.list_size == 1)
        checks = ParityChecks(slots) if self._has_checks else None
        most_forks = max(forks_at(model, kind, WIDEST_LEVEL) for kind in LeafKind)
        widths = ListWidths(model.internal_bits, model.path_metric_bits, most_forks)
        pointers = BankPointers(slots)
        outcome = datapath(slots, pointers, channel, widths, checks.forced if checks else None)
        is_data, u = _record(slots, outcome.leaf_bits, traceback.leaves)
        if checks:
            checks.follow(is_data, u)
        m.d.comb += traceback.finish.valid.eq(
            delayed(m, controls.now("finish"), "done", reset=True)
        )
        if outcome.order:
            better = counted(m, outcome.order, slots.count)
            ranks = Cat(number_in(better, slot) for slot in range(slots.count))
            m.d.comb += traceback.finish.data.eq(delayed(m, ranks, "ranks"))
        if self._tallies:
            tally_metrics(slots, outcome, self.metrics)
        m.submodules.traceback = traceback
        return m

    def _store(self, m: Module, word: Value, release: Value) -> tuple[tuple[Llrs, Llrs], Value]:
        """Returns the oldest block's halves, a clock after `word`, and whether it is whole."""
        m = block(
            m,
            "channel_buffer",
            f"""Holds the LLRs of two blocks, in a RAM for each half of the codeword.

            Two words of input make one of {ELEMENTS} LLRs. It is bit-sliced: the lowest {ELEMENTS}
            bits are the signs, and each further {ELEMENTS} are one bit of the magnitudes, the least
            first. Steps count a node's words from its last, and so do the addresses.""",
        )
        bits, llrs = self._model.internal_bits, self.llrs.data
        word = word[: self._dimensions.top - SMALLEST_N]
        earlier = Signal.like(llrs.llrs, reset_less=True, name="earlier")
        place = Signal(len(word), name="place")
        is_second = noted(Signal(name="is_second"), "The next word of input completes a word.")
        is_high = noted(Signal(name="is_high"), "The codeword's second half is being written.")
        writes = wire(m, self.llrs.valid & is_second, "writes")
        ends_half = wire(m, writes & (place == llrs.larger), "ends_half")
        with m.If(self.llrs.valid):
            m.d.sync += [earlier.eq(llrs.llrs), is_second.eq(~is_second)]
        with m.If(writes):
            m.d.sync += [place.eq(gated(~ends_half, place + 1)), is_high.eq(is_high ^ ends_half)]
        filling = toggled(m, ends_half & is_high, "write_bank")
        reading = toggled(m, release, "read_bank")
        planes = Cat(llr[bit] for bit in range(bits) for llr in (*earlier, *llrs.llrs))
        planes = wire(m, planes, "sliced")
        write_at, read_at = Cat((place ^ llrs.larger)[: len(word)], filling), Cat(word, reading)
        halves = []
        for name, is_its in (("low", ~is_high), ("high", is_high)):
            write = RamWrite(writes & is_its, write_at, planes)
            about = f"The {name} half of each block. The top address bit is the bank."
            depth = 2 << len(word)
            half = ram_word(m, f"{name}_half", depth, write, read_at, block=True, about=about)
            halves.append(Llrs.unpack(half, ELEMENTS))
        reserved = thermometer(m, self.reserve, release, 2, "reserved", "Banks in use.")
        loaded = thermometer(m, ends_half & is_high, release, 2, "loaded", "Whole blocks.")
        m.d.comb += self.has_room.eq(~reserved[-1])
        return (halves[0], halves[1]), noted(wire(m, loaded[0], "is_loaded"), "One block or two.")


def _record(slots: PathSlots, leaf_bits: Bus, leaves: Any) -> tuple[Value, Bus]:
    """Pass each leaf of data on to `leaves`. Returns when one is decided, and each slot's u."""
    unit = slots.unit(
        "recorder",
        """Makes a record of each leaf that has data, for the traceback.

        It has each path's bits of u, the slot that the path was in before the leaf's forks, and
        the lanes from `lowest` to `highest` that are data.""",
    )
    m, controls, now = unit.m, slots.controls, slots.controls.now
    leaf = Signal(leaves.data.shape(), name="leaf", reset_less=True)
    is_check = Signal(name="is_check")
    highest, lowest = (Signal(WIDEST_LEVEL, name=n, reset_less=True) for n in ("highest", "lowest"))
    lanes = Cat(~controls.within(level) for level in range(WIDEST_LEVEL))
    with m.If(now("rate1") | now("parity") | now("repetition")):
        m.d.sync += [highest.eq(lanes), lowest.eq(Mux(now("repetition"), lanes, now("parity")))]
        m.d.sync += is_check.eq(now("check"))
    filled = Cat(1, *(bit.replicate(1 << level) for level, bit in enumerate(highest)))
    filled = wire(m, filled, "leaf_lanes", "The lanes that the leaf fills.")
    u = slots.bus("u_bits", WIDEST_NR_LEAF, "The last leaf's bits of u.")
    origins = slots.bus(
        "origin", slots.number_bits, "The slot of the path before that leaf's forks."
    )
    about = "Turns one path's leaf from code bits into bits of u, and follows it through the forks."
    for slot in unit.slots("path_recorder", about, forks=True):
        bits = wire(slot.m, slot.take(leaf_bits)[:WIDEST_NR_LEAF] & filled, "code_bits")
        slot.give(u, butterflies(slot.m, bits, range(WIDEST_LEVEL)))
        origin = Signal(slots.number_bits, name="origin", reset_less=True)
        slot.follow(origin, now("forming"), slot.own)
        slot.give(origins, origin)
    is_data = wire(m, controls.leaf_decided() & ~is_check, "is_data")
    m.d.sync += leaf.eq(Cat(*u, *origins, lowest, highest))
    m.d.comb += [leaves.valid.eq(delayed(m, is_data, "records", reset=True)), leaves.data.eq(leaf)]
    return is_data, u


def folded(bits: Value) -> Value:
    """The sums of every fifth bit."""
    return Cat(parity_of(bits[cell::CHECK_PERIOD], 1) for cell in range(CHECK_PERIOD))


class ParityChecks:
    def __init__(self, slots: PathSlots) -> None:
        about = """Gives each path its parity-check bits (TS 38.212, 5.3.1.2).

            A check bit is the sum of the path's earlier data bits whose indices are equal to its
            own, modulo 5. A path does not fork there: it must take that bit."""
        self._unit, self._controls = slots.unit("parity_checks", about), slots.controls
        about = """One path's 5 sums of data bits, which go with the path at a fork.

            The cells rotate as the indices go by, so cell 0 is always that of the next leaf."""
        self._slots = self._unit.slots("path_checks", about, forks=True)
        self._cells = [Signal(CHECK_PERIOD, name="cells") for _ in self._slots]
        bits = slots.bus("check_bit", 1, "The bit that the next leaf must take, if it is a check.")
        for slot, cells in zip(self._slots, self._cells, strict=True):
            slot.give(bits, delayed(slot.m, cells[0], "check_bit"))
        is_due = delayed(self._unit.m, self._controls.now("check"), "checking", 2, reset=True)
        self.forced = ForcedBits(is_due, bits)

    def follow(self, is_data: Value, u: Bus) -> None:
        """`u` is each slot's last leaf, in the first clock of a g step."""
        controls, turns = self._controls, range(1 << _LEVEL_BITS)
        passes = controls.decoded("leaf_passes", lambda op: op.is_g & (op.word == 0))
        level = controls.now("after")[:_LEVEL_BITS]
        about = "Bit t: the leaf's size is 1 << t, modulo 5."
        sizes = wire(self._unit.m, Cat(level == t for t in turns), "leaf_size", about)
        for slot, cells in zip(self._slots, self._cells, strict=True):
            added = wire(slot.m, cells ^ gated(is_data, folded(slot.take(u))), "added")
            turned = any_of((gated(sizes[t], added.rotate_right(1 << t)) for t in turns), 0)
            slot.follow(cells, passes, wire(slot.m, turned, "turned"))
            with slot.m.If(controls.now("finish")):
                slot.m.d.sync += cells.eq(0)
