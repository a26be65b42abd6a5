"""Summing what a path pays for a frozen leaf."""

from amaranth import Const, Module, Mux, Value

from ..llr import Planes
from ..parts import delayed, wire
from .pipeline import SUMMED_LEVEL
from .ranking import number_in


def saturated(m: Module, value: Value, bits: int, name: str) -> Value:
    if len(value) <= bits:
        return wire(m, value | Const(0, bits), name)
    wide = wire(m, value, f"wide_{name}")
    return wire(m, Mux(wide[bits:].any(), Const((1 << bits) - 1, bits), wide[:bits]), name)


def summed(m: Module, terms: list[Value]) -> Value:
    while len(terms) > 1:
        pairs = (terms[i : i + 2] for i in range(0, len(terms), 2))
        terms = [wire(m, pair[0] + pair[1], "sum") if pair[1:] else pair[0] for pair in pairs]
    return terms[0]


def charged(m: Module, metric: Value, planes: Planes) -> Value:
    """The metric plus all lanes, saturated. The first group counts at once, and each further
    octave of lanes a clock later: so a narrow leaf does not wait for the width of a wide one."""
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
