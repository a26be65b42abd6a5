"""The encoder core."""

from typing import Any

import numpy as np
from amaranth import EnableInserter, Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..codes.polar import PolarCode, require_code
from ..decoding.geometry import Geometry, checked_width
from .adapters import Queue, regrouping
from .crc import CrcAppender
from .encoder_pipeline import Pipeline
from .matching.sending import Repeater
from .parts import beat_stream
from .stage import Row, Stage, beats_for, chained, data_of, departures, link
from .streams import Framer, SkidBuffer

# A queue's words that are lost to the clocks in which a place that was freed is filled again.
_QUEUE_SLACK = 4


class Encoder(wiring.Component):
    """Encodes packed messages as `code.encode` does, `lanes` code bits a clock.

    Ports: `s_axis` takes `input_per_beat` message bits a beat, and `m_axis` gives
    `output_per_beat` code bits; both are streams of `data` and `last`, first item lowest.
    `framing_error` pulses for a misplaced or missing `last`.

    With no stalls a frame takes `interval_cycles`, and its last beat leaves `latency_cycles` after
    its first came in.
    """

    def __init__(
        self,
        code: PolarCode,
        *,
        lanes: int | None = None,
        arch: str = "semi-parallel",
        message_bits_per_beat: int | None = None,
        code_bits_per_beat: int | None = None,
    ) -> None:
        require_code(code)
        self._code = code
        self._geometry = geometry = Geometry.checked(code, lanes, arch)
        self.input_per_beat = checked_width(
            "message_bits_per_beat", message_bits_per_beat, geometry.message_bits
        )
        self.output_per_beat = checked_width(
            "code_bits_per_beat", code_bits_per_beat, geometry.code_bits
        )
        self._beats_in = beats_for(code.k, self.input_per_beat)
        self._beats_out = beats_for(code.length, self.output_per_beat)
        self._words_out = beats_for(code.length, geometry.code_bits)
        self._inlet, self._outlet = self._make_inlet(), self._make_outlet()

        # What the interval would be with ports as wide as the datapath.
        self.datapath_cycles = max(geometry.words, self._words_out)
        self.interval_cycles = max(self.datapath_cycles, self._beats_in, self._beats_out)
        payload = departures(self._inlet, Framer.latency + np.arange(self._beats_in))
        burst = Pipeline.departures(payload, code, geometry) + SkidBuffer.latency
        self.latency_cycles = int(departures(self._outlet, burst)[-1])
        super().__init__(
            {
                "s_axis": In(beat_stream(self.input_per_beat)),
                "m_axis": Out(beat_stream(self.output_per_beat)),
                "framing_error": Out(1),
            }
        )

    def _make_inlet(self) -> Row:
        code, geometry, bits = self._code, self._geometry, self._geometry.message_bits
        adapter = regrouping(code.k, self.input_per_beat, bits)
        row = {f"input_{name}": stage for name, stage in adapter.items()}
        # Frozen words take no message and the last words take much, while a narrow port is steady.
        if self.input_per_beat < bits < code.k:
            row["input_queue"] = Queue(bits, beats_for(code.k, bits) + _QUEUE_SLACK)
        if code.crc:
            row["appender"] = CrcAppender(code.crc, code.k, bits, geometry.payload_bits)
        return row

    def _make_outlet(self) -> Row:
        code, geometry = self._code, self._geometry
        row: dict[str, Stage] = {}
        if waiting := self._words_to_queue():
            row["output_queue"] = Queue(geometry.code_bits, waiting)
        if code.rate_matching == "repeat" and not geometry.unrolled:
            row["repeater"] = Repeater(code.matching, geometry.lanes)
        return {**row, **regrouping(code.length, geometry.code_bits, self.output_per_beat)}

    def _words_to_queue(self) -> int:
        """Enough that neither the pipeline nor the port, whichever is the slower, ever waits."""
        geometry = self._geometry
        burst = min(self._words_out, geometry.words)
        clocks_a_word = beats_for(geometry.code_bits, self.output_per_beat)
        supply = max(self._beats_in, geometry.words)
        demand = max(self._beats_out, self._words_out)
        if demand < supply:
            return (
                burst - burst // clocks_a_word + _QUEUE_SLACK
                if min(burst, clocks_a_word) > 1
                else 0
            )
        # The port must stay busy in the gap between bursts, or for what the last word leaves of it.
        uncovered = supply - burst - (demand - (burst - 1) * clocks_a_word)
        return beats_for(uncovered + _QUEUE_SLACK, clocks_a_word) if uncovered >= 0 else 0

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        geometry, bits = self._geometry, self.input_per_beat
        m.submodules.framer = framer = Framer(self._beats_in, bits, bits)
        m.submodules.skid = skid = SkidBuffer(geometry.code_bits)
        pipeline = Pipeline(self._code, geometry)
        m.submodules.pipeline = EnableInserter(skid.i.ready)(pipeline)
        wiring.connect(m, wiring.flipped(self.s_axis), framer.i)
        link(m, chained(m, skid.o, self._outlet), wiring.flipped(self.m_axis))
        payload = chained(m, framer.o, self._inlet)
        m.d.comb += [
            self.framing_error.eq(framer.error),
            pipeline.i.valid.eq(payload.valid),
            pipeline.i.payload.eq(data_of(payload)),
            payload.ready.eq(pipeline.i.ready & skid.i.ready),
            skid.i.valid.eq(pipeline.o.valid),
            skid.i.payload.data.eq(pipeline.o.data),
            skid.i.payload.last.eq(pipeline.last),
        ]
        return m
