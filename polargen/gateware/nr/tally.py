"""The two sums that tell how good a block was: of its LLRs, and of those that its path defies."""

from collections.abc import Sequence
from operator import itemgetter

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data

from ...nr.fixed_point import FixedPointReceiver
from ..lib import llr
from ..lib.llr import Llrs
from ..lib.logic import delayed, gated, wire
from ..lib.naming import block, noted
from ..lib.ranking import lane_numbers, summed
from ..lib.stream import Stream
from ..list_decoder.datapath import ListOutputs
from ..list_decoder.program import SUMMED_LEVEL
from ..list_decoder.slots import PathSlots

# The steps that form a frozen leaf, or its right sibling, before the paths have forked.
SHARED_CHARGES = ("shares_left", "shares_formed")
_ABOUT_METRIC = """Adds up the part of the metric that all paths share, which their registers lack.

That is the cost of the frozen leaves before the first fork, and {rest}. The sum leaves 4 clocks
after the block is finished."""
_ABOUT_LLRS = """Adds up the magnitudes of a block's LLRs, after rounding but before saturation.

A punctured or shortened bit adds nothing. The sum is whole 3 clocks after the last term."""


def metric_parts(model: FixedPointReceiver) -> data.StructLayout:
    """A path's whole metric is `shared` plus its own."""
    shared = {"shared": model.status_bits["path_metric"] - 1}
    own = {"own": data.ArrayLayout(model.path_metric_bits, model.list_size)}
    return data.StructLayout(shared | own if model.list_size > 1 else shared)


def tally_metrics(slots: PathSlots, paths: ListOutputs, parts: Stream) -> None:
    """Give `parts` a beat for each block. It must be ready."""
    controls, metrics = slots.controls, paths.metrics
    rest = "what each fork takes off the metrics" if metrics else "with one path, of all others too"
    m = block(slots.shared, "metric_tally", _ABOUT_METRIC.format(rest=rest))
    left, formed = (
        controls.lanes_where(name, "all paths pay for", controls.lanes, itemgetter(name))
        for name in SHARED_CHARGES
    )
    operands, result = paths.operands[0], Llrs.unpack(paths.results[0], controls.lanes)
    halves = operands[: len(operands) // 2], operands[len(operands) // 2 :]
    a, b = (Llrs.unpack(half, controls.lanes) for half in halves)
    sibling = llr.f(m, a, b, "left")
    # Both children of a node are never frozen leaves, so only one of these counts in a step.
    left, formed = (
        wire(m, left & sibling.sign, "left_against"),
        wire(m, formed & result.sign, "formed_against"),
    )
    planes = [
        delayed(m, (x & left) | (y & formed), f"charges_bit{bit}", reset=True)
        for bit, (x, y) in enumerate(zip(sibling.magnitude, result.magnitude, strict=True))
    ]
    numbers, size = lane_numbers(m, planes), 1 << SUMMED_LEVEL
    terms = [
        delayed(m, summed(m, numbers[low : low + size]), f"group{low // size}", reset=True)
        for low in range(0, len(numbers), size)
    ]
    if metrics:
        other = gated(controls.now("fork"), metrics.lowest)
    else:
        other = Mux(paths.prices.swap[0], paths.prices.flip[0], paths.prices.stay[0])
    terms.append(delayed(m, other, "lowered" if metrics else "price", 2, reset=True))
    charges = delayed(m, summed(m, terms), "all_charges", reset=True)

    finished = delayed(m, controls.now("finish"), "finished", 4, reset=True)
    shared = Signal.like(parts.payload.shared, name="shared")
    m.d.sync += shared.eq(gated(~finished, shared) + charges)
    m.d.comb += [parts.valid.eq(finished), parts.payload.shared.eq(shared)]
    if metrics:
        own = Signal(len(Cat(metrics.own)), name="own", reset_less=True)
        with m.If(controls.now("finish")):
            m.d.sync += noted(own, "Each slot's last metric.").eq(Cat(metrics.own))
        m.d.comb += parts.payload.own.eq(own)


def tally_llrs(m: Module, magnitudes: Sequence[Value], counted: Value, sums: Stream) -> None:
    """Drive the payload of `sums` with the `counted` lanes' total. Its `valid` clears that."""
    m = block(m, "llr_tally", _ABOUT_LLRS)
    terms = [
        delayed(m, gated(is_counted, magnitude), f"lane{lane}", reset=True)
        for lane, (is_counted, magnitude) in enumerate(zip(counted, magnitudes, strict=True))
    ]
    total = Signal.like(sums.payload, name="total")
    m.d.sync += total.eq(total + delayed(m, summed(m, terms), "all_lanes", reset=True))
    with m.If(sums.valid):
        m.d.sync += total.eq(0)
    m.d.comb += sums.payload.eq(total)
