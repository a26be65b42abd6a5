"""Choosing the survivors of a fork, and the slots that they take."""

from collections.abc import Sequence

from amaranth import Cat, Const, Module, Signal, Value

from ..parts import any_of, bits_to_int, delayed, gated, wire
from .controls import Controls
from .ranking import counted, equal, is_less, wide_precedence
from .slots import Slots


class Sorter:
    """Sets the slots' `parents` in a fork's last clock, from the metrics in its first.

    The k-th best twin takes the slot of the k-th worst path, if it is better. While the list grows,
    the slots that are not yet in use hold copies of those that are, so none is ever empty.
    `order` is the paths' `precedence`, a clock late. `sums` has each path and twin unsaturated.
    """

    def __init__(
        self,
        m: Module,
        slots: Slots,
        controls: Controls,
        paths: list[Value],
        twins: list[Value],
        sums: list[tuple[Value, Value]],
    ) -> None:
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
            # No time to saturate: but a twin that would be saturated beats nothing.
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


def _growth(m: Module, controls: Controls, count: int) -> tuple[Value, Value]:
    """Bit j is set while the list has 2^j paths; and whether it is full."""
    size = Signal(count.bit_length(), init=1, name="list_size")
    with m.If(controls.now("finish")):
        m.d.sync += size.eq(1)
    with m.Elif(controls.now("fork") & ~size[-1]):
        m.d.sync += size.eq(size.shift_left(1))
    return size[:-1], size[-1]
