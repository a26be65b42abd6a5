"""The pipelined decoder from framed LLRs to packed words of the payload."""

import numpy as np
from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In

from ....codes.matching import RateMatching
from ....decoding.geometry import Geometry
from ....decoding.interface import DecoderModel
from ...engine import EngineTiming, Pace, PayloadExtractor, Workload, engine_ports, extract_payload
from ...lib.control import UpDownCounter, ring_counter
from ...lib.input_buffer import FrameStore
from ...lib.llr import BIT_SLICED
from ...lib.logic import delayed, wire
from ...lib.memory import RamWrite, banked_ram
from ...lib.naming import block, noted
from ...lib.stream import connect
from .layout import PipelinePlan, period_of
from .plan import Station
from .station import StationDatapath
from .timetable import TIMETABLE_LEAD, PhaseCounter

_ABOUT = """Decodes many frames at once, and starts at most one in each period of {period} clocks.

Each size of node in the decoding tree has a station, and {top} is the root. A station forms the
LLRs of a node's left child by f and hands them to the station below, or decides them itself if the
child is a leaf. When the child's bits return, it does the same for the right child by g, and then
returns the node's bits to the station above. While one frame waits, others use the station. If one
station cannot serve all the nodes of a size, part0, part1 and so on share them in decoding order.

Every frame takes each step at the same clock of the period, so nothing ever stalls, and tables are
all the control that the stations need. reserve pulses as a frame starts, which needs has_room.
{output}

{llrs} A packed word of LLRs has the signs lowest, then mag0, and so on."""


class PipelinedEngine(wiring.Component):
    """Starts at most one frame a period.

    Unless the code is systematic, the root leaves its halves apart: the transform would only undo
    their combining.
    """

    def __init__(self, work: Workload) -> None:
        """All its models have one tree, and one pace."""
        model, geometry = work.models[0], work.geometry
        self._work, self._model, self._geometry = work, model, geometry
        self._layout = PipelinePlan.of(model, geometry, work.paces[0])
        super().__init__(engine_ports(model, geometry))
        output = "The root's bits are the codeword, from which the payload is gathered."
        if not model.code.systematic:
            output = "The root's bits are transformed, and the payload is gathered from the result."
        self.about = _ABOUT.format(
            period=self._layout.period, top=self._layout.top.name, output=output, llrs=BIT_SLICED
        )

    @staticmethod
    def interval(model: DecoderModel, geometry: Geometry, pace: Pace) -> int:
        return period_of(geometry, pace)

    @staticmethod
    def timing(model: DecoderModel, geometry: Geometry, pace: Pace) -> EngineTiming:
        layout = PipelinePlan.of(model, geometry, pace)
        words = _tail(model, geometry).departures(layout.first_output + np.arange(geometry.words))
        return EngineTiming(
            starting=2, words=words, deciding=1, waiting=layout.input_frames, jitter=layout.period
        )

    @staticmethod
    def last_piece(model: DecoderModel, geometry: Geometry, pace: Pace) -> int:
        return _tail(model, geometry).last_piece

    def elaborate(self, platform: object) -> Module:
        m = Module()
        geometry, layout = self._geometry, self._layout
        closing = layout.first_output + geometry.words - 1
        phase = PhaseCounter(m, layout.period, closing)
        opens = phase.after_start(
            layout.first_output - 1, "opens", "The root is about to give a frame"
        )
        closes = phase.after_start(closing, "closes", "The root gives its last word")
        in_flight = UpDownCounter(
            m, "frames_in_flight", closing // layout.period + 1, phase.start, closes
        )
        m.d.comb += [phase.idle.eq(in_flight.is_empty), self.reserve.eq(phase.start)]
        valid = noted(Signal(name="root_valid"), "The root station is giving a frame's bits.")
        m.d.sync += valid.eq(opens | (valid & ~closes))

        tails = [_tail(model, geometry) for model in self._work.models]
        extract_payload(m, self, tails, self._work.codes, valid, self._decode(m, phase))
        return m

    def _decode(self, m: Module, phase: PhaseCounter) -> Value:
        layout, is_systematic = self._layout, self._model.code.systematic
        frames, low, high = self._channel(m, phase)
        root = StationDatapath(
            layout.top, layout.memories[layout.top], len(low), halves_apart=not is_systematic
        )
        m.d.comb += [
            frames.is_g.eq(root.is_g),
            frames.word.eq(root.word),
            root.low.eq(low),
            root.high.eq(high),
        ]

        for name in root.given:
            source = self._work.attempts or self._work.codes
            for_f, for_g = (source.queue(m, f"{step}_{name}s") for step in "fg")
            value = Mux(root.is_g, for_g.payload, for_f.payload)
            m.d.comb += [for_f.ready.eq(frames.passed), for_g.ready.eq(frames.done_reading)]
            value = delayed(m, value, f"root_{name}", layout.top.fetch_delay)
            m.d.comb += getattr(root, name).eq(value)

        def add(station: Station, path: StationDatapath) -> None:
            m.submodules[station.name] = path
            m.d.comb += [
                path.restart_steps.eq(phase.tick(station.grid.offset - TIMETABLE_LEAD)),
                path.restart_nodes.eq(phase.tick(station.combining.offset - TIMETABLE_LEAD)),
            ]
            for below, link in path.links.items():
                add(below, lower := StationDatapath(below, layout.memories[below]))
                wiring.connect(m, link, lower.above)

        add(layout.top, root)
        return root.bits

    def _channel(self, m: Module, phase: PhaseCounter) -> tuple["FrameRing", Value, Value]:
        layout, top = self._layout, self._layout.top
        m.submodules.frames = frames = FrameRing(self._model.code.matching, layout)
        connect(m, self.i, frames.i)
        first, last = layout.input_reads
        m.d.comb += [
            phase.can_start.eq(frames.waiting & self.has_room),
            frames.start.eq(phase.start),
            frames.passed.eq(phase.after_start(first, "root_begun", "The root's first step ends")),
            frames.done_reading.eq(
                phase.after_start(last, "root_done", "The root's last step ends")
            ),
        ]
        about = "Registers the LLRs that the root reads, after filling in any that were not sent."
        channel = block(m, "channel", about, "channel_register")
        low, high = frames.halves(channel, frames.word, top.reach.bit_length(), top.fetch_delay - 1)
        return (
            frames,
            delayed(channel, low.pack(), "root_low"),
            delayed(channel, high.pack(), "root_high"),
        )


def _tail(model: DecoderModel, geometry: Geometry) -> PayloadExtractor:
    """Each half of the tree is transformed by itself."""
    return PayloadExtractor(model.code, geometry, geometry.lanes, geometry.words // 2)


class FrameRing(FrameStore):
    """Stores frames of LLRs, which come in words of the codeword, until the root has read them.

    The root reads a frame for f and, periods later, for g, so each of the two has its own pointer.
    `low` and `high` give one `word` of each half of the frame that `is_g` chooses.
    """

    def __init__(self, matching: RateMatching, layout: PipelinePlan) -> None:
        self._frames, self._delay = layout.input_frames, layout.top.fetch_delay - 1
        ports = {"passed": In(1), "is_g": In(1)}
        super().__init__(matching, layout.top.lanes, layout.input_bits, ports)
        noted(self.passed, "Moves f on to the next frame.")
        noted(self.done_reading, "Moves g on to the next frame, and drops the oldest.")

    def elaborate(self, platform: object) -> Module:
        m = Module()
        first, last = self._first_and_last_word()
        beat = Signal(range(self._beats), init=first, name="beat")
        noted(beat, "The word of the codeword that is due.")
        is_last = Signal(init=first == last, name="is_last_beat")
        accepted = wire(m, self.i.valid & self.i.ready, "accepted")
        loaded = wire(m, accepted & is_last, "loaded", "A whole frame has arrived.")
        with m.If(accepted):
            m.d.sync += [beat.eq(beat + 1), is_last.eq(beat == (last - 1) % self._beats)]
            with m.If(is_last):
                m.d.sync += [beat.eq(first), is_last.eq(first == last)]
        held = UpDownCounter(m, "frames_held", self._frames, loaded, self.done_reading)
        unstarted = UpDownCounter(m, "frames_unstarted", self._frames, loaded, self.start)
        m.d.comb += [self.i.ready.eq(held.has_room), self.waiting.eq(~unstarted.is_empty)]

        loading, for_f, for_g = (
            ring_counter(m, f"{name}_frame", self._frames, step)
            for name, step in (("loading", loaded), ("f", self.passed), ("g", self.done_reading))
        )
        reading = Cat(self.word[: len(beat) - 1], Mux(self.is_g, for_g, for_f))
        reading = wire(m, reading, "read_address")
        address = delayed(m, Cat(beat[:-1], loading), "write_address")
        data, depth = delayed(m, self.i.payload, "write_data"), self._frames * self._half_words
        for name, is_here in (("low", ~beat[-1]), ("high", beat[-1])):
            write = RamWrite(delayed(m, accepted & is_here, f"write_{name}"), address, data)
            about = f"The {name} halves of {self._frames} frames, by frame and then by word."
            half = banked_ram(m, f"{name}_half", depth, write, reading, self._delay, about)
            m.d.comb += getattr(self, name).eq(half)
        return m
