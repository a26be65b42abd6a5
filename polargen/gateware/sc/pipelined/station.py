"""A station's memories and datapath. Every clock of them is in its timetables."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from amaranth import Cat, Const, Module, Mux, Signal, Value

from ...lib import llr
from ...lib.control import ring_counter
from ...lib.llr import Llrs
from ...lib.logic import any_of, delayed, gated, wire
from ...lib.memory import RamWrite, banked_ram
from ..leaves import decide, leaf_latency
from .layout import Lifetimes, StationMemories
from .plan import ChildStep, Station
from .timetable import PhaseCounter, Timetable, TimetableColumn, pulses


class RingWrite(NamedTuple):
    valid: Value
    word: Value  # Its number within its item.
    data: Value


class Ring:
    """Holds what `write` brings, for the reads that `table` has in its column of this `name`."""

    def __init__(
        self, m: Module, name: str, lifetimes: Lifetimes, write: RingWrite, table: Timetable
    ) -> None:
        self._m, self._name, self._write, self._depth = m, name, write, lifetimes.depth
        places, word_bits = lifetimes.places, lifetimes.words.bit_length() - 1
        ending = write.valid & write.word.all() if len(write.word) else write.valid
        head = ring_counter(m, f"{name}_head", places, ending)
        place = head
        if places > 1:
            place = Signal(len(head), name=f"{name}_place", reset_less=True)
            behind = wire(m, (head - table(name, -1))[: len(head) + 1], f"{name}_behind")
            if places & (places - 1):
                behind = behind + Mux(behind[-1], places, 0)
            with m.If(table("first", -1)):
                m.d.sync += place.eq(behind)
        self._written_at = Cat(write.word[:word_bits], head)
        self._read_at = Cat(table("word", 0)[:word_bits], place)

    def read(self, delay: int, half: int | None = None) -> Value:
        """The word that the table asks for, `delay` clocks later; perhaps of one `half` only."""
        m, (valid, word, data) = self._m, self._write
        name = self._name if half is None else f"{self._name}_{('low', 'high')[half]}"
        if half is not None:
            valid &= word[-1] if half else ~word[-1]
        if self._depth == 1:
            held = Signal(len(data), name=name, reset_less=True)
            with m.If(valid):
                m.d.sync += held.eq(data)
            return delayed(m, held, f"{name}_read", delay)
        port = RamWrite(valid, self._written_at, data)
        return banked_ram(m, name, self._depth, port, self._read_at, delay)


class StationDatapath:
    """Give it LLRs with `store` or `work_on`; `bits` gives its nodes' bits, and 0 between them."""

    def __init__(
        self, m: Module, station: Station, memories: StationMemories, phase: PhaseCounter
    ) -> None:
        self._m, self._station, self._phase_counter = m, station, phase
        self._memories = memories
        self.steps = Timetable(m, "steps", phase, station.grid, self._step_columns())
        self._returned = Signal(station.lanes, name="returned")

    def store(self, write: RingWrite) -> tuple[Llrs, Llrs]:
        """Hold the parent's results, and give the halves that each step reads."""
        station, delay = self._station, self._station.fetch_delay
        ring = Ring(self._m, "llrs", self._memories.llrs, write, self.steps)
        if station.is_one_word:
            return Llrs.unpack(ring.read(delay), 2 * station.lanes).halves()
        low, high = (Llrs.unpack(ring.read(delay, half), station.lanes) for half in (0, 1))
        return low, high

    def work_on(self, a: Llrs, b: Llrs, decode: Callable[[Station, RingWrite], Value]) -> None:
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
            write = RingWrite(steps(f"to_station{number}", formed), steps("word", formed), word)
            decided.append(decode(below, write))
        m.d.comb += self._returned.eq(any_of(decided, station.lanes))

    def bits(self, *, halves_apart: bool = False) -> Value:
        """The children's bits combined; or with `halves_apart`, as they came."""
        m, station, memories = self._m, self._station, self._memories
        columns = {
            "left": TimetableColumn(memories.left.ages),
            "right": TimetableColumn(memories.right.ages),
            "has_left": pulses(memories.left.ages),
            "has_right": pulses(memories.right.ages),
        }
        nodes = Timetable(m, "nodes", self._phase_counter, station.combining, columns)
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
        ring = Ring(self._m, name, lifetimes, RingWrite(keep, word, self._returned), table)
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

    def _step_columns(self) -> dict[str, TimetableColumn]:
        station, memories = self._station, self._memories
        lefts = [visit.left for visit in station.visits if visit.left]
        rights = [visit.right for visit in station.visits if visit.right]
        summed = [visit.left for visit in station.visits if visit.left and visit.right]

        def returns(steps: Iterable[ChildStep]) -> TimetableColumn:
            return pulses(step.returned - station.return_delay for step in steps)

        def decided_by(decider: object) -> TimetableColumn:
            return pulses(step.issued for step in lefts + rights if step.decider == decider)

        return {
            "is_g": TimetableColumn({s.issued: 0 for s in lefts} | {s.issued: 1 for s in rights}),
            "has_sums": TimetableColumn(
                {s.issued: int(s.issued in memories.sums.ages) for s in rights}
            ),
            # The root has no ring of LLRs, since the engine's input holds them.
            **({"llrs": TimetableColumn(memories.llrs.ages)} if station.number else {}),
            "sums": TimetableColumn(memories.sums.ages),
            "to_sums": returns(summed),
            "to_left": returns(lefts),
            "to_right": returns(rights),
            **{leaf.kind.value: decided_by(leaf) for leaf in station.leaves},
            **{f"to_station{i}": decided_by(below) for i, below in enumerate(station.below)},
        }
