"""Counting each frame's non-zero LLRs. decoding/evidence.py says why."""

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...decoding.interface import DecoderModel
from . import llr
from .control import first_word, word_counter
from .logic import any_of, delayed, wire
from .memory import RamWrite, ram_word
from .stage import beats_for
from .stream import word_flow

# It takes a clock each to add a frame's last count, to store the verdict, and to read it.
_VERDICT_CLOCKS = 3


def count_ones(m: Module, bits: Value, clocks: int) -> Value:
    """A tree of adders, with `clocks` registers spread over its levels, and at most one in each."""
    planes, levels = [bits], (len(bits) - 1).bit_length()
    for level in range(levels):
        half = beats_for(len(planes[0]), 2)
        planes = llr.add(m, [p[:half] for p in planes], [Cat(p[half:], 0)[:half] for p in planes])
        cycles = (level + 1) * clocks // levels - level * clocks // levels
        planes = [delayed(m, wire(m, plane, "ones"), "held_ones", cycles) for plane in planes]
    return Cat(planes)


class EvidenceCounter(wiring.Component):
    """Watches the beats that go to the engine, and keeps a verdict for up to `frames` frames.

    `is_too_little` is the oldest frame's verdict. It is valid from `clocks` clocks after that
    frame's last beat, until `release` drops it.
    """

    def __init__(self, model: DecoderModel, per_beat: int, frames: int, clocks: int) -> None:
        assert clocks >= _VERDICT_CLOCKS
        self._model, self._per_beat, self._frames, self._clocks = model, per_beat, frames, clocks
        super().__init__(
            {
                "i": In(word_flow(per_beat * model.schedule.llr_bits)),
                "release": In(1),
                "is_too_little": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        length, per_beat = self._model.code.length, self._per_beat
        beats, lanes = beats_for(length, per_beat), min(per_beat, length)
        _, final = word_counter(m, self.i.valid, beats)
        tail = length - (beats - 1) * per_beat  # The rest of the last beat is padding.
        nonzero = any_of(llr.Llrs.unpack(self.i.data, per_beat).magnitude, per_beat)[:lanes]
        nonzero &= Cat(Const(-1, tail), (~final).replicate(lanes - tail))

        # Two levels of adders take about a clock.
        clocks = min(beats_for((lanes - 1).bit_length(), 2), self._clocks - _VERDICT_CLOCKS)
        count = count_ones(m, wire(m, nonzero, "nonzero"), clocks)
        step = delayed(m, self.i.valid, "step", clocks, reset=True)
        final = delayed(m, final, "is_last_count", clocks)
        # The total starts so that its top bit is set by the last non-zero LLR that is needed.
        start = (1 << length.bit_length()) - self._model.min_nonzero_llrs
        total = Signal(length.bit_length() + 1, reset_less=True)
        first = first_word(m, step, final, beats)
        with m.If(step):
            m.d.sync += total.eq(Mux(first, start, total) + count)
        self._keep(m, delayed(m, step & final, "counted", reset=True), ~total[-1])
        return m

    def _keep(self, m: Module, write: Value, verdict: Value) -> None:
        bits = self._frames.bit_length()
        newest = Signal(bits)
        oldest = Signal(bits)
        address = wire(m, (oldest + self.release)[:bits], "next_oldest")
        m.d.sync += [newest.eq(newest + write), oldest.eq(address)]
        stored = ram_word(m, "verdicts", 1 << bits, RamWrite(write, newest, verdict), address)
        m.d.comb += self.is_too_little.eq(stored)
