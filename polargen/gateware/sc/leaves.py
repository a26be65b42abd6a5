"""Deciding a leaf's bits from its LLRs."""

from amaranth import Cat, Const, Module, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...decoding.schedule import Leaf, NodeKind
from ..lib import llr
from ..lib.llr import BIT_SLICED, Llrs, Planes
from ..lib.logic import any_of, bits_to_int, delayed, gated, instance, wire

# The most magnitudes that are compared, each with each, in one clock.
_MOST_COMPARED = 8
_GROUP = 4

_RULES = {
    NodeKind.RATE1: "No bit is frozen, so each is 1 where its LLR is below zero.",
    NodeKind.REPETITION: "All bits but the last are frozen, so the code bits are all alike. They "
    "are 1 if the sum of the LLRs is below zero. Each level of the adder tree adds the upper half "
    "of its lanes to the lower half, in two's complement: sumN_bit0 is bit 0 of N partial totals.",
    NodeKind.PARITY: "Only the first bit is frozen, so the code bits have even parity. Each is 1 "
    "where its LLR is below zero, but if that gives odd parity, the least reliable is flipped.",
}


def leaf_latency(leaf: Leaf, *, short_paths: bool = False) -> int:
    """The clocks between a leaf's LLRs and its bits. `short_paths` cuts its logic once more."""
    size = 1 << leaf.level
    cycles = int(short_paths and leaf.kind in (NodeKind.REPETITION, NodeKind.PARITY))
    while leaf.kind == NodeKind.PARITY and size > _MOST_COMPARED:
        size, cycles = size // _GROUP, cycles + 1
    return cycles


def leaf_name(leaf: Leaf) -> str:
    return f"{leaf.kind.value}_of{1 << leaf.level}"


def decide(
    m: Module, leaf: Leaf, values: Llrs, name: str | None = None, *, short_paths: bool = False
) -> Value:
    """The leaf's code bits, `leaf_latency` clocks later. `name` is the instance's."""
    if leaf.kind == NodeKind.RATE0:
        return Const(0, values.lanes)
    decider = _Decider(leaf, values, short_paths)
    return instance(m, name or leaf_name(leaf), decider, llr=values.pack()).bits


def _after(clocks: int) -> str:
    return {0: "in the same clock", 1: "a clock later"}.get(clocks, f"{clocks} clocks later")


class _Decider(wiring.Component):
    def __init__(self, leaf: Leaf, like: Llrs, short_paths: bool) -> None:
        self._kind, self._short_paths = leaf.kind, short_paths
        self._latency = leaf_latency(leaf, short_paths=short_paths)
        self.module_name = f"{leaf.kind.value}_leaf_{llr.size_of(like)}"
        self.about = (
            f"Gives the code bits of a {leaf.kind.value} leaf of size {like.lanes} from its LLRs, "
            f"{_after(self._latency)}. {_RULES[leaf.kind]}\n\n{BIT_SLICED}"
        )
        super().__init__({"llr": In(like.layout), "bits": Out(like.lanes)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        values = Llrs.unpack(self.llr, len(self.bits))
        if self._kind == NodeKind.REPETITION:
            bits = sum_of_lanes(m, values, self._latency)[-1].replicate(values.lanes)
        elif self._kind == NodeKind.PARITY:
            hard = wire(m, values.hard(), "hard")
            odd = delayed(m, wire(m, hard.xor(), "parity"), "odd", self._latency)
            weakest = weakest_lane(m, "search", values.magnitude, self._short_paths).weakest
            bits = delayed(m, hard, "hard_held", self._latency) ^ gated(odd, weakest)
        else:
            bits = values.hard()
        m.d.comb += self.bits.eq(bits)
        return m


def sum_of_lanes(m: Module, values: Llrs, cycles: int) -> Planes:
    """In two's complement, and 0 or 1 `cycles` later."""
    planes = llr.named_planes(m, llr.twos_complement(values), "llr", "In two's complement.")
    while (half := len(planes[0]) // 2) > 0:
        extended, name = [*planes, planes[-1]], f"sum{half}" if half > 1 else "total"
        low, high = [p[:half] for p in extended], [p[half:] for p in extended]
        planes = llr.add(m, low, high, name=name)[:-1]
        if cycles:
            planes = [delayed(m, plane, f"{name}_bit{bit}") for bit, plane in enumerate(planes)]
        else:
            planes = llr.named_planes(m, planes, name)
        cycles = 0
    return planes


def weakest_lane(m: Module, name: str, magnitude: Planes, short_paths: bool) -> "_WeakestLane":
    search = _WeakestLane(len(magnitude[0]), len(magnitude), short_paths)
    return instance(m, name, search, llr=Cat(magnitude))


class _WeakestLane(wiring.Component):
    def __init__(self, lanes: int, bits: int, short_paths: bool) -> None:
        self._size, self._short_paths = lanes if lanes <= _MOST_COMPARED else _GROUP, short_paths
        leaf = Leaf(NodeKind.PARITY, lanes.bit_length() - 1)
        self._latency = leaf_latency(leaf, short_paths=short_paths)
        self.module_name = f"weakest_lane_{lanes}x{1 + bits}"
        method = (
            "Every lane is compared with every other."
            if lanes == self._size
            else f"Each lane is compared with the others in its group of {_GROUP}, and a smaller "
            "search then finds the group whose least magnitude is the least of all."
        )
        self.about = (
            f"Sets one bit of weakest, {_after(self._latency)}: that of the first lane of least "
            f"magnitude. {method} Bit i of exceeds_next2 says that lane i is greater than lane "
            "i+2, and so on. Bit i of llr_mag0 is the lowest bit of lane i's magnitude."
        )
        planes = data.StructLayout({f"mag{bit}": lanes for bit in range(bits)})
        super().__init__({"llr": In(planes), "weakest": Out(lanes)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        magnitude = [self.llr[name] for name, _ in self.llr.shape()]
        lanes, size = len(self.weakest), self._size
        if lanes == size:
            m.d.comb += self.weakest.eq(~self._beaten(m, magnitude, self._latency))
            return m
        wins = wire(m, ~self._beaten(m, magnitude, 0), "wins", "The weakest lane of each group.")
        least = []
        for bit, plane in enumerate(magnitude):
            kept = wire(m, wins & plane, f"winners_mag{bit}")
            of_groups = Cat(kept[start : start + size].any() for start in range(0, lanes, size))
            least.append(delayed(m, of_groups, f"least_mag{bit}"))
        group = weakest_lane(m, "groups", least, self._short_paths).weakest
        won = delayed(m, wins, "won", self._latency)
        m.d.comb += self.weakest.eq(won & Cat(bit.replicate(size) for bit in group))
        return m

    def _beaten(self, m: Module, magnitude: Planes, cycles: int) -> Value:
        """The lanes that exceed a later one of their group, or are no less than an earlier one."""
        lanes, size, losses = len(self.weakest), self._size, []
        for distance in range(1, size):
            pairs = [p[:-distance] for p in magnitude], [p[distance:] for p in magnitude]
            name = f"exceeds_next{distance}"
            greater = (delayed if cycles else wire)(m, llr.exceeds(*pairs), name)
            in_group = bits_to_int(lane % size + distance < size for lane in range(len(greater)))
            mask, gap = Const(in_group, len(greater)), Const(0, distance)
            losses += [Cat(greater & mask, gap), Cat(gap, ~greater & mask)]
        return wire(
            m, any_of(losses, lanes), "beaten", "Another lane is weaker, or ties and is first."
        )
