"""Arithmetic on many LLRs at once, in sign and magnitude.

Vectors are bit-sliced: one word holds the same bit of every lane. Each operation is then a few
word-wide gates, so the Verilog's size and its simulation time hardly grow with the lanes.
A magnitude of zero may carry either sign.
"""

from collections.abc import Callable
from dataclasses import dataclass

from amaranth import Cat, Const, Module, Mux, Value

from .logic import any_of, delayed, gated, select, wire

Planes = list[Value]  # Least significant first.


@dataclass(frozen=True)
class Llrs:
    sign: Value
    magnitude: Planes

    @classmethod
    def unpack(cls, word: Value, lanes: int) -> "Llrs":
        sign, *magnitude = (word[start : start + lanes] for start in range(0, len(word), lanes))
        return cls(sign, magnitude)

    def pack(self) -> Value:
        return Cat(self.sign, *self.magnitude)

    @property
    def lanes(self) -> int:
        return len(self.sign)

    def map(self, function: Callable[[Value], Value]) -> "Llrs":
        return Llrs(function(self.sign), [function(plane) for plane in self.magnitude])

    def halves(self) -> tuple["Llrs", "Llrs"]:
        half = self.lanes // 2
        return self.map(lambda plane: plane[:half]), self.map(lambda plane: plane[half:])

    def widened(self, bits: int) -> "Llrs":
        """The same values with `bits` magnitude bits. A bare sign stands for ±1."""
        planes = self.magnitude or [Const(-1, self.lanes).as_unsigned()]
        return Llrs(self.sign, planes + [Const(0, self.lanes)] * (bits - len(planes)))

    def saturated(self, bits: int) -> "Llrs":
        """With at most `bits` magnitude bits."""
        if len(self.magnitude) <= bits:
            return self
        overflow = any_of(self.magnitude[bits:], self.lanes)
        return Llrs(self.sign, [plane | overflow for plane in self.magnitude[:bits]])

    def registered(self, m: Module, name: str) -> "Llrs":
        return Llrs.unpack(delayed(m, self.pack(), name), self.lanes)

    def hard(self) -> Value:
        """The decisions: 1 where the value is below zero."""
        return self.sign & any_of(self.magnitude, self.lanes)


def from_bytes(m: Module, word: Value, bits: int) -> Llrs:
    """Saturate two's complement bytes symmetrically to `bits`."""
    lanes = len(word) // 8
    *planes, sign = (wire(m, word[bit::8], f"byte_bit{bit}") for bit in range(8))
    absolute = _negate_where(sign, [*planes, sign])
    overflow = wire(m, any_of(absolute[bits - 1 :], lanes), "overflow")
    return Llrs(sign, [plane | overflow for plane in absolute[: bits - 1]])


def exceeds(a: Planes, b: Planes) -> Value:
    """1 where magnitude a is greater than magnitude b."""
    if len(a) == 1:
        return a[0] & ~b[0]
    half = len(a) // 2
    same = ~any_of((x ^ y for x, y in zip(a[half:], b[half:], strict=True)), len(a[0]))
    return exceeds(a[half:], b[half:]) | (same & exceeds(a[:half], b[:half]))


def add(m: Module, a: Planes, b: Planes, carry: Value | None = None) -> Planes:
    """The sum, one plane longer."""
    total = []
    for x, y in zip(a, b, strict=True):
        total.append(x ^ y if carry is None else x ^ y ^ carry)
        carry = wire(m, x & y if carry is None else (x & y) | ((x ^ y) & carry), "carry")
    return [*total, carry]


def twos_complement(values: Llrs) -> Planes:
    return _negate_where(values.sign, [*values.magnitude, Const(0, values.lanes)])


def _negate_where(negate: Value, planes: Planes) -> Planes:
    """Negation inverts every bit above the lowest one that is set."""
    return [
        plane ^ (negate & any_of(planes[:place], len(plane))) if place else plane
        for place, plane in enumerate(planes)
    ]


def f(m: Module, a: Llrs, b: Llrs) -> Llrs:
    """The product of the signs and the smaller magnitude."""
    larger = wire(m, exceeds(a.magnitude, b.magnitude), "f_a_larger")
    least = [select(larger, y, x) for x, y in zip(a.magnitude, b.magnitude, strict=True)]
    return Llrs(a.sign ^ b.sign, least)


def g(m: Module, a: Llrs, b: Llrs, partial_sums: Value, bits: int) -> Llrs:
    """b + a, or b − a where the partial sum is 1, saturated to `bits` of magnitude."""
    return f_or_g(m, a, b, partial_sums, bits, None)


def hard_f_or_g(m: Module, a: Llrs, b: Llrs, partial_sums: Value, is_g: Value) -> Value:
    """The hard decisions on `f_or_g`, found sooner: the late partial sums pass only one gate."""
    larger = wire(m, exceeds(a.magnitude, b.magnitude), "a_outweighs")
    smaller = wire(m, exceeds(b.magnitude, a.magnitude), "b_outweighs")
    has_a, has_b = (wire(m, any_of(x.magnitude, x.lanes), "nonzero") for x in (a, b))
    by_f = (a.sign ^ b.sign) & has_a & has_b
    with_a = wire(m, Mux(is_g, larger | (b.sign & has_b), by_f), "if_a_negative")
    against_a = wire(m, Mux(is_g, smaller & b.sign, by_f), "if_a_positive")
    return select(a.sign ^ partial_sums, with_a, against_a)


def f_or_g(m: Module, a: Llrs, b: Llrs, partial_sums: Value, bits: int, is_g: Value | None) -> Llrs:
    """g where `is_g`, or else f. The partial sums settle last, so they only choose an outcome."""
    larger = wire(m, exceeds(a.magnitude, b.magnitude), "a_larger")
    total = add(m, a.magnitude, b.magnitude)
    if len(total) > bits:
        total = [plane | total[-1] for plane in total[:-1]]
    # Adding ~a to b gives b − a − 1, so a carry in of 1 gives the difference.
    ones = Const(-1, a.lanes).as_unsigned()
    difference = add(m, [~plane for plane in a.magnitude], b.magnitude, ones)[:-1]
    distance = _negate_where(larger, [wire(m, plane, "difference") for plane in difference])
    distance += [Const(0, a.lanes)] * (len(total) - len(distance))

    opposed = a.sign ^ b.sign ^ partial_sums
    sign, follows_a = select(larger, a.sign, b.sign), larger
    if is_g is not None:
        least = [select(larger, y, x) for x, y in zip(a.magnitude, b.magnitude, strict=True)]
        total = [Mux(is_g, x, y) for x, y in zip(total, least, strict=True)]
        sign = Mux(is_g, sign, a.sign ^ b.sign)
        opposed, follows_a = gated(is_g, opposed), gated(is_g, larger)
    opposed = wire(m, opposed, "opposed")
    magnitude = [select(opposed, x, y) for x, y in zip(distance, total, strict=True)]
    return Llrs(sign ^ (follows_a & partial_sums), magnitude)
