"""Each path's bits for the leaf in hand, and what its choices there cost."""

from typing import NamedTuple

from amaranth import Cat, Const, Mux, Signal, Value

from ...decoding.forks import WIDEST_FORKING_LEAF, WIDEST_LEAF
from ..lib.llr import Llrs
from ..lib.logic import any_of, delayed, gated, wire
from ..lib.ranking import counted, equal, first_among, number_in, picked, precedence, summed
from .slots import PathSlots


class ForkCosts(NamedTuple):
    """A path pays `stay`, and its twin `flip` plus `more`. `swap` exchanges the two."""

    stay: Value
    flip: Value
    more: Value
    swap: Value


class ForcedBits(NamedTuple):
    """While a repetition leaf `is_due`, each path takes its own of `bits`, at any cost."""

    is_due: Value
    bits: list[Signal]


class _Weights(NamedTuple):
    """What a slot finds in its leaf's LLRs."""

    weakest: Value  # In a parity leaf, the lane of least magnitude.
    least: Value  # Its magnitude.
    tried: Value  # The lane that the next fork tries.
    magnitude: Value  # The magnitude in that lane.
    for_zeros: Value  # What a repetition leaf costs.
    for_ones: Value


class LeafDecider:
    """Decides each path's leaf, and says what each fork would cost.

    `bits` are a step's signs at first, and the leaf's bits once it is decided. `decided` has them
    in the clock that fetches the next g step. `prices` are valid in the clock in which a fork is
    priced, and `stay` is 0 except while `pricing`. A leaf's LLRs stay in their slot, so a path that
    moves remembers the slot that it came from.
    """

    def __init__(
        self,
        slots: PathSlots,
        results: list[Llrs],
        decisions: list[Signal],
        most_forks: int,
        forced: ForcedBits | None = None,
    ) -> None:
        m, controls = slots.shared, slots.controls
        self._slots, self._controls, self._forced = slots, controls, forced
        self._lanes = min(controls.lanes, WIDEST_FORKING_LEAF)
        now = controls.now
        forms = wire(m, now("rate1") | now("parity") | now("repetition"), "forms_leaf")
        self._weighing = delayed(m, forms, "weighing", reset=True)
        self._fixing_parity = delayed(m, now("parity"), "fixing_parity", reset=True)
        self._summing = delayed(m, now("repetition"), "summing", reset=True)
        self.pricing = delayed(m, self._fixing_parity | self._summing, "pricing", reset=True)
        self._repeating = delayed(m, self._summing, "repeating", reset=True)
        self._is_parity = Signal(name="is_parity")
        self._is_repetition = Signal(name="is_repetition")
        self._used = Signal(self._lanes, name="used_lanes", reset_less=True)
        self._rank = Signal(range(max(min(most_forks + 1, self._lanes), 2)), name="tried_rank")
        filled = controls.lanes_where(
            "fills", min(controls.lanes, WIDEST_LEAF), lambda op: Const(1)
        )
        with m.If(forms):
            m.d.sync += [
                self._is_parity.eq(now("parity")),
                self._is_repetition.eq(now("repetition")),
                self._used.eq(filled),
                self._rank.eq(now("parity")),
            ]
        if most_forks > 1:
            with m.Elif(self._weighing | now("fork")):
                m.d.sync += self._rank.eq(self._rank + 1)

        self.bits = slots.registers("leaf_bits", len(filled))
        self.decided: list[Value] = []
        weights = [self._weigh(slot, result, forms, filled) for slot, result in enumerate(results)]
        self._odd = [
            wire(module, bits[: self._lanes].xor(), "odd")
            for module, bits in zip(slots.modules, self.bits, strict=True)
        ]
        later_flips, later_costs = self._later_forks(weights, most_forks)
        self.prices = [self._price(slot, each, later_costs) for slot, each in enumerate(weights)]
        self._decide(decisions, weights, later_flips, forms, filled)

    def _weigh(self, slot: int, result: Llrs, forms: Value, filled: Value) -> _Weights:
        m, lanes = self._slots.modules[slot], self._lanes
        held = Signal(lanes * len(result.magnitude), name="leaf_magnitudes", reset_less=True)
        with m.If(forms):  # Spare lanes get the most, and so rank last.
            m.d.sync += held.eq(Cat(plane[:lanes] | ~filled[:lanes] for plane in result.magnitude))
        planes = [held[start : start + lanes] for start in range(0, len(held), lanes)]
        order = precedence(m, planes)
        weakest = wire(m, first_among(Const(-1, lanes).as_unsigned(), order), "weakest")
        ranks = counted(m, order, lanes)
        wanted = [(self._rank >> bit)[0].replicate(lanes) for bit in range(len(ranks))]
        tried = wire(m, equal(ranks, wanted, lanes), "tried")

        def total(chosen: Value) -> Value:
            masked = [wire(m, plane & chosen, "against") for plane in planes]
            return summed(m, [number_in(masked, lane) for lane in range(lanes)])

        signs = self.bits[slot][:lanes]
        return _Weights(
            gated(self._is_parity, weakest),
            wire(m, gated(self._is_parity, picked(weakest, planes)), "least"),
            tried,
            wire(m, picked(tried, planes), "tried_magnitude"),
            total(signs),
            total(~signs & self._used),
        )

    def _later_forks(
        self, weights: list[_Weights], most_forks: int
    ) -> tuple[list[Value], list[Value] | None]:
        """For a clock in which paths move: the bits that each twin flips, and what the next fork
        costs in each slot, if there can be one."""
        slots, clocks = self._slots, self._controls.pipeline.fork_clocks
        every = self._is_repetition.replicate(self._lanes)
        flips = [
            delayed(m, each.tried | each.weakest | every, "flips", clocks)
            for m, each in zip(slots.modules, weights, strict=True)
        ]
        if most_forks < 2:
            return flips, None
        assert clocks > 1, "the next bit is weighed while this fork is priced"
        table = [
            Cat(
                flipped,
                delayed(m, each.magnitude, "next_magnitude"),
                delayed(m, each.least, "least"),
            )
            for m, each, flipped in zip(slots.modules, weights, flips, strict=True)
        ]
        origins = slots.registers("origin", slots.number_bits)
        slots.follow(
            origins, self._weighing, [Const(n, len(origins[0])) for n in range(slots.count)]
        )
        # Whether the weakest bit goes against its sign. Each flip in a parity leaf changes that.
        toggled = slots.registers("toggled", 1)
        slots.follow(toggled, self._weighing, self._odd, [~each for each in toggled])
        own_flips, kept, offered, bits = [], [], [], len(weights[0].least)
        for slot, m in enumerate(slots.modules):
            row = wire(m, slots.named_by(slot, origins[slot], table), "weights_at_origin")
            magnitude, least = row[self._lanes :][:bits], row[self._lanes + bits :]
            cost_plus_least = wire(m, magnitude + least, "cost_plus_least")
            cost_less_least = wire(m, (magnitude - least)[:bits], "cost_less_least")
            own_flips.append(row[: self._lanes])
            kept.append(wire(m, Mux(toggled[slot], cost_less_least, cost_plus_least), "next_cost"))
            offered.append(
                wire(m, Mux(toggled[slot], cost_plus_least, cost_less_least), "next_twin_cost")
            )
        return own_flips, [slots.after_fork(slot, own, offered) for slot, own in enumerate(kept)]

    def _price(self, slot: int, weights: _Weights, later: list[Value] | None) -> ForkCosts:
        m, odd = self._slots.modules[slot], self._odd[slot]
        stay = gated(self._summing, weights.for_zeros) | gated(
            self._fixing_parity & odd, weights.least
        )
        flips = [
            gated(self._summing, weights.for_ones),
            gated(self._weighing & ~self._summing, weights.magnitude),
            *([gated(~self._weighing, later[slot])] if later else []),
        ]
        stay, flip = delayed(m, stay, "stay", reset=True), delayed(m, any_of(flips, 1), "flip")
        more = delayed(m, gated(self._fixing_parity & ~odd, weights.least), "flip_weakest")
        takes_ones = flip < stay
        if self._forced:
            takes_ones = Mux(self._forced.is_due, self._forced.bits[slot], takes_ones)
        return ForkCosts(stay, flip, more, wire(m, self._repeating & takes_ones, "swap"))

    def _decide(
        self,
        decisions: list[Signal],
        weights: list[_Weights],
        flips: list[Value],
        forms: Value,
        filled: Value,
    ) -> None:
        slots, lanes, pipeline = self._slots, self._lanes, self._controls.pipeline
        is_at_once = pipeline.fork_clocks == 1
        load = forms | self._fixing_parity | self._repeating
        offered = []
        for slot, bits in enumerate(self.bits):
            repeated = gated(self._repeating, self.prices[slot].swap.replicate(lanes))
            own = repeated | gated(~self._repeating, bits[:lanes]) if is_at_once else bits[:lanes]
            offered.append(wire(slots.modules[slot], own ^ flips[slot], "twin_bits"))
        for slot, (m, bits) in enumerate(zip(slots.modules, self.bits, strict=True)):
            signs = wire(m, decisions[slot] & filled, "signs")
            with_even_parity = bits[:lanes] ^ gated(self._odd[slot], weights[slot].weakest)
            choices = [
                gated(forms, signs[:lanes]),
                gated(self._fixing_parity, with_even_parity),
                self.prices[slot].swap.replicate(lanes),
            ]
            low = Mux(load, any_of(choices, lanes), bits[:lanes])
            high = Mux(forms, signs, bits)[lanes:]
            following = wire(m, Cat(slots.after_fork(slot, low, offered), high), "next_leaf_bits")
            m.d.sync += bits.eq(following)
            self.decided.append(Mux(forms, signs, bits) if pipeline.settling_clocks else following)
