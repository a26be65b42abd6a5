"""A station's datapath. Every clock of it is in its timetables."""

from collections.abc import Callable, Iterable

from amaranth import Cat, Const, Module, Signal, Value

from .. import llr
from ..leaves import decide, leaf_latency
from ..llr import Llrs
from ..parts import any_of, delayed, gated, wire
from .lifetimes import Lifetimes, Memories
from .plan import Station, Step
from .rings import Ring, Write
from .timetable import Column, Metronome, Timetable, pulses


class Datapath:
    """Give it LLRs with `store` or `work_on`; `bits` gives its nodes' bits, and 0 between them."""

    def __init__(
        self, m: Module, station: Station, memories: Memories, metronome: Metronome
    ) -> None:
        self._m, self._station, self._metronome = m, station, metronome
        self._memories = memories
        self.steps = Timetable(m, "steps", metronome, station.grid, self._step_columns())
        self._returned = Signal(station.lanes, name="returned")

    def store(self, write: Write) -> tuple[Llrs, Llrs]:
        """Hold the parent's results, and give the halves that each step reads."""
        station, delay = self._station, self._station.fetch_delay
        ring = Ring(self._m, "llrs", self._memories.llrs, write, self.steps)
        if station.is_one_word:
            return Llrs.unpack(ring.read(delay), 2 * station.lanes).halves()
        low, high = (Llrs.unpack(ring.read(delay, half), station.lanes) for half in (0, 1))
        return low, high

    def work_on(self, a: Llrs, b: Llrs, decode: Callable[[Station, Write], Value]) -> None:
        """Form the children's LLRs, and collect their bits from leaves and from `decode`."""
        m, station, steps = self._m, self._station, self.steps
        fetched, formed = station.fetch_delay, station.result_delay
        bits = max(station.reach, station.result_reach).bit_length()
        sums = gated(steps("has_sums", fetched), self._held("sums", self._memories.sums, steps))
        sums = wire(m, sums, "partial_sums")
        result = llr.f_or_g(m, a.widened(bits), b.widened(bits), sums, bits, steps("is_g", fetched))
        result = result.registered(m, "result")

        decided = [self._leaves(result)]
        for number, below in enumerate(station.below):
            word = Llrs(result.sign, result.magnitude[: below.reach.bit_length()]).pack()
            write = Write(steps(f"to_station{number}", formed), steps("word", formed), word)
            decided.append(decode(below, write))
        m.d.comb += self._returned.eq(any_of(decided, station.lanes))

    def bits(self, *, halves_apart: bool = False) -> Value:
        """The children's bits combined; or with `halves_apart`, as they came."""
        m, station, memories = self._m, self._station, self._memories
        columns = {
            "left": Column(memories.left.ages),
            "right": Column(memories.right.ages),
            "has_left": pulses(memories.left.ages),
            "has_right": pulses(memories.right.ages),
        }
        nodes = Timetable(m, "nodes", self._metronome, station.combining, columns)
        left, right = (self._held(s, getattr(memories, s), nodes) for s in ("left", "right"))
        before = station.fetch_delay - 1
        has_left, has_right = nodes("has_left", before), nodes("has_right", before)
        if not station.is_one_word:
            second_half = nodes("word", before)[-1]
            has_left &= ~second_half
            has_right = has_right & second_half if halves_apart else has_right
        left = gated(delayed(m, has_left, "use_left"), left)
        right = gated(delayed(m, has_right, "use_right"), right)
        return wire(m, Cat(left ^ right, right) if station.is_one_word else left ^ right, "bits")

    def _held(self, name: str, lifetimes: Lifetimes, table: Timetable) -> Value:
        station = self._station
        if not lifetimes.places:
            return Const(0, station.lanes)
        keep, word = (self.steps(label, station.return_delay) for label in (f"to_{name}", "word"))
        ring = Ring(self._m, name, lifetimes, Write(keep, word, self._returned), table)
        return ring.read(station.fetch_delay)

    def _leaves(self, result: Llrs) -> Value:
        m, station, decided = self._m, self._station, []
        for leaf in station.leaves:
            early = (
                station.return_delay - station.result_delay - leaf_latency(leaf, short_paths=True)
            )
            bits = delayed(m, decide(m, leaf, result, short_paths=True), leaf.kind.value, early)
            decided.append(gated(self.steps(leaf.kind.value, station.return_delay), bits))
        return any_of(decided, station.lanes)

    def _step_columns(self) -> dict[str, Column]:
        station, memories = self._station, self._memories
        lefts = [visit.left for visit in station.visits if visit.left]
        rights = [visit.right for visit in station.visits if visit.right]
        summed = [visit.left for visit in station.visits if visit.left and visit.right]

        def returns(steps: Iterable[Step]) -> Column:
            return pulses(step.returned - station.return_delay for step in steps)

        def decided_by(decider: object) -> Column:
            return pulses(step.issued for step in lefts + rights if step.decider == decider)

        return {
            "is_g": Column({s.issued: 0 for s in lefts} | {s.issued: 1 for s in rights}),
            "has_sums": Column({s.issued: int(s.issued in memories.sums.ages) for s in rights}),
            # The root's LLRs are the engine's to keep.
            **({"llrs": Column(memories.llrs.ages)} if station.number else {}),
            "sums": Column(memories.sums.ages),
            "to_sums": returns(summed),
            "to_left": returns(lefts),
            "to_right": returns(rights),
            **{leaf.kind.value: decided_by(leaf) for leaf in station.leaves},
            **{f"to_station{i}": decided_by(below) for i, below in enumerate(station.below)},
        }
