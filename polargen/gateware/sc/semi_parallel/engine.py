"""The semi-parallel decoder from framed LLRs to packed words of the payload."""

import numpy as np
from amaranth import Module, Value
from amaranth.lib import wiring

from ....decoding.geometry import Geometry, processing_elements
from ....decoding.interface import DecoderModel
from ...engine import EngineTiming, Pace, PayloadExtractor, engine_ports, run_program
from ...lib import llr
from ...lib.logic import delayed
from .datapath import LlrStore, PartialSums
from .program import ScControls, ScProgram, microcode

# The clocks from `start` to the first step's partial sums: address, fetch, execute, register.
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
        return EngineTiming(starting=1, words=_tail(model, geometry, program).departures(words))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        _tail(self._model, self._geometry, self._program).add(m, self, *self._decode(m))
        return m

    def _decode(self, m: Module) -> tuple[Value, Value]:
        model, program = self._model, self._program
        schedule = model.schedule
        operation, buffer = run_program(m, self, model, microcode(program))
        m.d.comb += buffer.word.eq(operation.word)
        controls = ScControls(m, program, operation)
        channel = buffer.halves(m, operation.word, schedule.internal_bits - 1)
        store = LlrStore(m, program, controls, schedule.internal_bits, channel)
        sums = PartialSums(m, program, controls, store).word
        result = llr.f_or_g(m, store.a, store.b, sums, schedule.internal_bits - 1, controls.is_g())
        m.d.comb += store.result.eq(result.pack())
        return delayed(m, operation.emit, "emit", 3, reset=True), delayed(m, sums, "bits")


def _compile(model: DecoderModel, loading: int) -> ScProgram:
    # No step has more than N/2 results, so further elements would idle.
    elements = processing_elements(model.lanes, model.code.size)
    return ScProgram(model.schedule.root, elements, model.code.systematic, loading)


def _tail(model: DecoderModel, geometry: Geometry, program: ScProgram) -> PayloadExtractor:
    words, last_block = program.words(program.root.level), program.last_block
    return PayloadExtractor(model.code, geometry, program.lanes, words, last_block)
