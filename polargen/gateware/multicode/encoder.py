"""The encoder core for several codes."""

from collections.abc import Sequence

import numpy as np
from amaranth import Cat, EnableInserter, Module

from ...codes.polar import PolarCode
from ...decoding.geometry import checked_width, shared_geometry
from ...decoding.multicode import CodeWindow, checked_codes, embedded_code
from ...limits import MAX_TAG_BITS, checked_count
from ...ports import FrameSize
from ..encoder import EncoderPipeline
from ..lib.code_tables import CodeFeed
from ..lib.logic import wire
from ..lib.phrases import several
from ..lib.stage import beats_for, chained
from ..lib.stream import (
    QUEUE_LATENCY,
    SKID_LATENCY,
    beat_layout,
    new_stream,
    queued,
    skid_buffered,
    through,
)
from .core import SHORTEST_INTERVAL, ConfigFramer, MulticodeCore
from .crc import CodeCrcAppender
from .stages import WindowCutter, code_field, regrouped, width_changer

# The framer must be this many words ahead of the pipeline, for its tables to be ready in time.
_LEAD = 8


class MulticodeEncoder(MulticodeCore):
    """Encodes each frame as its own of the `codes` does. They share their CRC and bit order.

    It has the ports of an `Encoder`, and these too:

    - `s_axis_config`, a stream in: a beat for each frame, whose `code` is an index into `codes`.
    - `user` on `m_axis`: bit 1 marks the one beat of zeros that answers any other index.

    >>> codes = [PolarCode(6, range(48, 64)), PolarCode(5, range(8, 32))]
    >>> encoder = MulticodeEncoder(codes, lanes=4)
    >>> encoder.s_axis_config.payload.shape(), encoder.interval_cycles
    (StructLayout({'code': 8}), [16, 16])
    """

    def __init__(
        self,
        codes: Sequence[PolarCode],
        *,
        lanes: int | None = None,
        arch: str = "semi-parallel",
        message_bits_per_beat: int | None = None,
        code_bits_per_beat: int | None = None,
        tag_bits: int | None = None,
    ) -> None:
        n = checked_codes(codes)
        self._codes = [embedded_code(code, n) for code in codes]
        self._windows = [CodeWindow.of(code.matching, n) for code in codes]
        self._geometry = geometry = shared_geometry(self._codes[0], lanes, arch)
        self.tag_bits = checked_count("tag_bits", tag_bits, MAX_TAG_BITS)
        self.input_per_beat = taken = checked_width(
            "message_bits_per_beat", message_bits_per_beat, geometry.message_bits
        )
        self.output_per_beat = given = checked_width(
            "code_bits_per_beat", code_bits_per_beat, geometry.code_bits
        )
        self._ks, lengths = [code.k for code in codes], [code.length for code in codes]
        self.sizes = FrameSize(tuple(self._ks)), FrameSize(tuple(lengths))
        self._inlet = width_changer("input", self._ks, taken, geometry.message_bits)
        self._outlet = width_changer("output", lengths, geometry.lanes, given)
        self._trims = any(length < 1 << n for length in lengths)
        self.interval_cycles = [
            max(geometry.words, beats_for(k, taken), beats_for(length, given), SHORTEST_INTERVAL)
            for k, length in zip(self._ks, lengths, strict=True)
        ]
        self.latency_cycles = list(map(self._latency, self._codes, self._windows))
        super().__init__("message bit", "code bit")
        instances = ["framer", *self._inlet, "input_queue", *["crc_appender"] * bool(codes[0].crc)]
        instances += ["pipeline", *["trimmer"] * self._trims, "skid"]
        instances += [*["output_queue"] * (given < geometry.lanes), *self._outlet, "outlet"]
        opening = f"Encodes each message with one of {several(len(codes), 'code')}."
        self.about = self._about(opening, instances)

    def _latency(self, code: PolarCode, window: CodeWindow) -> int:
        geometry, taken, bits = self._geometry, self.input_per_beat, self._geometry.message_bits
        beats = ConfigFramer.latency + np.arange(beats_for(code.k, taken))
        times = regrouped(beats, code.k, taken, bits) + QUEUE_LATENCY
        if code.crc:
            times = CodeCrcAppender.appended(times, code.k, code.crc, bits)
        times = np.maximum(times, ConfigFramer.beginning + CodeFeed.latency)
        times = EncoderPipeline.departures(times, code, geometry)
        times = times[window.first // geometry.lanes :][: beats_for(window.length, geometry.lanes)]
        times += WindowCutter.latency * self._trims + SKID_LATENCY
        times += QUEUE_LATENCY * (self.output_per_beat < geometry.lanes)
        return int(regrouped(times, window.length, geometry.lanes, self.output_per_beat)[-1])

    def elaborate(self, platform: object) -> Module:
        m, geometry, taken = Module(), self._geometry, self.input_per_beat
        bits, crc = geometry.message_bits, self._codes[0].crc
        beats = [beats_for(k, taken) for k in self._ks]
        framer = self._frame(m, beats, self.s_axis.payload.data[:taken])
        # A codeword's end takes message bits faster than a narrow port gives them.
        words = _LEAD + beats_for(max(self._ks), bits) * (taken < bits)
        payload = chained(m, framer.o, self._inlet)
        payload = queued(m, payload, "input_queue", 1 << (words - 1).bit_length(), "message words")
        if crc:
            payload = chained(m, payload, {"crc_appender": CodeCrcAppender(crc, self._ks, bits)})

        coded = new_stream(beat_layout(geometry.lanes, code_field(len(self._ks))), "coded")
        # The skid buffer's `ready` is a flip-flop, so it can enable every register of the pipeline.
        enable = wire(m, coded.ready, "clock_enable", "Low while the output is stalled.")
        feed = self._feed(framer)
        pipeline = EncoderPipeline(self._codes, geometry, feed)
        m.submodules.pipeline = EnableInserter(enable)(pipeline)
        valid, word, marks = pipeline.o.valid, pipeline.o.data, [pipeline.last]
        if self._trims:
            cutter = WindowCutter(self._windows, self._codes[0].size, geometry.lanes, feed)
            valid, word = through(m, "trimmer", EnableInserter(enable)(cutter), valid, word)
            marks = [cutter.last, cutter.code]
        m.d.comb += [
            framer.begun.ready.eq(enable),
            framer.label.ready.eq(1),
            pipeline.i.valid.eq(payload.valid),
            pipeline.i.payload.eq(payload.payload.data),
            payload.ready.eq(pipeline.i.ready & enable),
            coded.valid.eq(valid),
            coded.payload.eq(Cat(word, *marks)),
        ]
        leaving = skid_buffered(m, coded, "skid", reset=True)  # A port shows no X after a reset.
        if self.output_per_beat < geometry.lanes:
            leaving = queued(m, leaving, "output_queue", max(geometry.words, 4), "code bits")
        self._give(m, framer, chained(m, leaving, self._outlet))
        return m
