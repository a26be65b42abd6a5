"""The list decoder from framed LLRs to packed words of the winner's payload."""

import numpy as np
from amaranth import Module, Value
from amaranth.lib import wiring

from ...decoding.geometry import Geometry, processing_elements
from ...decoding.interface import DecoderModel
from ...decoding.list_decoder import ListDecoder
from ..engine import EngineTiming, Pace, PayloadExtractor, engine_ports, run_program
from .datapath import ListWidths, datapath
from .pointers import BankPointers
from .program import PIPELINES, ListControls, ListProgram
from .readout import READOUT_LATENCY, passing, read_out, winner
from .slots import PathSlots

# The clocks from `start` to the first step executing.
_FETCH_LATENCY = 3


class ListEngine(wiring.Component):
    """A list decoder: it follows several paths through the code's tree, all in lockstep.

    Each path lives in a slot, and each unit below has a module for each slot. At a fork each path
    offers a twin, which has one choice flipped, and a twin that survives takes the slot of a path
    that does not. A path's metric adds up the magnitudes of the LLRs that its bits go against.

    The sequencer runs one program for every frame. Each step reads operands from llr_banks, forms
    f or g in the elements, and stores the result. The leaves unit turns a leaf's LLRs into bits
    and prices its forks, the sorter picks the survivors by their metrics, and the partial sums
    feed the bits back to g. The winner is read out while the next frame is decoded.
    """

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
        return EngineTiming(starting=1, words=_tail(model, geometry, program).departures(words))

    @staticmethod
    def last_piece(model: ListDecoder, geometry: Geometry, pace: Pace) -> int:
        return _tail(model, geometry, _compile(model, pace.loading)).last_piece

    def elaborate(self, platform: object) -> Module:
        m = Module()
        _tail(self._model, self._geometry, self._program).add(m, self, *self._decode(m))
        return m

    def _decode(self, m: Module) -> tuple[Value, Value]:
        model, program, bits = self._model, self._program, self._model.schedule.internal_bits
        operation, buffer = run_program(m, self, model, program.microcode)
        m.d.comb += buffer.word.eq(~operation.word)
        controls = ListControls(m, program.dimensions, operation)
        slots = PathSlots(m, controls, model.list_size, model.keep_sc_path)
        pointers = BankPointers(slots)
        channel = buffer.halves(m, buffer.word, bits - 1)
        widths = ListWidths(bits, model.path_metric_bits, max(model.forks))
        paths = datapath(slots, pointers, channel, widths)
        passed = passing(slots, model.code, model.schedule.root, paths.leaf_bits)
        chosen = winner(slots, passed, paths.order)
        return read_out(slots, pointers, paths.sums, chosen, program.final_level)


def _compile(model: ListDecoder, loading: int) -> ListProgram:
    elements = processing_elements(model.lanes, model.code.size)
    pipeline = PIPELINES[model.list_size]
    return ListProgram(model.plan, elements, pipeline, model.code.systematic, loading)


def _tail(model: DecoderModel, geometry: Geometry, program: ListProgram) -> PayloadExtractor:
    words, last_block = program.words(program.top), program.words(program.final_level)
    return PayloadExtractor(model.code, geometry, program.lanes, words, last_block)
