"""What the decoder core asks of an architecture.

An engine is made from a `Workload`. It has the static methods `interval` and `timing`, of one of
its models, the geometry and that model's `Pace`. All but the unrolled one also have `last_piece`.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from amaranth import Module, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ..codes.polar import PolarCode
from ..decoding.geometry import Geometry, processing_elements
from ..decoding.interface import DecoderModel
from .lib.code_tables import ONE_CODE, CodeSource
from .lib.input_buffer import InputBuffer
from .lib.matching import recovered_bits
from .lib.naming import noted
from .lib.packing import Gather
from .lib.phrases import packing_of
from .lib.sequencer import Microcode, Sequencer
from .lib.stage import Times
from .lib.stream import connect, through, word_flow
from .lib.transform import Transform


class EngineTiming(NamedTuple):
    """An engine's delays, in clocks, when nothing stalls it."""

    starting: int  # From a frame's last LLRs to `reserve`.
    words: Times  # From `reserve` to each word of the payload.
    deciding: int = 0  # From `has_room` to `reserve`.
    waiting: int = 2  # In frames: the most that it can take in ahead of `reserve`.
    jitter: int = 0  # The most that a frame of a steady source waits for its turn to start.


class Pace(NamedTuple):
    """The clocks that a frame takes on each port."""

    loading: int
    unloading: int


class Workload(NamedTuple):
    """The codes that an engine decodes. Their models differ only in frozen sets and leaves."""

    models: Sequence[DecoderModel]
    geometry: Geometry
    paces: Sequence[Pace]
    codes: CodeSource = ONE_CODE
    attempts: CodeSource | None = None  # If the model has retries: the number of each.


def engine_ports(model: DecoderModel, geometry: Geometry) -> wiring.Signature:
    """An engine takes bit-sliced words of LLRs on `i`, and gives the payload's words on `o`.

    It pulses `reserve`, which needs `has_room`, as it starts a frame. Nothing can stall it then.

    `decided` has the codeword's words, before the payload is taken from them. They may come in
    pieces: the code bits of the tree's left half, of the next quarter, and so on, ending in two of
    `last_piece` bits. If that is the whole size, they are the codeword itself.
    """
    input_bits = model.schedule.llr_bits if geometry.unrolled else recovered_bits(model)
    return wiring.Signature(
        {
            "i": In(stream.Signature(geometry.code_bits * input_bits)),
            "has_room": In(1),
            "reserve": Out(1),
            "o": Out(word_flow(geometry.payload_bits)),
            "last": Out(1),
            "decided": Out(word_flow(decided_lanes(model, geometry))),
        }
    )


def decided_lanes(model: DecoderModel, geometry: Geometry) -> int:
    """An unrolled engine gives the whole frame, as it was sent."""
    code = model.code
    return code.length if geometry.unrolled else processing_elements(geometry.lanes, code.size)


def run_program(
    m: Module, engine: wiring.Component, work: Workload, microcode: Microcode
) -> tuple[data.View, InputBuffer]:
    """The head of a semi-parallel engine: each frame is stored, and the program is run on it.

    Returns the sequencer's operation, and the buffer, whose `word` is the caller's to drive.
    """
    model = work.models[0]
    m.submodules.sequencer = sequencer = Sequencer(microcode, work.codes)
    m.submodules.input_buffer = buffer = InputBuffer(
        model.code.matching, model.lanes, recovered_bits(model)
    )
    connect(m, engine.i, buffer.i)
    noted(engine.i.payload, packing_of(model.lanes, recovered_bits(model)))
    noted(engine.has_room, "The output has room for another frame.")
    noted(engine.reserve, "Pulses as a frame starts, to claim that room.")
    m.d.comb += [
        sequencer.can_start.eq(buffer.waiting & engine.has_room),
        engine.reserve.eq(sequencer.start),
        buffer.start.eq(sequencer.start),
        buffer.done_reading.eq(sequencer.done_reading),
    ]
    return sequencer.operation, buffer


class PayloadExtractor(NamedTuple):
    """The tail of an engine: from words of decided code bits to packed words of the payload.

    Unless the code is systematic, a `Transform` of this shape first turns the code bits into u.
    """

    code: PolarCode
    geometry: Geometry
    lanes: int
    words: int
    last_block: int | None = None

    @property
    def last_piece(self) -> int:
        words = self.last_block or self.words
        return self.code.size if self.code.systematic else words * self.lanes

    def departures(self, arrivals: Times) -> Times:
        shape, short_paths = (self.lanes, self.words, self.last_block), self.geometry.short_paths
        if not self.code.systematic:
            runs = arrivals.reshape(-1, self.words)
            arrivals = np.concatenate(
                [Transform.departures(run, *shape, short_paths=short_paths) for run in runs]
            )
        return Gather.departures(arrivals, self.code.mask, self.lanes, self.geometry.payload_bits)


def extract_payload(
    m: Module,
    engine: wiring.Component,
    tails: Sequence[PayloadExtractor],
    codes: CodeSource,
    valid: Value,
    word: Value,
) -> None:
    """Drive the engine's `o` and `last` from this flow of decided words. Each code has a tail."""
    code, geometry, lanes, words, _ = tails[0]
    m.d.comb += [engine.decided.valid.eq(valid), engine.decided.data.eq(word)]
    if not code.systematic:
        blocks = [tail.last_block for tail in tails if tail.last_block]
        transform = Transform(lanes, words, blocks, codes, short_paths=geometry.short_paths)
        valid, word = through(m, "transform", transform, valid, word)
    gather = Gather([tail.code.mask for tail in tails], lanes, geometry.payload_bits, codes)
    valid, word = through(m, "gather", gather, valid, word)
    payload = "the message and its CRC" if code.crc else "the message"
    noted(engine.o.data, f"A word of {payload}, the first bit lowest.")
    noted(engine.last, "With o_valid: the frame's last word.")
    m.d.comb += [engine.o.valid.eq(valid), engine.o.data.eq(word), engine.last.eq(gather.last)]
