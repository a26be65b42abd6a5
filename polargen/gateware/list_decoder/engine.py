"""The list decoder from framed LLRs to packed words of the winner's payload."""

import numpy as np
from amaranth import Module, Value
from amaranth.lib import wiring

from ...decoding.geometry import Geometry, processing_elements
from ...decoding.interface import DecoderModel
from ...decoding.list_decoder import ListDecoder
from ..engine import (
    EngineTiming,
    Pace,
    PayloadExtractor,
    Workload,
    engine_ports,
    extract_payload,
    run_program,
)
from .datapath import ListWidths, datapath
from .pointers import BankPointers
from .program import PIPELINES, ListControls, ListProgram, dimensions_for, list_microcode
from .readout import READOUT_LATENCY, passing, read_out, winner
from .slots import PathSlots

# The clocks from `start` to the first step executing.
_FETCH_LATENCY = 3


class ListEngine(wiring.Component):
    """A list decoder: it follows several paths through the code's tree, all in lockstep.

    Each path lives in a slot, and each unit below has a module for each slot. At a fork each path
    offers a twin, which has one choice flipped, and a twin that survives takes the slot of a path
    that does not. A path's metric adds up the magnitudes of the LLRs that its bits go against.

    The sequencer runs the program of the frame's code. Each step reads operands from llr_banks,
    forms f or g in the elements, and stores the result. The leaves unit turns a leaf's LLRs into
    bits and prices its forks, the sorter picks the survivors by their metrics, and the partial sums
    feed the bits back to g. The winner is read out while the next frame is decoded.
    """

    def __init__(self, work: Workload) -> None:
        self._work = work
        self._models = [model for model in work.models if isinstance(model, ListDecoder)]
        self._programs = list(map(_compile, self._models, (pace.loading for pace in work.paces)))
        super().__init__(engine_ports(work.models[0], work.geometry))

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
        m, work = Module(), self._work
        # A last leaf that is longer than a word is frozen, and zeros may be cut into any blocks.
        finest = min(self._programs, key=lambda program: program.final_level)
        tails = [_tail(model, work.geometry, finest) for model in work.models]
        extract_payload(m, self, tails, work.codes, *self._decode(m, finest.final_level))
        return m

    def _decode(self, m: Module, final_level: int) -> tuple[Value, Value]:
        models, model = self._models, self._models[0]
        bits, forks = model.schedule.internal_bits, max(max(each.forks) for each in models)
        operation, buffer = run_program(m, self, self._work, list_microcode(self._programs))
        m.d.comb += buffer.word.eq(~operation.word)
        controls = ListControls(m, dimensions_for(self._programs), operation)
        slots = PathSlots(m, controls, model.list_size, model.keep_sc_path)
        pointers = BankPointers(slots)
        channel = buffer.halves(m, buffer.word, bits - 1)
        paths = datapath(slots, pointers, channel, ListWidths(bits, model.path_metric_bits, forks))
        passed = passing(slots, models, self._work.codes, paths.leaf_bits)
        chosen = winner(slots, passed, paths.order)
        return read_out(slots, pointers, paths.sums, chosen, final_level)


def _compile(model: ListDecoder, loading: int) -> ListProgram:
    elements = processing_elements(model.lanes, model.code.size)
    pipeline = PIPELINES[model.list_size]
    return ListProgram(model.plan, elements, pipeline, model.code.systematic, loading)


def _tail(model: DecoderModel, geometry: Geometry, program: ListProgram) -> PayloadExtractor:
    words, last_block = program.words(program.top), program.words(program.final_level)
    return PayloadExtractor(model.code, geometry, program.lanes, words, last_block)
