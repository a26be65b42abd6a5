"""The encoder's datapath."""

from functools import partial
from typing import Any

from amaranth import Cat, Const, Module, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ..codes.polar import PolarCode
from ..decoding.geometry import Geometry
from .matching.sending import Trimmer
from .packing import Scatter
from .parts import bits_to_int, delayed, through, word_flow
from .reversal import BitReverser
from .stage import Times
from .table import CyclicTable
from .transform import Transform


def _trims(code: PolarCode, geometry: Geometry) -> bool:
    return code.length < code.size and not geometry.unrolled


class Pipeline(wiring.Component):
    """Words of the payload to words of code bits. It is stalled as a whole, by its clock enable."""

    def __init__(self, code: PolarCode, geometry: Geometry) -> None:
        self._code, self._geometry = code, geometry
        super().__init__(
            {
                "i": In(stream.Signature(geometry.payload_bits)),
                "o": Out(word_flow(geometry.code_bits)),
                "last": Out(1),
            }
        )

    @staticmethod
    def departures(arrivals: Times, code: PolarCode, geometry: Geometry) -> Times:
        """A frame leaves in one burst, since its first bit depends on all of the payload."""
        lanes, words = geometry.lanes, geometry.words
        if not geometry.unrolled:
            arrivals = Scatter.departures(arrivals, code.mask, lanes, geometry.payload_bits)
        times = Transform.departures(arrivals, lanes, words, short_paths=geometry.short_paths)
        if code.systematic:
            times = Transform.departures(times + 1, lanes, words, short_paths=geometry.short_paths)
        if code.bit_reversed:
            times = times + BitReverser.latency_of(words)
        return Trimmer.departures(times, code.matching, lanes) if _trims(code, geometry) else times

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        lanes, words = self._geometry.lanes, self._geometry.words
        transform = partial(Transform, lanes, words, short_paths=self._geometry.short_paths)
        valid, word = through(m, "transform", transform(), *self._scatter(m))
        if self._code.systematic:
            valid, word = self._refreeze(m, valid, word)
            valid, word = through(m, "retransform", transform(), valid, word)
        if self._code.bit_reversed:
            valid, word = through(m, "reverser", BitReverser(lanes, words), valid, word)
        if _trims(self._code, self._geometry):
            trimmer = Trimmer(self._code.matching, lanes)
            valid, word = through(m, "trimmer", trimmer, valid, word)
            m.d.comb += [self.o.valid.eq(valid), self.o.data.eq(word), self.last.eq(trimmer.last)]
            return m
        if self._geometry.unrolled and self._code.rate_matching:
            word = word.replicate(self._code.matching.most_copies)[self._code.matching.first :]
        m.d.comb += [self.o.valid.eq(valid), self.o.data.eq(word), self.last.eq(1)]
        if words > 1:
            index = Signal(range(words))
            m.d.comb += self.last.eq(index.all())
            with m.If(valid):
                m.d.sync += index.eq(index + 1)
        return m

    def _scatter(self, m: Module) -> tuple[Value, Value]:
        geometry, mask = self._geometry, self._code.mask
        if geometry.unrolled:
            message = iter(self.i.payload)
            m.d.comb += self.i.ready.eq(1)
            return self.i.valid, Cat(next(message) if used else Const(0, 1) for used in mask)
        m.submodules.scatter = scatter = Scatter(mask, geometry.lanes, geometry.payload_bits)
        wiring.connect(m, wiring.flipped(self.i), scatter.i)
        return scatter.o.valid, scatter.o.data

    def _refreeze(self, m: Module, valid: Value, word: Value) -> tuple[Value, Value]:
        """Clear the frozen positions between the two passes of systematic encoding."""
        lanes = self._geometry.lanes
        masks = [bits_to_int(row) for row in self._code.mask.reshape(-1, lanes)]
        keep = Const(masks[0], lanes)
        if len(masks) > 1:
            layout = data.StructLayout({"keep": lanes})
            m.submodules.masks = table = CyclicTable(layout, [{"keep": mask} for mask in masks])
            m.d.comb += table.o.ready.eq(valid)
            keep = table.o.payload.keep
        return delayed(m, valid, "refrozen_valid", reset=True), delayed(m, word & keep, "refrozen")
