"""The list decoder from framed LLRs to packed words of the winner's payload."""

from typing import Any

import numpy as np
from amaranth import Module, Value
from amaranth.lib import wiring

from ...decoding.geometry import Geometry, processing_elements
from ...decoding.list_decoder import ListDecoder
from ..engine import EngineTiming, Pace, engine_ports
from ..lib.input_buffer import InputBuffer
from ..lib.matching import recovered_bits
from ..lib.packing import Gather
from ..lib.sequencer import Sequencer
from ..lib.stream import through
from ..lib.transform import Transform
from .controls import ListControls
from .datapath import Widths, datapath
from .program import PIPELINES, ListProgram
from .readout import READOUT_LATENCY, passing, read_out, winner
from .slots import Ancestry, PathSlots

# From `start` to the first step executing.
_FETCH_LATENCY = 3


class ListEngine(wiring.Component):
    def __init__(self, model: ListDecoder, geometry: Geometry, pace: Pace) -> None:
        self._model, self._geometry = model, geometry
        self._program = _compile(model, pace.loading)
        super().__init__(engine_ports(model, geometry))

    @staticmethod
    def interval(model: ListDecoder, geometry: Geometry, pace: Pace) -> int:
        return _compile(model, pace.loading).cycles

    @staticmethod
    def timing(model: ListDecoder, geometry: Geometry, pace: Pace) -> EngineTiming:
        program = _compile(model, pace.loading)
        first = _FETCH_LATENCY + program.finishing + READOUT_LATENCY
        words = first + np.arange(program.words(program.top))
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
        model, program, bits = self._model, self._program, self._model.schedule.internal_bits
        m.submodules.sequencer = sequencer = Sequencer(program.microcode)
        m.submodules.input = buffer = InputBuffer(
            model.code.matching, model.lanes, recovered_bits(model)
        )
        wiring.connect(m, wiring.flipped(self.i), buffer.i)
        m.d.comb += [
            sequencer.can_start.eq(buffer.waiting & self.has_room),
            self.reserve.eq(sequencer.start),
            buffer.start.eq(sequencer.start),
            buffer.release.eq(sequencer.release),
            buffer.word.eq(~sequencer.operation.word),
        ]

        controls = ListControls(m, program.dimensions, sequencer.operation)
        slots = PathSlots(m, model.list_size, model.keep_sc_path)
        ancestry = Ancestry(m, slots, controls)
        channel = buffer.halves(m, buffer.word, bits - 1)
        widths = Widths(bits, model.path_metric_bits, max(model.forks))
        leaf_bits, sums, order = datapath(m, slots, controls, ancestry, channel, widths)
        passed = passing(m, slots, controls, model.code, model.schedule.root, leaf_bits)
        chosen = winner(m, slots, passed, order)
        return read_out(m, slots, controls, ancestry, sums, chosen, program.final_level)


def _compile(model: ListDecoder, loading: int) -> ListProgram:
    elements = processing_elements(model.lanes, model.code.size)
    pipeline = PIPELINES[model.list_size]
    return ListProgram(model.plan, elements, pipeline, model.code.systematic, loading)


def _blocks(program: ListProgram) -> tuple[int, int, int]:
    return program.lanes, program.words(program.top), program.words(program.final_level)
