"""The encoder core."""

from typing import Any

from amaranth import Cat, Const, EnableInserter, Module, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ..codes.polar import PolarCode
from .geometry import Geometry
from .packing import Scatter
from .parts import beat_stream, bits_to_int, delayed, through, word_flow
from .reversal import BitReverser
from .streams import Framer, SkidBuffer
from .table import CyclicTable
from .transform import Transform


class Encoder(wiring.Component):
    """Encodes packed messages into `lanes` code bits a clock.

    Ports: `s_axis` takes `input_per_beat` message bits a beat, and `m_axis` gives
    `output_per_beat` code bits; both are streams of `data` and `last`, first item lowest.
    `framing_error` pulses for a misplaced or missing `last`.

    With no stalls a frame takes `interval_cycles`, and its last beat leaves `latency_cycles` after
    its first came in.
    """

    def __init__(
        self, code: PolarCode, *, lanes: int | None = None, arch: str = "semi-parallel"
    ) -> None:
        self._code = code
        self._geometry = geometry = Geometry.checked(code.n, code.k, lanes, arch)
        self.input_per_beat = geometry.message_bits
        self.output_per_beat = geometry.lanes
        self.interval_cycles = geometry.words
        passes = (2 if code.systematic else 1) * Transform.latency_of(
            geometry.lanes, geometry.words
        )
        self.latency_cycles = (
            Framer.latency
            + (0 if geometry.unrolled else Scatter.latency)
            + geometry.words
            - 1
            + passes
            + code.systematic
            + (BitReverser.latency_of(geometry.words) if code.bit_reversed else 0)
            + SkidBuffer.latency
        )
        super().__init__(
            {
                "s_axis": In(beat_stream(self.input_per_beat)),
                "m_axis": Out(beat_stream(self.output_per_beat)),
                "framing_error": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        geometry, bits = self._geometry, self.input_per_beat
        m.submodules.framer = framer = Framer(geometry.message_beats, bits, bits)
        m.submodules.skid = skid = SkidBuffer(geometry.lanes)
        pipeline = _Pipeline(self._code, geometry)
        m.submodules.pipeline = EnableInserter(skid.i.ready)(pipeline)
        wiring.connect(m, wiring.flipped(self.s_axis), framer.i)
        wiring.connect(m, skid.o, wiring.flipped(self.m_axis))
        m.d.comb += [
            self.framing_error.eq(framer.error),
            pipeline.i.valid.eq(framer.o.valid),
            pipeline.i.payload.eq(framer.o.payload),
            framer.o.ready.eq(pipeline.i.ready & skid.i.ready),
            skid.i.valid.eq(pipeline.o.valid),
            skid.i.payload.data.eq(pipeline.o.data),
            skid.i.payload.last.eq(pipeline.last),
        ]
        return m


class _Pipeline(wiring.Component):
    """Message beats to code words. It is stalled as a whole, by its clock enable."""

    def __init__(self, code: PolarCode, geometry: Geometry) -> None:
        self._code, self._geometry = code, geometry
        super().__init__(
            {
                "i": In(stream.Signature(geometry.message_bits)),
                "o": Out(word_flow(geometry.lanes)),
                "last": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        lanes, words = self._geometry.lanes, self._geometry.words
        valid, word = through(m, "transform", Transform(lanes, words), *self._scatter(m))
        if self._code.systematic:
            valid, word = self._refreeze(m, valid, word)
            valid, word = through(m, "retransform", Transform(lanes, words), valid, word)
        if self._code.bit_reversed:
            valid, word = through(m, "reverser", BitReverser(lanes, words), valid, word)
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
        m.submodules.scatter = scatter = Scatter(mask, geometry.lanes, geometry.message_bits)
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
