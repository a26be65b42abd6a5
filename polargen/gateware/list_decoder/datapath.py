"""All that a list decoder does between its program and its paths' bits, for any code."""

from typing import NamedTuple

from amaranth import Module, Signal, Value

from ...decoding.forks import WIDEST_LEAF
from ..lib import llr
from ..lib.llr import Llrs, Planes
from ..lib.logic import wire
from .leaves import ForcedBits, LeafDecider
from .llr_banks import LlrBanks
from .metrics import metric_order
from .partial_sums import PathSums
from .program import ListControls
from .slots import BankPointers, PathSlots


class ListWidths(NamedTuple):
    internal_bits: int
    path_metric_bits: int
    most_forks: int  # Of one leaf.


class ListOutputs(NamedTuple):
    leaf_bits: list[Signal]  # Each slot's, when `ListControls.leaf_decided`.
    sums: list[Signal]  # Each slot's partial sums, for the executing operation.
    order: list[Value]  # The paths' `precedence`.


def datapath(
    slots: PathSlots,
    pointers: BankPointers,
    channel: tuple[Llrs, Llrs],
    widths: ListWidths,
    forced: ForcedBits | None = None,
) -> ListOutputs:
    """`channel` has both halves of the root, for the operation that is being fetched."""
    controls = slots.controls
    bits, lanes = widths.internal_bits, controls.lanes
    banks = LlrBanks(slots, pointers, bits, channel)
    results = [Llrs.unpack(result, lanes) for result in banks.results]
    signs = [Signal(min(lanes, WIDEST_LEAF), name="decisions") for _ in results]
    leaves = LeafDecider(slots, results, signs, widths.most_forks, forced)
    sums = PathSums(slots, pointers, leaves.decided).words
    frozen, is_g = [], controls.now("is_g")
    for slot, module in enumerate(slots.modules):
        a, b = banks.operands[slot]
        result = llr.f_or_g(module, a, b, sums[slot], bits - 1, is_g)
        hard = llr.hard_f_or_g(module, a, b, sums[slot], is_g)
        module.d.comb += [
            banks.results[slot].eq(result.pack()),
            signs[slot].eq(hard[: len(signs[slot])]),
        ]
        if slots.count > 1:
            frozen.append(_frozen_charges(module, controls, llr.f(module, a, b), results[slot]))
    if slots.count == 1:  # It needs no metric.
        return ListOutputs(leaves.bits, sums, [])
    order = metric_order(slots, widths.path_metric_bits, leaves, frozen)
    return ListOutputs(leaves.bits, sums, order)


def _frozen_charges(m: Module, controls: ListControls, left: Llrs, formed: Llrs) -> Planes:
    """The magnitudes of a frozen leaf's negative LLRs. A left one needs no step of its own."""
    chosen = controls.lanes_where("charges_left", controls.lanes, lambda op: op.charges_left)
    chosen = wire(m, chosen & left.sign, "left_against")
    planes = [plane & chosen for plane in left.magnitude]
    if controls.forms_frozen:
        chosen = controls.lanes_where("charges_formed", controls.lanes, lambda op: op.rate0)
        chosen = wire(m, chosen & formed.sign, "formed_against")
        planes = [x | (y & chosen) for x, y in zip(planes, formed.magnitude, strict=True)]
    return planes
