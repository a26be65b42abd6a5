"""Putting a few numbers in order, by comparing each with each."""

from collections.abc import Sequence

from amaranth import Cat, Const, Module, Value

from . import llr
from .llr import Planes
from .logic import any_of, wire


def planes_of(m: Module, numbers: Sequence[Value], name: str) -> Planes:
    return [wire(m, Cat(each[bit] for each in numbers), name) for bit in range(len(numbers[0]))]


def number_in(planes: Planes, lane: int) -> Value:
    return Cat(plane[lane] for plane in planes)


def precedence(m: Module, planes: Planes) -> list[Value]:
    """For each distance d from 1 up: the lanes i that come after lane i + d, counted round.

    The smaller number comes first, and of equal ones that in the lower lane.
    """
    lanes = len(planes[0])
    greater = [
        wire(m, llr.exceeds([p[:-d] for p in planes], [p[d:] for p in planes]), "greater")
        for d in range(1, lanes)
    ]
    return _counted_round(greater)


def is_less(m: Module, a: Value, b: Value) -> Value:
    """A subtraction's borrow gets a carry chain, where a wide comparison would be six LUTs deep."""
    return wire(m, (a - b).as_unsigned(), "difference")[-1]


def wide_precedence(m: Module, numbers: Sequence[Value]) -> list[Value]:
    """The `precedence` of whole numbers, on carry chains."""
    pairs = (zip(numbers[d:], numbers, strict=False) for d in range(1, len(numbers)))
    return _counted_round([wire(m, Cat(is_less(m, *p) for p in row), "greater") for row in pairs])


def _counted_round(greater: list[Value]) -> list[Value]:
    return [Cat(near, ~far) for near, far in zip(greater, reversed(greater), strict=True)]


def counted(m: Module, words: Sequence[Value], lanes: int) -> Planes:
    """For each lane, how many of the words have its bit set. They are fewer than `lanes`."""
    total, terms = [], list(words)
    for _ in range(lanes.bit_length() - 1):
        carries = []
        while len(terms) > 1:
            a, b, c = [*terms, Const(0, lanes)][:3]
            terms = [*terms[3:], wire(m, a ^ b ^ c, "count")]
            carries.append(wire(m, (a & b) | (c & (a ^ b)), "count_carry"))
        total.append(terms[0] if terms else Const(0, lanes))
        terms = carries
    return total


def first_among(eligible: Value, order: Sequence[Value]) -> Value:
    """One bit set, at the eligible lane that comes first."""
    rivals = (after & eligible.rotate_right(d) for d, after in enumerate(order, start=1))
    return eligible & ~any_of(rivals, len(eligible))


def equal(a: Planes, b: Planes, lanes: int) -> Value:
    return ~any_of((x ^ y for x, y in zip(a, b, strict=True)), lanes)


def picked(lane: Value, planes: Planes) -> Value:
    """The number in the lane whose bit is set, or 0."""
    return Cat((lane & plane).any() for plane in planes)


def summed(m: Module, terms: list[Value]) -> Value:
    while len(terms) > 1:
        pairs = (terms[i : i + 2] for i in range(0, len(terms), 2))
        terms = [wire(m, pair[0] + pair[1], "sum") if pair[1:] else pair[0] for pair in pairs]
    return terms[0]
