"""Counting the inputs whose sign the decoded codeword contradicts."""

from dataclasses import dataclass
from functools import cached_property

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ..codes.matching import RateMatching
from .lib.control import ring_counter, word_counter
from .lib.evidence import OnesCounter
from .lib.llr import Llrs
from .lib.logic import any_of, delayed, gated, instance, item, top_bit, wire
from .lib.memory import RamShape, RamWrite, banked_ram
from .lib.naming import block, noted
from .lib.phrases import packing_of, several
from .lib.stage import beats_for
from .lib.stream import word_flow

_ABOUT = """Counts each frame's inputs whose sign the decoded codeword contradicts{sizes}.

Inputs and decided bits are stored as they pass. Each beat of start then has the oldest frame
compared, in {steps} of {lanes}, the highest first. The beat leaves on o with the result, {latency}
clocks after its last step. Nothing can stall this, and its user must keep the frames in it to
{frames}."""
_ABOUT_JOINER = """Joins the engine's pieces into the codeword.

The pieces are the code bits of the tree's left half, of the next quarter, and so on. A code bit is
its piece's bit plus a later code bit, its partner, whose index has its own highest 0 set to 1. The
steps count down, so that partner is already known. It is always in the upper half."""


@dataclass(frozen=True)
class Comparing:
    """How the inputs and the decided bits come, and the steps in which they are compared."""

    matching: RateMatching
    llr_bits: int
    beat_lanes: int  # Each input lies in the lane of its code bit.
    word_lanes: int
    last_piece: int  # In bits. It is the whole codeword if that does not come in pieces.
    interval: int

    @cached_property
    def lanes(self) -> int:
        """The fewest that need only half of the interval, which spares the stores a frame."""
        most = (min(self.beat_lanes, self.word_lanes) - 1).bit_length()
        enough = (n for n in range(most) if 2 * len(self._spanning(1 << n)) <= self.interval)
        return 1 << next(enough, most)

    @property
    def steps(self) -> range:
        return self._spanning(self.lanes)

    @property
    def beats(self) -> range:
        return self._spanning(self.beat_lanes)

    @property
    def words(self) -> int:
        return beats_for(self.matching.size, self.word_lanes) if self.is_cut else 1

    @property
    def is_cut(self) -> bool:
        """An unrolled decoder's one word is its whole frame, which may have any length."""
        return self.word_lanes.bit_count() == 1

    @property
    def copy_steps(self) -> int:
        """Those of the whole mother code."""
        return self.matching.size // self.lanes

    @property
    def levels(self) -> int:
        """Of the trees that add up a step's lanes. Each takes a clock."""
        return self.lanes.bit_length() - 1

    def delay(self, frames: int) -> int:
        """Of the slowest RAM."""
        shapes = [
            RamShape(self.beat_lanes * self.llr_bits, _depth(frames, self.beats.stop)),
            RamShape(self.word_lanes, _depth(frames, self.words)),
            RamShape(self.lanes, self.copy_steps // 2 * (self.last_piece < self.matching.size)),
        ]
        return max(shape.delay for shape in shapes)

    def latency(self, frames: int) -> int:
        """From a frame's last step to its result."""
        return self.delay(frames) + self.levels + 4

    def _spanning(self, lanes: int) -> range:
        first = self.matching.first
        return range(first // lanes, beats_for(first + self.matching.length, lanes))


def _depth(frames: int, words: int) -> int:
    return min(frames << (words - 1).bit_length(), words << (frames - 1).bit_length())


def _address(frames: int, words: int, frame: Value, word: Value) -> Value:
    """The one of the two that wastes fewer addresses goes lowest, so that none needs an adder."""
    word = word[: (words - 1).bit_length()]
    is_by_frame = _depth(frames, words) == frames << len(word)
    return Cat(word, frame) if is_by_frame else Cat(frame, word)


class CorrectionCounter(wiring.Component):
    """`totals` has the widths of corrected_bits, and of corrected_sum if that is wanted."""

    def __init__(
        self, plan: Comparing, frames: int, carried: data.StructLayout, totals: dict[str, int]
    ) -> None:
        self._plan, self._frames, self._totals = plan, frames, totals
        self._delay = plan.delay(frames)
        super().__init__(
            {
                "inputs": In(word_flow(plan.beat_lanes * plan.llr_bits)),
                "decided": In(word_flow(plan.word_lanes)),
                "start": In(stream.Signature(carried)),
                "o": Out(word_flow(data.StructLayout(dict(carried.members) | totals))),
            }
        )
        noted(self.inputs.data, packing_of(plan.beat_lanes, plan.llr_bits))
        self.about = _ABOUT.format(
            sizes=", and sums their magnitudes" * ("corrected_sum" in totals),
            steps=several(len(plan.steps), "step"),
            lanes=several(plan.lanes, "bit"),
            latency=plan.latency(frames),
            frames=frames,
        )

    def elaborate(self, platform: object) -> Module:
        m, plan = Module(), self._plan
        step, is_last = self._sequence(m)
        frame = ring_counter(m, "frame", self._frames, self.start.valid & is_last)
        inputs = self._recall(m, "inputs", self.inputs, plan.beats, plan.llr_bits, frame, step)
        bits = self._recall(m, "decided", self.decided, range(plan.words), 1, frame, step)
        if plan.last_piece < plan.matching.size:
            bits = self._join(m, step, bits)
        else:
            bits = delayed(m, bits, "code_bits")
        llrs = Llrs.unpack(delayed(m, inputs, "llrs"), plan.lanes)
        counted = self._in_frame(m, step)
        if llrs.magnitude:
            counted &= any_of(llrs.magnitude, plan.lanes)
        wrong = wire(m, counted & (llrs.sign ^ bits), "contradicted", "An LLR of 0 never is.")
        terms = {"corrected_bits": wrong, "corrected_sum": Cat(wrong & p for p in llrs.magnitude)}

        clocks = plan.latency(self._frames) - 1
        adding = delayed(m, self.start.valid, "adding", clocks, reset=True)
        ending = delayed(m, is_last, "ending", clocks)
        is_fresh = noted(Signal(init=1, name="is_fresh"), "The next terms are a frame's first.")
        with m.If(adding):
            m.d.sync += is_fresh.eq(ending)
        for name, width in self._totals.items():
            tree = OnesCounter(plan.lanes, plan.levels, len(terms[name]) // plan.lanes)
            instance(m, f"{name}_adders", tree, bits=delayed(m, terms[name], f"{name}_terms"))
            total = Signal(width, name=name, reset_less=True)
            with m.If(adding):
                m.d.sync += total.eq(gated(~is_fresh, total) + tree.count)
            m.d.comb += self.o.data[name].eq(total)
        carried = delayed(m, self.start.payload, "carried", clocks + 1)
        m.d.comb += [self.o.data[name].eq(carried[name]) for name, _ in carried.shape()]
        m.d.comb += self.o.valid.eq(delayed(m, adding & ending, "counted", reset=True))
        return m

    def _sequence(self, m: Module) -> tuple[Value, Value]:
        """The step in hand, and whether it is the frame's last."""
        steps, copy = self._plan.steps, self._plan.copy_steps
        order = [*reversed(steps[:copy]), *reversed(steps[copy:])]
        step = Signal(range(max(steps.stop, copy, 2)), init=order[0], name="step")
        noted(step, "Counts down." + " Further copies follow the first." * (len(steps) > copy))
        is_last = Signal(init=len(order) == 1, name="is_last_step")
        m.d.comb += self.start.ready.eq(is_last)
        if len(order) == 1:
            return step, is_last
        with m.If(self.start.valid):
            m.d.sync += [step.eq(step - 1), is_last.eq(step == order[-2])]
            if len(steps) > copy:
                with m.If(step == 0):
                    m.d.sync += step.eq(steps[-1])
            with m.If(is_last):
                m.d.sync += step.eq(order[0])
        return step, is_last

    def _recall(
        self,
        parent: Module,
        name: str,
        flow: wiring.PureInterface,
        words: range,
        planes: int,
        frame: Value,
        step: Value,
    ) -> Value:
        """Store a flow's frames. Returns a step's lanes, a clock after the RAM's delay."""
        frames, lanes, wide = self._frames, self._plan.lanes, len(flow.data) // planes
        about = f"""Stores the {"decided bits" if name == "decided" else name} of {frames} frames.

            It gives the {several(lanes, "lane")} of a step {self._delay + 1} clocks later."""
        m = block(parent, f"{name}_store", about)
        index, final = word_counter(m, flow.valid, len(words), words.start)
        filling = ring_counter(m, "filling", frames, flow.valid & final)
        write = RamWrite(flow.valid, _address(frames, words.stop, filling, index), flow.data)
        write = write._replace(address=wire(m, write.address, "write_at"))
        part_bits = (beats_for(wide, lanes) - 1).bit_length()
        read_at = wire(m, _address(frames, words.stop, frame, step[part_bits:]), "read_at")
        word = banked_ram(m, "words", _depth(frames, words.stop), write, read_at, self._delay)
        part = delayed(m, step[:part_bits], "part", self._delay if part_bits else 0)
        padding = Const(0, (lanes << part_bits) - wide)
        whole = (Cat(word[low : low + wide], padding) for low in range(0, len(word), wide))
        return delayed(m, Cat(item(plane, part, lanes) for plane in whole), f"{name}_lanes")

    def _in_frame(self, m: Module, step: Value) -> Value:
        """The lanes of a step that hold an input, as its LLRs are compared."""
        plan, matching = self._plan, self._plan.matching
        lanes, ones = plan.lanes, (1 << plan.lanes) - 1
        mask: Value = Const(ones, lanes)
        edges = {
            "lowest": (plan.steps[0], ones << matching.first % lanes & ones),
            "highest": (plan.steps[-1], ones >> -(matching.first + matching.length) % lanes),
        }
        for name, (edge, kept) in edges.items():
            if kept != ones:
                is_there = delayed(m, step == edge, f"is_{name}_step", self._delay + 2)
                mask &= Mux(is_there, Const(kept, lanes), Const(ones, lanes))
        return mask

    def _join(self, parent: Module, step: Value, piece: Value) -> Value:
        """A step's code bits, a clock after its `piece`."""
        m, plan, delay = block(parent, "joiner", _ABOUT_JOINER), self._plan, self._delay
        top, low = (
            (n // plan.lanes).bit_length() - 1 for n in (plan.matching.size, plan.last_piece)
        )
        ram_delay = RamShape(plan.lanes, 1 << top - 1).delay
        zeros, request = ~step[low:top], self.start.payload
        if "joined" in request.shape().members:
            noted(request, joined="The bits of the step that lie above the frame's last piece.")
            zeros &= request.joined
        span = noted(top_bit(m, zeros, "span"), "The step's highest 0, if it has a partner.")
        partner = delayed(m, step[:top] | Cat(Const(0, low), span), "partner")
        is_joined = delayed(m, span.any(), "has_partner")
        if plan.steps.stop < 1 << top:  # Shortened bits are 0, and no step visits them.
            is_joined &= partner < plan.steps.stop

        bits = Signal(plan.lanes, name="code_bits", reset_less=True)
        is_upper = self.start.valid & (step[top - 1 :] == 1)
        writes = delayed(m, is_upper, "writes", delay + 2, reset=True)
        if top == 1:
            known = Signal.like(bits, name="upper_half", reset_less=True)
            with m.If(writes):
                m.d.sync += known.eq(bits)
        else:
            write = RamWrite(writes, delayed(m, step[: top - 1], "write_at", delay + 2), bits)
            read_at = delayed(m, partner[:-1], "read_at", delay - ram_delay)
            known = banked_ram(m, "upper_half", 1 << top - 1, write, read_at, ram_delay)

        about = "The partner is too recent to be read from memory."
        for level in range(low, min(top, (ram_delay + 1).bit_length())):
            is_near = (
                span[level - low] & (step[top:] == 0) if len(step) > top else span[level - low]
            )
            is_near = delayed(m, is_near, f"is_{1 << level}_back", delay + 1, about=about)
            known = Mux(
                is_near, delayed(m, bits, f"bits_{1 << level}_back", (1 << level) - 1), known
            )
        m.d.sync += bits.eq(piece ^ gated(delayed(m, is_joined, "is_joined", delay), known))
        return bits
