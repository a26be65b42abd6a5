"""Deciding leaves on a retry, as decoding/retries/flip_model.py does."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

from amaranth import Cat, Const, Module, Mux, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...decoding.schedule import Leaf, NodeKind
from ..lib import llr
from ..lib.llr import BIT_SLICED, Llrs, Planes
from ..lib.logic import bits_to_int, delayed, gated, instance, select, wire
from ..lib.memory import packed_rows, rom
from ..lib.naming import noted
from ..lib.phrases import several
from .leaves import leaf_latency, sum_of_lanes, weakest_lane

_LEVELS_PER_CLOCK = 3  # Of the adders that count weak lanes.
_WIDEST_QUICK_SHIFT = 8  # In lanes.
_SUM_CLOCKS = 3  # To add pairs, to add the rest, and to take the magnitude.

_ABOUT = """Decides leaves of {size}, and on a retry flips some of their weak decisions.

A decision is weak if the LLRs that it would go against come to less than the attempt's threshold.
weak_before counts the frame's weak decisions so far. Each is flipped if the attempt's mask has a 1
at its count. The first attempt has a mask of 0, and so decides as SC does.

{kinds} attempt comes a clock before the other inputs, and the outputs {latency} after them.

{llrs}"""
_RULES = {
    NodeKind.RATE1: "In a rate1 leaf no bit is frozen, and each lane is a decision.",
    NodeKind.REPETITION: "A repetition leaf is one decision, on the sum of its LLRs.",
    NodeKind.PARITY: "In a parity leaf each lane but the weakest is a decision, and the weakest "
    "then makes the parity even. So its magnitude is added to each cost, or if the signs' parity "
    "is odd, taken from it.",
}


class Flipping(NamedTuple):
    """What the stations must know of the retries."""

    flips: tuple[tuple[int, int], ...]
    limit: int  # Of an internal LLR.

    @property
    def mask_bits(self) -> int:
        return max(mask for _, mask in self.flips).bit_length()

    @property
    def attempt_bits(self) -> int:
        return len(self.flips).bit_length()

    @property
    def count_bits(self) -> int:
        """A count stops at its largest value, which no mask reaches."""
        return self.mask_bits.bit_length()


def flipping_latency(leaves: Sequence[Leaf]) -> int:
    """The clocks between the LLRs of any of a station's leaves and its bits."""
    return _bar_clock(leaves) + 1 + _picking_clocks(1 << leaves[0].level)


def _bar_clock(leaves: Sequence[Leaf]) -> int:
    """When the magnitude under which a lane is weak is known."""
    clocks = {NodeKind.RATE1: 1, NodeKind.REPETITION: _SUM_CLOCKS}
    return max(clocks.get(x.kind) or leaf_latency(x, short_paths=True) + 2 for x in leaves)


def _picking_clocks(lanes: int) -> int:
    levels = lanes.bit_length() - 1
    return levels // _LEVELS_PER_CLOCK + max(levels - _WIDEST_QUICK_SHIFT.bit_length() + 1, 0) + 1


class FlippingLeaves(wiring.Component):
    def __init__(self, leaves: Sequence[Leaf], like: Llrs, flipping: Flipping) -> None:
        self._leaves, self._flipping = {leaf.kind: leaf for leaf in leaves}, flipping
        self._bar_at, self._latency = _bar_clock(leaves), flipping_latency(leaves)
        self.choices = [kind for kind in self._leaves if kind != NodeKind.RATE1]
        self.module_name = f"flipping_leaves_{llr.size_of(like)}"
        self.about = _ABOUT.format(
            size=several(like.lanes, "bit"),
            kinds=" ".join(_RULES[kind] for kind in self._leaves),
            latency=several(self._latency, "clock"),
            llrs=BIT_SLICED,
        )
        super().__init__(
            {
                "attempt": In(flipping.attempt_bits),
                "llr": In(like.layout),
                **{f"is_{kind.value}": In(1) for kind in self.choices},
                "weak_before": In(flipping.count_bits),
                "bits": Out(like.lanes),
                "weak_after": Out(flipping.count_bits),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m, bar_at, latency = Module(), self._bar_at, self._latency
        values, limit = Llrs.unpack(self.llr, len(self.bits)), self._flipping.limit
        rule = instance(m, "rules", _FlipTable(self._flipping), attempt=self.attempt).rule
        threshold, hard = delayed(m, rule.threshold, "threshold"), wire(m, values.hard(), "hard")
        weakest = odd = None
        if parity := self._leaves.get(NodeKind.PARITY):
            weakest, odd, bar = self._parity_bar(m, parity, values, hard, threshold)
        else:
            bar = delayed(m, threshold, "bar", bar_at - 1)

        sizes = values.widened(limit.bit_length()).magnitude
        sizes = [delayed(m, plane, f"size_bit{bit}", bar_at) for bit, plane in enumerate(sizes)]
        is_under = llr.exceeds([bit.replicate(values.lanes) for bit in bar], sizes)
        weak = wire(m, is_under if weakest is None else is_under & ~weakest, "is_under")
        bits = delayed(m, hard, "hard_held", latency)
        if NodeKind.REPETITION in self._leaves:
            total = delayed(m, Cat(sum_of_lanes(m, values, 1)).as_signed(), "sum")
            size = delayed(m, Mux(total[-1], -total, total)[: len(total) - 1], "sum_size")
            is_one = delayed(m, self.is_repetition, "is_one_decision", bar_at)
            weak = Mux(is_one, delayed(m, size, "sum_held", bar_at - _SUM_CLOCKS) < bar, weak)

        picker = _FlipPicker(values.lanes, self._flipping)
        instance(
            m,
            "picker",
            picker,
            is_weak=delayed(m, weak, "is_weak", about="The lanes whose decisions are weak."),
            mask=delayed(m, rule.mask, "mask", bar_at),
            weak_before=delayed(m, self.weak_before, "count", bar_at),
        )
        bits ^= picker.flips
        if weakest is not None and odd is not None:
            later = latency - bar_at
            is_odd = delayed(m, odd, "odd_held", later) ^ picker.flips.xor()
            bits ^= gated(is_odd, delayed(m, weakest, "weakest_held", later))
        if NodeKind.REPETITION in self._leaves:
            decided = delayed(m, total[-1], "is_negative", latency - 2) ^ picker.flips[0]
            is_one = delayed(m, is_one, "is_repeated", latency - bar_at)
            bits = Mux(is_one, decided.replicate(values.lanes), bits)
        m.d.comb += [self.bits.eq(bits), self.weak_after.eq(picker.weak_after)]
        return m

    def _parity_bar(
        self, m: Module, leaf: Leaf, values: Llrs, hard: Value, threshold: Value
    ) -> tuple[Value, Value, Value]:
        """The weakest lane, the signs' parity and the bar. No other leaf has a weakest lane."""
        found_at, limit = leaf_latency(leaf, short_paths=True), self._flipping.limit
        weakest = weakest_lane(m, "search", values.magnitude, short_paths=True).weakest
        weakest = gated(delayed(m, self.is_parity, "has_parity", found_at), weakest)
        weakest = wire(m, weakest, "found")
        planes = enumerate(values.magnitude)
        least = Cat((weakest & delayed(m, p, f"mag{bit}", found_at)).any() for bit, p in planes)
        least = delayed(m, least, "least", about="The weakest lane's magnitude.")
        odd = delayed(m, hard.xor(), "odd", found_at + 1)
        threshold = delayed(m, threshold, "threshold_held", found_at)
        raised, lowered = (
            wire(m, value[: limit.bit_length() + 1], name)
            for name, value in (("raised", threshold + least), ("lowered", threshold - least))
        )
        bar = Mux(odd, raised[:-1] | raised[-1].replicate(len(raised) - 1), 0)
        bar |= gated(~odd & ~lowered[-1], lowered[:-1])
        about = "A lane is weak if its magnitude is under this, so a saturated one never is."
        bar = delayed(m, bar, "bar", about=about)
        return delayed(m, weakest, "weakest", 2), delayed(m, odd, "was_odd"), bar


class _FlipTable(wiring.Component):
    """Gives an attempt's threshold and mask, a clock after its number. Attempt 0 is SC."""

    def __init__(self, flipping: Flipping) -> None:
        self._flips = flipping.flips
        fields = {"threshold": flipping.limit.bit_length(), "mask": flipping.mask_bits}
        super().__init__(
            {"attempt": In(flipping.attempt_bits), "rule": Out(data.StructLayout(fields))}
        )

    def elaborate(self, platform: object) -> Module:
        m, layout = Module(), self.rule.shape()
        rows = [{"threshold": each, "mask": mask} for each, mask in ((0, 0), *self._flips)]
        about = "A row for each attempt, with the likeliest flips first."
        table = rom(m, "rows", layout, packed_rows(layout, rows), about)
        m.d.comb += [table.addr.eq(self.attempt), self.rule.eq(table.data)]
        return m


class _FlipPicker(wiring.Component):
    def __init__(self, lanes: int, flipping: Flipping) -> None:
        self._lanes, self._levels = lanes, lanes.bit_length() - 1
        self.module_name = f"flip_picker_{lanes}"
        self.about = f"""Gives each weak lane, from the lowest up, the mask's next bit.

            The mask is shifted past the weak decisions of earlier leaves. Then, level by level, the
            upper half of each group of lanes takes its bits from beyond those that the lower half
            uses. mask and weak_before come a clock before is_weak, and the outputs
            {several(_picking_clocks(lanes), "clock")} after it."""
        super().__init__(
            {
                "is_weak": In(lanes),
                "mask": In(flipping.mask_bits),
                "weak_before": In(flipping.count_bits),
                "flips": Out(lanes),
                "weak_after": Out(flipping.count_bits),
            }
        )

    @cached_property
    def _counting_clocks(self) -> int:
        return self._levels // _LEVELS_PER_CLOCK

    def elaborate(self, platform: object) -> Module:
        m, lanes, clocks = Module(), self._lanes, _picking_clocks(self._lanes)
        window = self.mask | Const(0, lanes)
        for bit, is_set in reversed(list(enumerate(self.weak_before))):
            window = Mux(is_set, window.shift_right(1 << bit), window)[: lanes + (1 << bit) - 1]
            window = wire(m, window, f"shifted_by{1 << bit}")
        window = delayed(m, window, "window", 1 + self._counting_clocks)
        noted(window, "The mask's bits for this leaf.")

        *counts, total = self._counts(m)
        late = 0
        for level, planes in reversed(list(enumerate(counts))):
            half, moved = 1 << level, window
            for bit, plane in enumerate(planes):
                plane = delayed(m, plane[::2], f"lower{half}_bit{bit}", late)
                choice = Cat(each.replicate(2 * half) for each in plane)
                moved = select(choice, moved.shift_right(1 << bit), moved)
                moved = wire(m, moved, f"groups_of{2 * half}_by{1 << bit}")
            lower = Const(bits_to_int(not lane & half for lane in range(lanes)), lanes)
            window = (window & lower) | (moved & lower).shift_left(half)[:lanes]
            is_slow = 2 * half > _WIDEST_QUICK_SHIFT
            window = (delayed if is_slow else wire)(m, window, f"for_groups_of{half}")
            late += is_slow
        weak = delayed(m, self.is_weak, "weak_held", clocks - 1)
        before = delayed(m, self.weak_before, "count_held", 1 + self._counting_clocks)
        after, width = wire(m, before + Cat(total), "after"), len(before)
        after = after[:width] | after[width:].any().replicate(width)
        m.d.comb += [
            self.flips.eq(delayed(m, weak & window, "flipped")),
            self.weak_after.eq(delayed(m, after, "counted", late + 1)),
        ]
        return m

    def _counts(self, m: Module) -> list[Planes]:
        """The weak lanes in each group of 1, 2, 4 and so on, all `_counting_clocks` late."""
        planes: Planes = [self.is_weak]
        counts = [planes]
        for level in range(1, self._levels + 1):
            name = f"weak_of{1 << level}"
            planes = llr.add(m, [p[::2] for p in planes], [p[1::2] for p in planes], name=name)
            counts.append(llr.named_planes(m, planes, name))
            if level % _LEVELS_PER_CLOCK == 0:
                counts = [
                    [delayed(m, p, f"weak_of{1 << n}_bit{b}_at{level}") for b, p in enumerate(each)]
                    for n, each in enumerate(counts)
                ]
            planes = counts[-1]
        return counts
