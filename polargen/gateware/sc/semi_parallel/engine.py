"""The semi-parallel decoder from framed LLRs to packed words of the payload."""

import numpy as np
from amaranth import Module, Value
from amaranth.lib import wiring

from ....decoding.geometry import Geometry, processing_elements
from ....decoding.interface import DecoderModel
from ...engine import (
    EngineTiming,
    Pace,
    PayloadExtractor,
    Workload,
    engine_ports,
    extract_payload,
    run_program,
)
from ...lib import llr
from .datapath import LlrStore, PartialSums
from .program import ScControls, ScProgram, all_steps, microcode

# The clocks from `start` to the first step's partial sums: address, fetch, execute, register.
_DATAPATH_LATENCY = 4

_ABOUT = """Decodes one frame at a time by successive cancellation, every {cycles} clocks.

The code is a binary tree, whose root is the frame's {size} LLRs. A node of level n has 2^n LLRs,
and each child has half as many. The left child's come from the parent's by the function f. Once
the left child's code bits are known, as the partial sums, the right child's come by g. The tree
ends in leaves, whose bits are simple enough to decide at once.

The input_buffer collects a frame, and the sequencer then runs {program}. In
each clock the llr_store gives two words of a parent, and the processing elements form one word of
a child, which is stored. A word has a lane for each element, of which there are {lanes}. For g, the
leaves are decided and the partial_sum_store completes their bits, all at once. This loop, from a
node's register through a leaf and g back into the llr_store, must fit in one clock. It usually
limits the clock rate.

{output} Then gather drops the frozen positions, and packs the rest.

{llrs}"""
_CODEWORD = "The last step's partial sums are the codeword, which holds the message."
_PIECES = """The leaves give code bits, not message bits. The g steps down the tree's right edge
have as their partial sums the code bits of its left half, of the next quarter, and so on. The
encoder's transform is its own inverse, so applying it to those recovers the encoder's input."""


class SemiParallelEngine(wiring.Component):
    def __init__(self, work: Workload) -> None:
        self._work, model = work, work.models[0]
        self._programs = list(map(_compile, work.models, (pace.loading for pace in work.paces)))
        cycles = sorted({program.cycles for program in self._programs})
        self.about = _ABOUT.format(
            cycles=f"{cycles[0]} to {cycles[-1]}" if cycles[1:] else cycles[0],
            program="its code's program" if work.models[1:] else "the same program for every frame",
            size=model.code.size,
            lanes=self._programs[0].lanes,
            output=_CODEWORD if model.code.systematic else _PIECES,
            llrs=llr.BIT_SLICED,
        )
        super().__init__(engine_ports(model, work.geometry))

    @staticmethod
    def interval(model: DecoderModel, geometry: Geometry, pace: Pace) -> int:
        return _compile(model, pace.loading).cycles

    @staticmethod
    def timing(model: DecoderModel, geometry: Geometry, pace: Pace) -> EngineTiming:
        program = _compile(model, pace.loading)
        words = np.array(program.emitting) + _DATAPATH_LATENCY
        return EngineTiming(starting=1, words=_tail(model, geometry, program).departures(words))

    @staticmethod
    def last_piece(model: DecoderModel, geometry: Geometry, pace: Pace) -> int:
        return _tail(model, geometry, _compile(model, pace.loading)).last_piece

    def elaborate(self, platform: object) -> Module:
        m, work = Module(), self._work
        pairs = zip(work.models, self._programs, strict=True)
        tails = [_tail(model, work.geometry, program) for model, program in pairs]
        extract_payload(m, self, tails, work.codes, *self._decode(m))
        return m

    def _decode(self, m: Module) -> tuple[Value, Value]:
        program, bits = all_steps(self._programs), self._work.models[0].schedule.internal_bits
        operation, buffer = run_program(m, self, self._work, microcode(self._programs))
        m.d.comb += buffer.word.eq(operation.word)
        controls = ScControls(m, program, operation)
        channel = buffer.halves(m, operation.word, bits - 1)
        store = LlrStore(m, program, controls, bits, channel)
        sums = PartialSums(m, program, controls, store)
        result = llr.f_or_g(m, store.a, store.b, sums.word, bits - 1, controls.is_g())
        m.d.comb += store.result.eq(result.pack())
        return sums.is_decided, sums.decided


def _compile(model: DecoderModel, loading: int) -> ScProgram:
    # No step has more than N/2 results, so further elements would idle.
    elements = processing_elements(model.lanes, model.code.size)
    return ScProgram(model.schedule.root, elements, model.code.systematic, loading)


def _tail(model: DecoderModel, geometry: Geometry, program: ScProgram) -> PayloadExtractor:
    words, last_block = program.words(program.root.level), program.last_block
    return PayloadExtractor(model.code, geometry, program.lanes, words, last_block)
