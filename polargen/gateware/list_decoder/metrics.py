"""The paths' metrics, and the choice by them of a fork's survivors."""

from collections.abc import Sequence
from typing import NamedTuple

from amaranth import Cat, Const, Module, Mux, Signal, Value

from ..lib.logic import any_of, bits_to_int, delayed, gated, wire
from ..lib.naming import block, noted
from ..lib.phrases import several
from ..lib.ranking import (
    counted,
    equal,
    first_among,
    is_less,
    lane_numbers,
    picked,
    planes_of,
    summed,
    wide_precedence,
)
from .leaves import LeafDecider
from .program import SUMMED_LEVEL, ListControls
from .slots import Bus, PathSlots

_ABOUT_METRICS = """Each path's metric: the total magnitude of the LLRs that its bits go against.

The lowest is the best. Metrics saturate, so after each fork the lowest is taken off them all. A
twin is never better than its path, so the best path is the same after the fork as before it."""
_ABOUT_METRIC = """One path's metric, and what it and its twin would have after the next fork.

The program sees to it that no frozen leaf is charged while a fork is priced or the metrics are
lowered."""
_ABOUT_CHARGER = f"""Adds the charges of all lanes to a metric, and saturates it.

The charges are registered, and summed in groups of {1 << SUMMED_LEVEL} lanes. Group 0 counts at
once. Group g joins group g / 2 a clock later, so a narrow leaf waits less than a wide one."""
_ABOUT_SORTER = """Chooses a fork's survivors, and tells each slot whose twin replaces its path.

At a fork each path offers a twin, which has one choice flipped. The k-th best twin takes the slot
of the k-th worst path, if it is better. While the list grows, the slots that are not yet in use
hold copies of those that are, so none is ever empty.

Bit i of each vector belongs to slot i. A name that ends in plusD pairs slot i with slot i + D,
counted round."""
_SPARED = """

Slot 0 is never replaced, even if its path is the worst: it keeps the plain SC path."""
_ABOUT_ORDER = """Puts the slots' numbers in order, by comparing each with each.

The smaller comes first, and of equal ones that in the lower slot. Each comparison is the borrow of
a subtraction, which gets a carry chain; the difference's other bits are not needed."""
_ABOUT_RIVALS = """Compares each path with one twin, its rival.

Each comparison is the borrow of a subtraction, which gets a carry chain; the difference's other
bits are not needed."""


class _Candidates(NamedTuple):
    paths: Bus
    twins: Bus
    path_sums: Bus
    twin_sums: Bus


class PathMetrics(NamedTuple):
    order: list[Value]  # The paths' `precedence`, a clock late.
    own: Bus  # Each slot's metric.
    lowest: Value  # Of those. A fork takes it off them all.


def path_metrics(slots: PathSlots, bits: int, leaves: LeafDecider, charges: Bus) -> PathMetrics:
    """Add up the metrics, and fork by them."""
    unit, controls = slots.unit("metrics", _ABOUT_METRICS), slots.controls
    metrics, wide = slots.bus("metric", bits, "The path's metric."), leaves.prices.flip.width
    candidates = _Candidates(
        slots.bus("path", bits, "The path's metric after the fork, saturated."),
        slots.bus("twin", bits, "The twin's metric, saturated."),
        slots.bus("path_sum", max(bits, wide) + 2, "The path's metric after the fork."),
        slots.bus("twin_sum", max(bits, wide) + 2, "The twin's metric."),
    )
    order = _sort(slots, candidates)
    is_at_once, moved = controls.pipeline.fork_clocks == 1, controls.now("fork")
    if is_at_once:
        moved = delayed(unit.m, moved, "moved", reset=True, about="The clock after a fork.")
    best = first_among(Const(-1, slots.count).as_unsigned(), order)
    best = wire(unit.m, best, "best", "The slot with the lowest metric, one-hot.")
    lowest = picked(best, planes_of(unit.m, metrics, "metrics"))
    lowest = wire(unit.m, lowest, "lowest", "The best path's metric.")

    for slot in unit.slots("path_metric", _ABOUT_METRIC, forks=True):
        m, (stay, flip, more, swap) = slot.m, map(slot.take, leaves.prices)
        metric = slot.give(metrics, Signal(bits, name="metric"))
        staying = wire(m, metric + stay, "staying")
        flipping = wire(m, metric + flip + more, "flipping")
        path_sum = slot.give(candidates.path_sums, Mux(swap, flipping, staying))
        twin_sum = slot.give(candidates.twin_sums, Mux(swap, staying, flipping))
        path = slot.give(candidates.paths, saturated(path_sum, bits))
        twin = slot.give(candidates.twins, saturated(twin_sum, bits))
        if not is_at_once:
            twin = (delayed(m, twin, "priced_twin") - lowest)[:bits]
            twin = wire(m, twin, "lowered_twin", "The twin's metric, as paths move.")
        charger = block(m, "charger", _ABOUT_CHARGER, "frozen_charger")
        own = charged(charger, metric, slot.take(charges), controls.lanes)
        own = Mux(leaves.pricing, path, Mux(moved, (metric - lowest)[:bits], own))
        own = wire(m, own, "own_metric", "The next metric, if the path stays.")
        m.d.sync += metric.eq(slot.after_fork(own, twin, "metric"))
        with m.If(controls.now("finish")):
            m.d.sync += metric.eq(0)
    return PathMetrics(order, metrics, lowest)


def saturated(value: Signal, bits: int) -> Value:
    if len(value) <= bits:
        return value | Const(0, bits)
    return Mux(value[bits:].any(), Const((1 << bits) - 1, bits), value[:bits])


def charged(m: Module, metric: Signal, charges: Value, lanes: int) -> Value:
    """The metric plus the bit-sliced `charges` of all lanes, saturated."""
    planes = [
        delayed(m, charges[bit * lanes :][:lanes], f"charges_bit{bit}", reset=True)
        for bit in range(len(charges) // lanes)
    ]
    numbers, size = lane_numbers(m, planes), min(lanes, 1 << SUMMED_LEVEL)

    def total(group: int) -> Value:
        terms = numbers[group * size : (group + 1) * size]
        children = sorted({2 * group, 2 * group + 1} - {0})
        terms += [
            delayed(m, total(child), f"group{child}", reset=True)
            for child in children
            if child < lanes // size
        ]
        return saturated(summed(m, terms if group else [*terms, metric]), len(metric))

    return wire(m, total(0), "charged_metric")


def _sort(slots: PathSlots, candidates: _Candidates) -> list[Value]:
    """Set the slots' `parents` in a fork's last clock, from the metrics in its first.

    Returns the paths' `precedence`, a clock late.
    """
    m = block(slots.shared, "sorter", _ABOUT_SORTER + _SPARED * slots.keeps_first)
    controls, count = slots.controls, slots.count
    paths, twins, path_sums, twin_sums = candidates
    order, twin_order = _in_order(m, "paths", paths), _in_order(m, "twins", twins)
    distances = range(1, count)
    about = "Bit i: a clock ago, path i was worse than path i + {}, counted round."
    late_order = [
        delayed(m, after, f"order_plus{d}", about=about.format(d))
        for d, after in enumerate(order, 1)
    ]
    growth, is_full = _growth(m, controls, count)
    if controls.pipeline.fork_clocks > 1:
        order = late_order
        twin_order = [delayed(m, x, f"twin_order_plus{d}") for d, x in enumerate(twin_order, 1)]
        competing = wire(m, controls.fetch.fork & is_full, "competing", "A full list is priced.")
        beaten = [gated(competing, _beaten(m, paths, twins, d)) for d in distances]
        beaten = [delayed(m, each, f"beaten_by_plus{d}") for d, each in enumerate(beaten, 1)]
    else:
        limit = (1 << paths.width) - 1
        about = "There is no time to saturate the sums, but a twin that would saturate never wins."
        fits = wire(m, Cat(twin < limit for twin in twin_sums), "twin_fits", about)
        fits = wire(m, gated(controls.now("fork") & is_full, fits), "competing")
        beaten = [_beaten(m, path_sums, twin_sums, d) & fits.rotate_right(d) for d in distances]

    open_slots = Const(bits_to_int(slot in slots.takers for slot in range(count)), count)
    worse = [
        wire(m, ~after & open_slots.rotate_right(d), f"better_than_plus{d}")
        for d, after in enumerate(order, 1)
    ]
    from_worst = counted(m, worse, count, "from_worst")
    from_best = counted(m, twin_order, count, "from_best")
    matches = {}
    for d, is_beaten in zip(distances, beaten, strict=True):
        paired = equal(from_worst, [plane.rotate_right(d) for plane in from_best], count)
        match, step = is_beaten & wire(m, paired, f"paired_with_plus{d}"), count - d
        if step.bit_count() == 1:  # The list grows by the twins of the slots `step` lower.
            grows = controls.now("fork") & growth[step.bit_length() - 1]
            match |= gated(grows, Const(bits_to_int(slot & step for slot in range(count)), count))
        about = f"Bit i: slot i gets the twin of slot i + {d}."
        matches[d] = wire(m, match & open_slots, f"taken_by_plus{d}", about)
    m.d.comb += Cat(slots.taken).eq(any_of(matches.values(), count))
    for slot, parent in enumerate(slots.parents):
        row = (matches[(q - slot) % count][slot] if q != slot else Const(0) for q in range(count))
        m.d.comb += parent.eq(wire(m, Cat(row), f"parent_of_slot{slot}"))
    return late_order


def _sliced(parent: Module, numbers: Sequence[Value], name: str) -> list[Value]:
    """The numbers, by way of one port of a block in `parent`."""
    width = len(numbers[0])
    port = wire(parent, Cat(numbers), name, f"Each has {several(width, 'bit')}, slot 0 lowest.")
    return [port[start : start + width] for start in range(0, len(port), width)]


def _in_order(parent: Module, name: str, metrics: Bus) -> list[Value]:
    m = block(parent, name, _ABOUT_ORDER, "metric_order")
    return wide_precedence(m, _sliced(parent, metrics, "numbers"))


def _beaten(parent: Module, paths: Bus, twins: Bus, distance: int) -> Value:
    """For each path, whether the twin `distance` slots up is better."""
    m = block(parent, f"rivals_plus{distance}", _ABOUT_RIVALS, "rival_comparators")
    rivals = _sliced(parent, [*twins[distance:], *twins[:distance]], "rival_metrics")
    pairs = enumerate(zip(rivals, _sliced(parent, paths, "path_metrics"), strict=True))
    wins = Cat(is_less(m, *pair, f"rival_minus_path{slot}") for slot, pair in pairs)
    return wire(m, wins, "twin_wins", "Bit i: path i is worse than its rival.")


def _growth(m: Module, controls: ListControls, count: int) -> tuple[Value, Value]:
    """Bit j is set while the list has 2^j paths; and whether it is full."""
    size = Signal(count.bit_length(), init=1, name="list_size")
    noted(size, "The paths so far. Each fork doubles them, until the list is full.")
    with m.If(controls.now("finish")):
        m.d.sync += size.eq(1)
    with m.Elif(controls.now("fork") & ~size[-1]):
        m.d.sync += size.eq(size.shift_left(1))
    return size[:-1], size[-1]
