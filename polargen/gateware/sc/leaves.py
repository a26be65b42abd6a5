"""Deciding a leaf's bits from its LLRs."""

from amaranth import Cat, Const, Module, Value

from ...decoding.schedule import Leaf, NodeKind
from ..lib import llr
from ..lib.llr import Llrs, Planes
from ..lib.logic import any_of, delayed, gated, wire

# The most magnitudes that are compared, each with each, in one clock.
_MOST_COMPARED = 8
_GROUP = 4


def leaf_latency(leaf: Leaf, *, short_paths: bool = False) -> int:
    """The clocks between a leaf's LLRs and its bits. `short_paths` cuts its logic once more."""
    size = 1 << leaf.level
    cycles = int(short_paths and leaf.kind in (NodeKind.REPETITION, NodeKind.PARITY))
    while leaf.kind == NodeKind.PARITY and size > _MOST_COMPARED:
        size, cycles = size // _GROUP, cycles + 1
    return cycles


def decide(m: Module, leaf: Leaf, values: Llrs, *, short_paths: bool = False) -> Value:
    """The leaf's code bits, `leaf_latency` clocks later."""
    if leaf.kind == NodeKind.RATE0:
        return Const(0, values.lanes)
    if leaf.kind == NodeKind.REPETITION:
        negative = _sum_is_negative(m, values, int(short_paths))
        return wire(m, negative, "repeated").replicate(values.lanes)
    hard = wire(m, values.hard(), "hard")
    if leaf.kind == NodeKind.RATE1:
        return hard
    latency = leaf_latency(leaf, short_paths=short_paths)
    odd = delayed(m, wire(m, hard.xor(), "parity"), "odd", latency)
    hard = delayed(m, hard, "hard_held", latency)
    return hard ^ gated(odd, _weakest(m, values.magnitude, int(short_paths))[0])


def _sum_is_negative(m: Module, values: Llrs, cycles: int) -> Value:
    planes = llr.twos_complement(values)
    while (half := len(planes[0]) // 2) > 0:
        extended = [wire(m, plane, "term") for plane in planes]
        extended.append(extended[-1])
        planes = llr.add(m, [p[:half] for p in extended], [p[half:] for p in extended])[:-1]
        planes, cycles = [delayed(m, plane, "pair_sum", cycles) for plane in planes], 0
    return planes[-1]


def _weakest(m: Module, magnitude: Planes, extra: int) -> tuple[Value, int]:
    """One bit set, at the first lane of least magnitude; and how many clocks that took."""
    lanes = len(magnitude[0])
    size = lanes if lanes <= _MOST_COMPARED else _GROUP
    # Neighbouring lanes form groups, and `members[i]` has the i-th lane of every group.
    members = [[wire(m, Cat(p[i::size]), "member") for p in magnitude] for i in range(size)]
    groups = lanes // size
    cycles = extra if groups == 1 else 0
    beaten = {
        (i, j): delayed(m, wire(m, llr.exceeds(members[i], members[j]), "beaten"), "lost", cycles)
        for j in range(size)
        for i in range(j)
    }
    wins = [
        ~any_of(
            [~beaten[j, i] for j in range(i)] + [beaten[i, j] for j in range(i + 1, size)], groups
        )
        for i in range(size)
    ]
    wins = [wire(m, win, "wins") for win in wins]
    if groups > 1:
        least = [
            delayed(m, any_of((wins[i] & members[i][bit] for i in range(size)), groups), "least")
            for bit in range(len(magnitude))
        ]
        best_group, cycles = _weakest(m, least, extra)
        cycles += 1
        wins = [wire(m, best_group & delayed(m, win, "won", cycles), "wins") for win in wins]
    return Cat(wins[i][group] for group in range(groups) for i in range(size)), cycles
