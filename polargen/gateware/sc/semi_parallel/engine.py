"""The semi-parallel decoder from framed LLRs to packed words of the payload."""

from typing import Any

import numpy as np
from amaranth import Module, Value
from amaranth.lib import wiring

from ....decoding.geometry import Geometry, processing_elements
from ....decoding.interface import DecoderModel
from ...engine import EngineTiming, Pace, engine_ports
from ...lib import llr
from ...lib.input_buffer import InputBuffer
from ...lib.logic import delayed
from ...lib.matching import recovered_bits
from ...lib.packing import Gather
from ...lib.sequencer import Sequencer
from ...lib.stream import through
from ...lib.transform import Transform
from .datapath import LlrStore, PartialSums
from .program import ScControls, ScProgram, microcode

# From `start` to the first step's partial sums leaving: address, fetch, execute, register.
_DATAPATH_LATENCY = 4


class SemiParallelEngine(wiring.Component):
    def __init__(self, model: DecoderModel, geometry: Geometry, pace: Pace) -> None:
        self._model, self._geometry = model, geometry
        self._program = _compile(model, pace.loading)
        super().__init__(engine_ports(model, geometry))

    @staticmethod
    def interval(model: DecoderModel, geometry: Geometry, pace: Pace) -> int:
        return _compile(model, pace.loading).cycles

    @staticmethod
    def timing(model: DecoderModel, geometry: Geometry, pace: Pace) -> EngineTiming:
        program = _compile(model, pace.loading)
        words = np.array(program.emitting) + _DATAPATH_LATENCY
        if not program.systematic:
            words = Transform.departures(words, *_blocks(program))
        words = Gather.departures(words, model.code.mask, program.lanes, geometry.payload_bits)
        return EngineTiming(starting=1, words=words)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        code, program = self._model.code, self._program
        valid, word = self._decode(m)
        if not code.systematic:
            valid, word = through(m, "transform", Transform(*_blocks(program)), valid, word)
        m.submodules.gather = gather = Gather(code.mask, program.lanes, self._geometry.payload_bits)
        m.d.comb += [gather.i.valid.eq(valid), gather.i.data.eq(word), self.last.eq(gather.last)]
        wiring.connect(m, gather.o, wiring.flipped(self.o))
        return m

    def _decode(self, m: Module) -> tuple[Value, Value]:
        model, program = self._model, self._program
        schedule = model.schedule
        m.submodules.sequencer = sequencer = Sequencer(microcode(program))
        m.submodules.input = buffer = InputBuffer(
            model.code.matching, model.lanes, recovered_bits(model)
        )
        wiring.connect(m, wiring.flipped(self.i), buffer.i)
        m.d.comb += [
            sequencer.can_start.eq(buffer.waiting & self.has_room),
            self.reserve.eq(sequencer.start),
            buffer.start.eq(sequencer.start),
            buffer.release.eq(sequencer.release),
            buffer.word.eq(sequencer.operation.word),
        ]

        stages = ScControls(m, program, sequencer.operation)
        channel = buffer.halves(m, sequencer.operation.word, schedule.internal_bits - 1)
        store = LlrStore(m, program, stages, schedule.internal_bits, channel)
        sums = PartialSums(m, program, stages, store).word
        result = llr.f_or_g(m, store.a, store.b, sums, schedule.internal_bits - 1, stages.is_g())
        m.d.comb += store.result.eq(result.pack())
        return delayed(m, sequencer.operation.emit, "emit", 3, reset=True), delayed(m, sums, "bits")


def _compile(model: DecoderModel, loading: int) -> ScProgram:
    # No step has more than N/2 results, so further elements would idle.
    elements = processing_elements(model.lanes, model.code.size)
    return ScProgram(model.schedule.root, elements, model.code.systematic, loading)


def _blocks(program: ScProgram) -> tuple[int, int, int]:
    return program.lanes, program.words(program.root.level), program.last_block
