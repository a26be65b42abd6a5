"""A station's memories and datapath. Every clock of them is in its timetables."""

from collections.abc import Iterable

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ....decoding.schedule import Leaf, MixedLeaf
from ...lib import llr
from ...lib.llr import Llrs
from ...lib.logic import any_of, delayed, gated, instance, wire
from ...lib.memory import rom
from ...lib.naming import noted
from ...lib.phrases import several
from ..flips import FlippingLeaves
from ..leaves import decide, leaf_latency
from .layout import Lifetimes, StationMemories
from .plan import ChildStep, Station
from .ring import Ring
from .timetable import Timetable, TimetableColumn, pulses, stage


def _link(station: Station) -> wiring.Signature:
    """From the station above to this one."""
    lanes = station.lanes << station.is_one_word
    return wiring.Signature(
        {
            "valid": Out(1),
            "word": Out(range(station.combining.words)),
            "llrs": Out(lanes * (1 + station.reach.bit_length())),
            "bits": In(lanes + station.count_bits),
            **{name: Out(bits) for name, bits in station.side_band.items()},
        }
    )


class StationDatapath(wiring.Component):
    """Takes nodes' LLRs from `above` and returns their bits. `links` go to the stations below.

    The root instead reads words of `channel_bits`. It may leave its bits' `halves_apart`.
    """

    def __init__(
        self,
        station: Station,
        memories: StationMemories,
        channel_bits: int = 0,
        halves_apart: bool = False,
    ) -> None:
        self._station, self._memories, self._halves_apart = station, memories, halves_apart
        self._below = {
            f"below{number}" if len(station.below) > 1 else "below": below
            for number, below in enumerate(station.below)
        }
        ports = {"restart_steps": In(1), "restart_nodes": In(1)}
        if station.number:
            ports["above"] = In(_link(station))
        else:
            ports |= {"is_g": Out(1), "word": Out(range(station.grid.words))}
            ports |= {"low": In(channel_bits), "high": In(channel_bits)}
            ports["bits"] = Out(station.lanes)
            self.given = [name for name in station.side_band if name != "weak_count"]
            ports |= {name: In(station.side_band[name]) for name in self.given}
        super().__init__(ports | {name: Out(_link(each)) for name, each in self._below.items()})
        self.links = {each: getattr(self, name) for name, each in self._below.items()}
        self.module_name, self.about = station.name, self._about()
        noted(self.restart_steps, "Once a period, starts the step timetable again.")
        noted(self.restart_nodes, "Once a period, starts the node timetable again.")
        order = "left, and then right" if halves_apart else "left ^ right, and then right"
        self._bits = self.above.bits if station.number else self.bits
        count = " The count of weak decisions lies above." * bool(station.flipping)
        noted(self._bits, f"A decided node: {order}. Otherwise 0.{count * bool(station.number)}")
        self._returned = Signal(station.lanes + station.count_bits, name="returned")
        noted(self._returned, f"A child's bits, from whoever decided it.{count}")

    def _about(self) -> str:
        station = self._station
        said = f"""Decodes {several(len(station.visits), "node")} of {1 << station.level} bits in
        each frame, on {several(station.lanes, "lane")}. In each slot of the step timetable it may
        form one child's LLRs, by f for a left child and by g for a right one. The operands come at
        {stage(station.fetch_delay)} and the result at {stage(station.result_delay)}. Children's
        bits return at {stage(station.return_delay)}, and wait in rings for the node timetable.
        A suffix _dN means N clocks behind that timetable's count."""
        if station.leaves:
            said += " A leaf is decided here, and returns in its own slot."
        if station.mixed:
            said += " A leaf's kind may depend on the frame's code, which comes with the operands."
        if station.flipping:
            said += """ The number of the attempt comes with the operands. So does the count of the
            frame's weak decisions so far, which returns with the bits."""
        if station.below:
            names = " or ".join(below.name for below in station.below)
            said += f" A child that goes to {names} returns in a later slot."
        return said

    def elaborate(self, platform: object) -> Module:
        m = Module()
        about = "Says what the processing elements do in each slot, and where returned bits go."
        grid, columns = self._station.grid, self._step_columns()
        self._steps = Timetable("step", about, self.restart_steps, grid, columns)
        m.submodules.step_timetable = self._steps
        self._work_on(m, *self._operands(m))
        m.d.comb += self._bits.eq(self._combined(m))
        return m

    def _operands(self, m: Module) -> tuple[Llrs, Llrs, dict[str, Value]]:
        """The halves of the node that each step reads, and its side band."""
        station, steps, side = self._station, self._steps, {}
        if station.number:
            noted(self.above.valid, "A word of a node's LLRs arrives.")
            content = Cat(self.above.llrs, *(getattr(self.above, n) for n in station.side_band))
            write, end = (self.above.valid, self.above.word, content), len(self.above.llrs)
            stored = self._ring(m, "llr", self._memories.llrs, steps, write)
            words = [word[:end] for word in stored]
            for name, bits in station.side_band.items():
                side[name] = stored[0][end : (end := end + bits)]
        else:
            noted(self.is_g, "Asks for the frame whose turn it is for g, or else for f.")
            noted(self.word, "Asks for this word of each half of that frame.")
            m.d.comb += [self.is_g.eq(steps("is_g", 0)), self.word.eq(steps("word", 0))]
            words = [self.low, self.high]
            side = {name: Const(0, bits) for name, bits in station.side_band.items()}
            side |= {name: getattr(self, name) for name in self.given}
        if station.is_one_word:
            return *Llrs.unpack(words[0], 2 * station.lanes).halves(), side
        return Llrs.unpack(words[0], station.lanes), Llrs.unpack(words[1], station.lanes), side

    def _work_on(self, m: Module, a: Llrs, b: Llrs, side: dict[str, Value]) -> None:
        station, steps = self._station, self._steps
        fetched, formed = station.fetch_delay, station.result_delay
        bits = max(station.reach, station.result_reach).bit_length()
        has_sums, left = steps("has_sums", fetched), self._held(m, "sums", steps)
        sums = wire(m, gated(has_sums, left[: station.lanes]), "partial_sums")
        if station.flipping:
            follows_left = has_sums & steps("is_g", fetched)
            side["weak_count"] = Mux(follows_left, left[station.lanes :], side["weak_count"])
        result = llr.f_or_g(m, a.widened(bits), b.widened(bits), sums, bits, steps("is_g", fetched))
        result = result.registered(m, "child", about="The child's LLRs.")

        child = {name: delayed(m, value, f"child_{name}") for name, value in side.items()}
        if station.flipping and station.leaves:
            decided = [self._flipped_leaves(m, result, side["attempt"], child["weak_count"])]
        else:
            decided = [self._leaves(m, result, side.get("code", Const(0, 0)))]
        for name, below in self._below.items():
            link = self.links[below]
            m.d.comb += [
                link.valid.eq(steps(f"to_{name}", formed)),
                link.word.eq(steps("word", formed)),
                link.llrs.eq(result.pack()[: len(link.llrs)]),
            ]
            m.d.comb += [getattr(link, field).eq(child[field]) for field in below.side_band]
            decided.append(link.bits)
        m.d.comb += self._returned.eq(any_of(decided, station.lanes))

    def _flipped_leaves(self, m: Module, result: Llrs, attempt: Value, count: Value) -> Value:
        station, steps = self._station, self._steps
        assert station.flipping is not None
        leaves = FlippingLeaves(station.leaves, result, station.flipping)
        names = (f"is_{kind.value}" for kind in leaves.choices)
        kinds = {name: steps(name, station.result_delay) for name in names}
        instance(
            m, "leaves", leaves, attempt=attempt, llr=result.pack(), weak_before=count, **kinds
        )
        return gated(steps("is_leaf", station.return_delay), Cat(leaves.bits, leaves.weak_after))

    def _leaves(self, m: Module, result: Llrs, code: Value) -> Value:
        station, decided = self._station, []
        for leaf, is_chosen in zip(station.leaves, self._kinds(m, code), strict=True):
            kind, latency = leaf.kind.value, leaf_latency(leaf, short_paths=True)
            early = station.return_delay - station.result_delay - latency
            bits = decide(m, leaf, result, f"{kind}_leaf", short_paths=True)
            bits = delayed(m, bits, f"{kind}_held", early)
            decided.append(gated(is_chosen, bits))
        return any_of(decided, station.lanes)

    def _kinds(self, m: Module, code: Value) -> Iterable[Value]:
        """For each of the station's leaves, whether the bits that return are its."""
        station = self._station
        if not station.mixed:
            return (self._steps(f"is_{x.kind.value}", station.return_delay) for x in station.leaves)
        marks = {leaf.kind: 1 << place for place, leaf in enumerate(station.leaves)}
        places, rows = 1 << len(code), [0] * (1 << len(code))
        for leaf in self._distinct_leaves():
            kinds = leaf.by_code if isinstance(leaf, MixedLeaf) else [leaf.kind] * places
            rows += [marks.get(kind, 0) for kind in kinds] + [0] * (places - len(kinds))
        about = f"""For each value of the timetable's leaf, and within that for each code: whether
            the leaf is {", ".join(marks)}, from bit 0 up."""
        table = rom(m, "kinds", len(marks), rows, about)
        # In other slots the code may be from a word that was never written, which simulates as X.
        known = gated(self._steps("is_leaf", station.fetch_delay), code)
        m.d.comb += table.addr.eq(Cat(known, self._steps("leaf", station.fetch_delay)))
        return delayed(m, table.data, "leaf_kind", station.return_delay - station.result_delay)

    def _distinct_leaves(self) -> list[Leaf]:
        deciders = (step.decider for visit in self._station.visits for step in visit.steps)
        return [each for each in dict.fromkeys(deciders) if isinstance(each, Leaf)]

    def _combined(self, m: Module) -> Value:
        """The nodes' bits, and 0 between them."""
        station, columns = self._station, {}
        for side in ("left", "right"):
            ages = getattr(self._memories, side).ages
            columns[f"{side}_age"] = TimetableColumn(f"Where the {side} child's bits are.", ages)
            columns[f"has_{side}"] = pulses(f"A node leaves, and its {side} child has bits.", ages)
        about = "Says when each decided node leaves the station, and where its children's bits are."
        nodes = Timetable("node", about, self.restart_nodes, station.combining, columns)
        m.submodules.node_timetable = nodes
        left, right = (self._held(m, side, nodes) for side in ("left", "right"))
        before, lanes = station.fetch_delay - 1, station.lanes
        has_left, has_right = nodes("has_left", before), nodes("has_right", before)
        counts = []
        if station.flipping and station.number:
            from_left = delayed(m, has_left & ~has_right, "count_left")
            from_right = delayed(m, has_right, "count_right")
            counts = [gated(from_left, left[lanes:]) | gated(from_right, right[lanes:])]
        if not station.is_one_word:
            second_half = nodes("second_half", before)
            has_left &= ~second_half
            has_right = has_right & second_half if self._halves_apart else has_right
        left = gated(delayed(m, has_left, "use_left"), left[:lanes])
        right = gated(delayed(m, has_right, "use_right"), right[:lanes])
        return Cat(left ^ right, *[right] * station.is_one_word, *counts)

    def _held(self, m: Module, name: str, table: Timetable) -> Value:
        """Returned bits, as `table` reads them from the ring of this `name`."""
        station, lifetimes = self._station, getattr(self._memories, name)
        if not lifetimes.places:
            return Const(0, len(self._returned))
        keep, word = (self._steps(label, station.return_delay) for label in (f"to_{name}", "word"))
        return self._ring(m, name, lifetimes, table, (keep, word, self._returned))[0]

    def _ring(
        self,
        m: Module,
        name: str,
        lifetimes: Lifetimes,
        table: Timetable,
        write: tuple[Value, Value, Value],
    ) -> list[Value]:
        valid, word, content = write
        in_halves = 1 << len(word) > lifetimes.words
        ring = Ring(lifetimes, len(content), self._station.fetch_delay, in_halves=in_halves)
        m.submodules[f"{name}_ring"] = ring
        m.d.comb += [
            ring.write.eq(valid),
            ring.write_word.eq(word),
            ring.write_data.eq(content),
            ring.read_word.eq(table("word" if table is self._steps else "half_word", 0)),
        ]
        if lifetimes.places > 1:
            m.d.comb += [ring.seek.eq(table("first", -1)), ring.age.eq(table(f"{name}_age", -1))]
        return ring.outputs

    def _step_columns(self) -> dict[str, TimetableColumn]:
        station, memories = self._station, self._memories
        lefts = [visit.left for visit in station.visits if visit.left]
        rights = [visit.right for visit in station.visits if visit.right]
        summed = [visit.left for visit in station.visits if visit.left and visit.right]
        is_g = {step.issued: 0 for step in lefts} | {step.issued: 1 for step in rights}
        has_sums = {step.issued: int(step.issued in memories.sums.ages) for step in rights}

        def returns(whose: str, steps: Iterable[ChildStep]) -> TimetableColumn:
            clocks = (step.returned - station.return_delay for step in steps)
            return pulses(f"The returned bits are {whose}.", clocks)

        def decided_by(decider: object, about: str) -> TimetableColumn:
            return pulses(about, (s.issued for s in lefts + rights if s.decider == decider))

        # The root has no ring of LLRs, since the engine's input holds them.
        llr_ages = memories.llrs.ages if station.number else {}
        columns = {
            "is_g": TimetableColumn("1 for g, and 0 for f.", is_g),
            "has_sums": TimetableColumn("For g: the left child was not frozen.", has_sums),
            "llr_age": TimetableColumn("Where the node's LLRs are.", llr_ages),
            "sums_age": TimetableColumn("Where g's partial sums are.", memories.sums.ages),
            "to_sums": returns("partial sums for a later g", summed),
            "to_left": returns("a left child's", lefts),
            "to_right": returns("a right child's", rights),
        }
        if station.mixed:
            numbers = {leaf: n for n, leaf in enumerate(self._distinct_leaves(), start=1)}
            leaves = {
                s.issued: numbers[s.decider] for s in lefts + rights if isinstance(s.decider, Leaf)
            }
            columns["leaf"] = TimetableColumn("The child's place in kinds, or 0.", leaves, 0)
        if station.mixed or station.flipping:
            issued = (s.issued for s in lefts + rights if isinstance(s.decider, Leaf))
            columns["is_leaf"] = pulses("The child is a leaf.", issued)
        for leaf in [] if station.mixed else station.leaves:
            kind = leaf.kind.value
            columns[f"is_{kind}"] = decided_by(leaf, f"The child is a {kind} leaf.")
        for name, below in self._below.items():
            columns[f"to_{name}"] = decided_by(below, f"The child goes to {below.name}.")
        return columns
