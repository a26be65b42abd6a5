"""All that a list decoder does between its program and its paths' bits, for any code."""

from typing import NamedTuple

from amaranth import Cat, Module, Value

from ...decoding.forks import WIDEST_FORKING_LEAF, WIDEST_LEAF
from ..lib import llr
from ..lib.llr import Llrs, Planes
from ..lib.logic import wire
from .leaves import ForcedBits, ForkCosts, LeafDecider
from .llr_banks import PACKING, LlrBanks
from .metrics import PathMetrics, path_metrics
from .partial_sums import PathSums
from .pointers import BankPointers
from .slots import Bus, PathSlots

_ABOUT_ELEMENTS = f"""The processing elements of all paths. They have no clock.

{PACKING}"""
_ABOUT_PATH = f"""One path's processing elements: f or g of its operands, in every lane.

{PACKING}

A leaf's signs are wanted early, so they are found apart from the result."""
_ABOUT_CHARGES = """ A frozen leaf costs the magnitudes of its negative LLRs. If it is a left child
it needs no step of its own: f gives its LLRs while g forms its sibling's from the same operands."""


class ListWidths(NamedTuple):
    internal_bits: int
    path_metric_bits: int
    most_forks: int  # Of one leaf.


class ListOutputs(NamedTuple):
    leaf_bits: Bus  # Each slot's, when `ListControls.leaf_decided`.
    sums: Bus  # Each slot's partial sums, for the executing operation.
    operands: Bus  # Of that operation.
    results: Bus
    prices: ForkCosts
    metrics: PathMetrics | None  # A lone path needs none.

    @property
    def order(self) -> list[Value]:
        return self.metrics.order if self.metrics else []


def datapath(
    slots: PathSlots,
    pointers: BankPointers,
    channel: tuple[Llrs, Llrs],
    widths: ListWidths,
    forced: ForcedBits | None = None,
) -> ListOutputs:
    """`channel` has both halves of the root, for the operation that is being fetched."""
    banks = LlrBanks(slots, pointers, widths.internal_bits, channel)
    elements = _Elements(slots, banks, widths.internal_bits - 1)
    leaves = LeafDecider(slots, elements.magnitudes, elements.signs, widths.most_forks, forced)
    PathSums(slots, pointers, leaves.decided, elements.sums)
    metrics = None
    if slots.count > 1:
        metrics = path_metrics(slots, widths.path_metric_bits, leaves, elements.charges)
    words = elements.sums, banks.operands, banks.results
    return ListOutputs(leaves.bits, *words, leaves.prices, metrics)


class _Elements:
    """Drives the banks' `results`, with `bits` of magnitude. `sums` is the caller's to drive."""

    def __init__(self, slots: PathSlots, banks: LlrBanks, bits: int) -> None:
        controls, unit = slots.controls, slots.unit("elements", _ABOUT_ELEMENTS)
        lanes, is_g = controls.lanes, controls.now("is_g")
        forking = min(lanes, WIDEST_FORKING_LEAF)
        self.sums = slots.bus("partial_sums", lanes, "The executing operation's partial sums.")
        self.signs = slots.bus("signs", min(lanes, WIDEST_LEAF), "1 where the result is negative.")
        about = f"The result's magnitudes in lanes below {forking}, bit-sliced."
        self.magnitudes = slots.bus("magnitudes", forking * bits, about)
        about = "What a frozen leaf costs in each lane, bit-sliced. It is 0 in other steps."
        self.charges = slots.bus("charges", lanes * bits, about)

        about = "the step charges a frozen left sibling of"
        left = controls.lanes_where("charges_left", about, lanes, lambda op: op.charges_left)
        left = wire(unit.m, left, "left_lanes", "The lanes of a frozen left sibling.")
        about = "the step forms a frozen leaf of"
        formed = controls.lanes_where("charges_formed", about, lanes, lambda op: op.rate0)
        formed = wire(unit.m, formed, "formed_lanes", "The lanes of a frozen leaf being formed.")
        for slot in unit.slots("path_elements", _ABOUT_PATH + _ABOUT_CHARGES * (slots.count > 1)):
            m, operands, sums = slot.m, slot.take(banks.operands), slot.take(self.sums)
            halves = operands[: len(operands) // 2], operands[len(operands) // 2 :]
            a, b = (Llrs.unpack(x, lanes).named(m, n) for x, n in zip(halves, "ab", strict=True))
            result = llr.f_or_g(m, a, b, sums, bits, is_g, "f_or_g")
            slot.give(banks.results, result.pack())
            slot.give(self.magnitudes, Cat(plane[:forking] for plane in result.magnitude))
            early = [each.map(lambda plane: plane[: self.signs.width]) for each in (a, b)]
            hard = llr.hard_f_or_g(m, early[0], early[1], sums[: self.signs.width], is_g)
            slot.give(self.signs, hard)
            charges = _negative(m, llr.f(m, a, b, "left"), left, "left_against")
            if controls.forms_frozen:
                more = _negative(m, result, formed, "formed_against")
                charges = [x | y for x, y in zip(charges, more, strict=True)]
            slot.give(self.charges, Cat(charges))


def _negative(m: Module, values: Llrs, lanes: Value, name: str) -> Planes:
    """The magnitudes of the negative LLRs in these `lanes`."""
    chosen = wire(m, lanes & values.sign, name, "The lanes that are charged.")
    return [plane & chosen for plane in values.magnitude]
