"""The decoder core."""

from typing import Any

from amaranth import EnableInserter, Module, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ..decoding.interface import DecoderModel
from . import llr
from .geometry import Geometry
from .parts import beat_stream, through
from .reversal import BitReverser
from .semi_parallel.engine import SemiParallelEngine
from .streams import Framer, MessageQueue
from .unrolled import UnrolledEngine

_ENGINES: dict[tuple[str, str], Any] = {
    ("sc", "semi-parallel"): SemiParallelEngine,
    ("sc", "unrolled"): UnrolledEngine,
}


class Decoder(wiring.Component):
    """Decodes frames exactly as `model.decode` does.

    Ports: `s_axis` takes `input_per_beat` LLRs a beat, one two's complement byte each (or one bit,
    for hard input), and `m_axis` gives `output_per_beat` message bits; both are streams of `data`
    and `last`, first item lowest. `framing_error` pulses for a misplaced or missing `last`.

    With no stalls a frame takes `interval_cycles`, and a lone frame's last beat leaves
    `latency_cycles` after its first came in.
    """

    def __init__(self, model: DecoderModel, *, arch: str = "semi-parallel") -> None:
        self._model = model
        self._geometry = geometry = Geometry.checked(model.code.n, model.code.k, model.lanes, arch)
        self._engine = _ENGINES[model.kind, arch]
        self._input_bits = geometry.lanes * (1 if model.hard_input else 8)
        timing = self._engine.timing(model, geometry)
        draining = timing.running + MessageQueue.latency
        self._queued_frames = -(-(draining + MessageQueue.turnaround) // timing.interval)

        self.input_per_beat = geometry.lanes
        self.output_per_beat = geometry.message_bits
        self.interval_cycles = timing.interval
        self.latency_cycles = Framer.latency + timing.loading + draining
        if model.code.bit_reversed:
            self.latency_cycles += BitReverser.latency_of(geometry.words)
        super().__init__(
            {
                "s_axis": In(beat_stream(self._input_bits)),
                "m_axis": Out(beat_stream(self.output_per_beat)),
                "framing_error": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        geometry = self._geometry
        m.submodules.engine = engine = self._engine(self._model, geometry)
        m.submodules.framer = framer = Framer(
            geometry.words,
            self._input_bits,
            len(engine.i.payload),
            None if self._model.hard_input else self._saturate,
        )
        m.submodules.queue = queue = MessageQueue(
            geometry.message_bits, geometry.message_beats, self._queued_frames
        )
        wiring.connect(m, wiring.flipped(self.s_axis), framer.i)
        if self._model.code.bit_reversed:
            self._reverse(m, framer.o, engine.i)
        else:
            wiring.connect(m, framer.o, engine.i)
        wiring.connect(m, queue.o, wiring.flipped(self.m_axis))
        m.d.comb += [
            self.framing_error.eq(framer.error),
            engine.has_room.eq(queue.has_room),
            queue.reserve.eq(engine.reserve),
            queue.write.eq(engine.o.valid),
            queue.data.eq(engine.o.data),
            queue.last.eq(engine.last),
        ]
        return m

    def _reverse(self, m: Module, source: stream.Interface, sink: stream.Interface) -> None:
        geometry = self._geometry
        reverser = BitReverser(geometry.lanes, geometry.words, self._model.schedule.llr_bits)
        moving = EnableInserter(source.ready)(reverser)
        valid, word = through(m, "reverser", moving, source.valid, source.payload)
        m.d.comb += [
            source.ready.eq(sink.ready | ~valid),
            sink.valid.eq(valid),
            sink.payload.eq(word),
        ]

    def _saturate(self, m: Module, beat: Value) -> Value:
        return llr.from_bytes(m, beat, self._model.schedule.llr_bits).pack()
