"""The paths' metrics, and the choice by them of a fork's survivors."""

from collections.abc import Sequence

from amaranth import Cat, Const, Module, Mux, Signal, Value

from ..lib.llr import Planes
from ..lib.logic import any_of, bits_to_int, delayed, gated, wire
from ..lib.ranking import (
    counted,
    equal,
    first_among,
    is_less,
    number_in,
    picked,
    planes_of,
    summed,
    wide_precedence,
)
from .leaves import LeafDecider
from .program import SUMMED_LEVEL, ListControls
from .slots import PathSlots


def metric_order(
    slots: PathSlots, bits: int, leaves: LeafDecider, frozen: list[Planes]
) -> list[Value]:
    """Add up the metrics, and fork by them. Returns the paths' `precedence`, a clock late.

    `frozen` has each lane's charge for a frozen leaf, and is 0 in other steps.
    """
    m, controls = slots.shared, slots.controls
    metrics = slots.registers("metric", bits, reset=True)
    sums, paths, twins = [], [], []
    for module, metric, price in zip(slots.modules, metrics, leaves.prices, strict=True):
        staying = wire(module, metric + price.stay, "staying")
        flipping = wire(module, metric + price.flip + price.more, "flipping")
        path = wire(module, Mux(price.swap, flipping, staying), "path_sum")
        twin = wire(module, Mux(price.swap, staying, flipping), "twin_sum")
        sums.append((path, twin))
        paths.append(saturated(module, path, bits, "path"))
        twins.append(saturated(module, twin, bits, "twin"))

    order = Sorter(slots, paths, twins, sums).order
    is_at_once, moved = controls.pipeline.fork_clocks == 1, controls.now("fork")
    if is_at_once:
        moved = delayed(m, moved, "moved", reset=True)
    # A twin is never better than its path, so the best path is the same after the fork.
    best = wire(m, first_among(Const(-1, slots.count).as_unsigned(), order), "best")
    lowest = wire(m, picked(best, planes_of(m, metrics, "metrics")), "lowest")
    if not is_at_once:
        twins = [
            wire(module, (delayed(module, twin, "priced_twin") - lowest)[:bits], "lowered_twin")
            for module, twin in zip(slots.modules, twins, strict=True)
        ]
    for slot, (module, metric) in enumerate(zip(slots.modules, metrics, strict=True)):
        planes = [delayed(module, plane, "frozen", reset=True) for plane in frozen[slot]]
        # The program sees to it that no charge comes while a fork is priced or metrics are lowered.
        own = Mux(moved, (metric - lowest)[:bits], charged(module, metric, planes))
        own = wire(module, Mux(leaves.pricing, paths[slot], own), "own_metric")
        module.d.sync += metric.eq(slots.after_fork(slot, own, twins))
    slots.clear(metrics, controls.now("finish"))
    return order


def saturated(m: Module, value: Value, bits: int, name: str) -> Value:
    if len(value) <= bits:
        return wire(m, value | Const(0, bits), name)
    wide = wire(m, value, f"wide_{name}")
    return wire(m, Mux(wide[bits:].any(), Const((1 << bits) - 1, bits), wide[:bits]), name)


def charged(m: Module, metric: Value, planes: Planes) -> Value:
    """The metric plus the charges of all lanes, saturated.

    The first group of lanes counts at once, and each doubling of the lanes a clock later, so that a
    narrow leaf does not wait as long as a wide one.
    """
    lanes, bits = len(planes[0]), len(metric)
    size = min(lanes, 1 << SUMMED_LEVEL)

    def total(group: int) -> Value:
        terms = [number_in(planes, group * size + lane) for lane in range(size)]
        children = sorted({2 * group, 2 * group + 1} - {0})
        terms += [
            delayed(m, total(child), "later_charge", reset=True)
            for child in children
            if child < lanes // size
        ]
        return saturated(m, summed(m, terms if group else [*terms, metric]), bits, "charge")

    return total(0)


class Sorter:
    """Sets the slots' `parents` in a fork's last clock, from the metrics in its first.

    The k-th best twin takes the slot of the k-th worst path, if it is better. While the list grows,
    the slots that are not yet in use hold copies of those that are, so none is ever empty.
    `order` is the paths' `precedence`, a clock late. `sums` has each path and twin unsaturated.
    """

    def __init__(
        self,
        slots: PathSlots,
        paths: list[Value],
        twins: list[Value],
        sums: list[tuple[Value, Value]],
    ) -> None:
        m, controls = slots.shared, slots.controls
        count, first = slots.count, int(slots.keeps_first)
        order, twin_order = wide_precedence(m, paths), wide_precedence(m, twins)
        distances = range(1, count)
        self.order = [delayed(m, after, "order") for after in order]
        growth, is_full = _growth(m, controls, count)
        if controls.pipeline.fork_clocks > 1:
            order, twin_order = self.order, [delayed(m, each, "twin_order") for each in twin_order]
            beaten = [_beaten(m, paths, twins, d) for d in distances]
            beaten = [delayed(m, gated(controls.fetch.fork & is_full, b), "beaten") for b in beaten]
        else:
            # There is no time to saturate the sums, but a twin whose sum would saturate never wins.
            path_sums, twin_sums = zip(*sums, strict=True)
            limit = (1 << len(paths[0])) - 1
            fits = wire(m, Cat(twin < limit for twin in twin_sums), "twin_fits")
            fits = gated(controls.now("fork") & is_full, fits)
            beaten = [_beaten(m, path_sums, twin_sums, d) & fits.rotate_right(d) for d in distances]

        open_slots = Const((1 << count) - (1 << first), count)
        worse = [~after & open_slots.rotate_right(d) for d, after in enumerate(order, start=1)]
        from_worst, from_best = counted(m, worse, count), counted(m, twin_order, count)
        matches = {}
        for d, is_beaten in zip(distances, beaten, strict=True):
            match = is_beaten & equal(from_worst, [p.rotate_right(d) for p in from_best], count)
            step = count - d
            if step.bit_count() == 1:  # The list grows by the twins of the slots `step` lower.
                grows = controls.now("fork") & growth[step.bit_length() - 1]
                match |= gated(
                    grows, Const(bits_to_int(slot & step for slot in range(count)), count)
                )
            matches[d] = wire(m, match & open_slots, "match")
        taken = wire(m, any_of(matches.values(), count), "taken")
        for slot in range(count):
            others = (
                matches[(q - slot) % count][slot] if q != slot else Const(0) for q in range(count)
            )
            m.d.comb += [slots.parents[slot].eq(Cat(others)), slots.taken[slot].eq(taken[slot])]


def _beaten(m: Module, paths: Sequence[Value], twins: Sequence[Value], distance: int) -> Value:
    """For each path, whether the twin `distance` slots up is better."""
    rivals = [*twins[distance:], *twins[:distance]]
    return Cat(is_less(m, twin, path) for twin, path in zip(rivals, paths, strict=True))


def _growth(m: Module, controls: ListControls, count: int) -> tuple[Value, Value]:
    """Bit j is set while the list has 2^j paths; and whether it is full."""
    size = Signal(count.bit_length(), init=1, name="list_size")
    with m.If(controls.now("finish")):
        m.d.sync += size.eq(1)
    with m.Elif(controls.now("fork") & ~size[-1]):
        m.d.sync += size.eq(size.shift_left(1))
    return size[:-1], size[-1]
