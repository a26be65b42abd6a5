"""The pipelined decoder from framed LLRs to packed words of the payload."""

from typing import Any

import numpy as np
from amaranth import Module, Signal, Value
from amaranth.lib import wiring

from ...decoding.geometry import Geometry
from ...decoding.interface import DecoderModel
from ..engine import Pace, Timing, engine_ports
from ..llr import Llrs
from ..packing import Gather
from ..parts import through
from ..transform import Transform
from .frames import FrameRing
from .layout import Layout, period_of
from .plan import Station
from .rings import Tally, Write
from .station import Datapath
from .timetable import Metronome


class PipelinedEngine(wiring.Component):
    """The root combines only a systematic code's halves, since the transform would undo that."""

    def __init__(self, model: DecoderModel, geometry: Geometry, pace: Pace) -> None:
        self._model, self._geometry = model, geometry
        self._layout = Layout.of(model, geometry, pace)
        super().__init__(engine_ports(model, geometry))

    @staticmethod
    def interval(model: DecoderModel, geometry: Geometry, pace: Pace) -> int:
        return period_of(geometry, pace)

    @staticmethod
    def timing(model: DecoderModel, geometry: Geometry, pace: Pace) -> Timing:
        layout, lanes, half = Layout.of(model, geometry, pace), geometry.lanes, geometry.words // 2
        words = layout.first_output + np.arange(geometry.words)
        if not model.code.systematic:
            first_half = Transform.departures(words[:half], lanes, half, short_paths=True)
            words = np.append(first_half, first_half + half)
        words = Gather.departures(words, model.code.mask, lanes, geometry.payload_bits)
        return Timing(starting=2, words=words, deciding=1, waiting=layout.input_frames)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        code, geometry, layout = self._model.code, self._geometry, self._layout
        closing = layout.first_output + geometry.words - 1
        metronome = Metronome(m, layout.period, closing)
        opens = metronome.after_start(layout.first_output - 1, "opens")
        closes = metronome.after_start(closing, "closes")
        in_flight = Tally(m, "in_flight", closing // layout.period + 1, metronome.start, closes)
        m.d.comb += [metronome.idle.eq(in_flight.is_empty), self.reserve.eq(metronome.start)]
        valid = Signal(name="valid")
        m.d.sync += valid.eq(opens | (valid & ~closes))

        word = self._decode(m, metronome)
        if not code.systematic:
            transform = Transform(geometry.lanes, geometry.words // 2, short_paths=True)
            valid, word = through(m, "transform", transform, valid, word)
        m.submodules.gather = gather = Gather(code.mask, geometry.lanes, geometry.payload_bits)
        m.d.comb += [gather.i.valid.eq(valid), gather.i.data.eq(word), self.last.eq(gather.last)]
        wiring.connect(m, gather.o, wiring.flipped(self.o))
        return m

    def _decode(self, m: Module, metronome: Metronome) -> Value:
        paths = {}
        for station, memories in self._layout.memories.items():
            m.submodules[f"station{station.number}_of{1 << station.level}"] = own = Module()
            paths[station] = Datapath(own, station, memories, metronome)

        def decode(station: Station, write: Write) -> Value:
            paths[station].work_on(*paths[station].store(write), decode)
            return paths[station].bits()

        root = paths[self._layout.top]
        root.work_on(*self._channel(m, metronome, root), decode)
        return root.bits(halves_apart=not self._model.code.systematic)

    def _channel(self, m: Module, metronome: Metronome, root: Datapath) -> tuple[Llrs, Llrs]:
        layout, top = self._layout, self._layout.top
        m.submodules.input = frames = FrameRing(self._model.code.matching, layout)
        wiring.connect(m, wiring.flipped(self.i), frames.i)
        passed, released = layout.input_reads
        m.d.comb += [
            metronome.can_start.eq(frames.waiting & self.has_room),
            frames.start.eq(metronome.start),
            frames.passed.eq(metronome.after_start(passed, "passed")),
            frames.release.eq(metronome.after_start(released, "released")),
            frames.is_g.eq(root.steps("is_g", 0)),
            frames.word.eq(root.steps("word", 0)),
        ]
        low, high = frames.halves(m, frames.word, top.reach.bit_length(), top.fetch_delay - 1)
        return low.registered(m, "channel_low"), high.registered(m, "channel_high")
