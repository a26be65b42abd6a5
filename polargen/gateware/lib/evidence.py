"""Counting each frame's non-zero LLRs. decoding/evidence.py says why."""

from collections.abc import Sequence

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...decoding.interface import DecoderModel
from . import llr
from .code_tables import by_code
from .control import first_word, word_counter
from .logic import any_of, delayed, wire
from .memory import RamWrite, ram_word
from .naming import noted
from .phrases import packing_of, several
from .stage import beats_for
from .stream import Stream, transfers, word_flow

# It takes a clock each to add a frame's last count, to store the verdict, and to read it.
_VERDICT_CLOCKS = 3


class OnesCounter(wiring.Component):
    """A tree of adders, with `clocks` registers spread over its levels, and at most one in each.

    With several `planes`, it sums bit-sliced numbers of so many bits.
    """

    def __init__(self, width: int, clocks: int, planes: int = 1) -> None:
        self._width, self._levels, self._clocks = width, (width - 1).bit_length(), clocks
        super().__init__({"bits": In(width * planes), "count": Out(self._levels + planes)})
        does = f"Counts the ones among {several(width, 'bit')}"
        if planes > 1:
            self.module_name, does = "adder_tree", f"Sums {several(width, 'bit-sliced number')}"
        self.about = f"""{does}, with a tree of adders.

            Each level adds the upper half of its counts to the lower half. The counts are
            bit-sliced: ofN_bit1 holds bit 1 of every count that covers N inputs. Latency:
            {several(clocks, "clock")}."""

    def elaborate(self, platform: object) -> Module:
        m = Module()
        width, levels, clocks = self._width, self._levels, self._clocks
        planes = [self.bits[low : low + width] for low in range(0, len(self.bits), width)]
        for level in range(levels):
            half, name = beats_for(len(planes[0]), 2), f"of{2 << level}"
            upper = [Cat(plane[half:], 0)[:half] for plane in planes]
            sums = llr.add(m, [plane[:half] for plane in planes], upper, name=name)
            cycles = (level + 1) * clocks // levels - level * clocks // levels
            planes = [
                (delayed if cycles else wire)(m, plane, f"{name}_bit{bit}")
                for bit, plane in enumerate(sums)
            ]
        m.d.comb += self.count.eq(Cat(planes))
        return m


def count_ones(m: Module, bits: Value, clocks: int, name: str = "ones") -> Value:
    m.submodules[name] = counter = OnesCounter(len(bits), clocks)
    m.d.comb += counter.bits.eq(bits)
    return counter.count


class EvidenceCounter(wiring.Component):
    """Watches the beats that go to the engine, and keeps a verdict for up to `frames` frames.

    `is_too_little` is the oldest frame's verdict. It is valid from `clocks` clocks after that
    frame's last beat, until `frame_done` drops it.
    """

    def __init__(
        self,
        model: DecoderModel,
        per_beat: int,
        frames: int,
        clocks: int,
        needed: Sequence[int],
        code: Value | None = None,
    ) -> None:
        """`needed` has the fewest non-zero LLRs for each code, and `code` is that of each beat."""
        self._needed, self._code = needed, code
        fewest = needed[0] if len(set(needed)) == 1 else "its code's number"
        assert clocks >= _VERDICT_CLOCKS
        self._model, self._per_beat, self._frames, self._clocks = model, per_beat, frames, clocks
        super().__init__(
            {
                "i": In(word_flow(per_beat * model.schedule.llr_bits)),
                "frame_done": In(1),
                "is_too_little": Out(1),
            }
        )
        noted(self.i.valid, "A beat is passing towards the engine.")
        noted(self.i.data, packing_of(per_beat, model.schedule.llr_bits))
        noted(self.frame_done, "The oldest frame's verdict has been used.")
        noted(self.is_too_little, "The oldest frame's verdict.")
        self.about = f"""Marks a frame as failed if fewer than {fewest} of its LLRs
            are non-zero.

            An LLR of 0 decides for bit 0, so a dead input decodes to all zeros, which would pass
            the CRC. This module watches the beats on their way in, and keeps each frame's verdict
            until that frame has been decoded."""

    def verdicts(self, m: Module, beats: Stream, checker: wiring.Component) -> dict[str, Value]:
        """Add it beside a CRC's `checker`. Returns their verdicts, by their names in the status."""
        m.submodules.evidence = self
        m.d.comb += [
            self.i.valid.eq(transfers(beats)),
            self.i.data.eq(beats.payload.data),
            self.frame_done.eq(checker.o.valid & checker.last),
        ]
        failed = checker.failed | (checker.last & self.is_too_little)
        return {"crc_failed": failed, "no_signal": self.is_too_little}

    def elaborate(self, platform: object) -> Module:
        m = Module()
        length, per_beat = self._model.code.length, self._per_beat
        beats, lanes = beats_for(length, per_beat), min(per_beat, length)
        _, final = word_counter(m, self.i.valid, beats, name="beat")
        tail = length - (beats - 1) * per_beat  # The rest of the last beat is padding.
        nonzero = any_of(llr.Llrs.unpack(self.i.data, per_beat).magnitude, per_beat)[:lanes]
        nonzero &= Cat(Const(-1, tail), (~final).replicate(lanes - tail))

        # Two levels of adders take about a clock.
        clocks = min(beats_for((lanes - 1).bit_length(), 2), self._clocks - _VERDICT_CLOCKS)
        count = count_ones(m, wire(m, nonzero, "nonzero"), clocks, "nonzeros")
        step = delayed(m, self.i.valid, "has_count", clocks, reset=True)
        final = delayed(m, final, "is_last_count", clocks)
        starts = [(1 << length.bit_length()) - needed for needed in self._needed]
        start, value = starts[0], str(starts[0])
        if len(set(starts)) > 1:
            start, value = (
                by_code(m, delayed(m, self._code, "code", clocks), starts, "start"),
                "start",
            )
        total = Signal(length.bit_length() + 1, reset_less=True)
        noted(total, f"Starts at {value}, so that the last LLR that is needed sets its top bit.")
        first = first_word(m, step, final, beats, "count")
        with m.If(step):
            m.d.sync += total.eq(Mux(first, start, total) + count)
        self._keep(m, delayed(m, step & final, "counted", reset=True), ~total[-1])
        return m

    def _keep(self, m: Module, write: Value, verdict: Value) -> None:
        bits = self._frames.bit_length()
        newest, oldest = (Signal(bits, name=name) for name in ("newest", "oldest"))
        address = wire(m, (oldest + self.frame_done)[:bits], "next_oldest")
        m.d.sync += [newest.eq(newest + write), oldest.eq(address)]
        about = "A ring with a bit for each frame in the core, set if it had too few."
        port = RamWrite(write, newest, verdict)
        stored = ram_word(m, "verdicts", 1 << bits, port, address, about=about)
        m.d.comb += self.is_too_little.eq(stored)
