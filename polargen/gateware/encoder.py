"""The encoder core."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from amaranth import Cat, Const, EnableInserter, Module, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ..codes.polar import PolarCode, require_code
from ..decoding.geometry import Geometry, checked_width
from ..limits import MAX_TAG_BITS, checked_count
from ..ports import FrameSize, Interface
from .core import StreamCore, about_core, in_whole_bytes
from .lib.code_tables import ONE_CODE, CodeSource
from .lib.crc import CrcAppender
from .lib.framing import Framer
from .lib.labels import admit, give_tagged, tag_keepers
from .lib.logic import bits_to_int, delayed, wire
from .lib.matching import Repeater, Trimmer
from .lib.naming import block, noted
from .lib.packing import Scatter
from .lib.phrases import several
from .lib.reversal import BitReverser
from .lib.stage import Chain, Queue, Stage, Times, beats_for, chained, departures, regrouping
from .lib.stream import (
    SKID_LATENCY,
    beat_layout,
    connect,
    new_stream,
    skid_buffered,
    through,
    word_flow,
)
from .lib.transform import Transform

# Extra words in a queue, since a place that is freed takes a few clocks to be filled again.
_QUEUE_SLACK = 4


class Encoder(StreamCore):
    """Encodes packed messages as `code.encode` does, `lanes` code bits a clock.

    Ports, in the `sync` domain, as `interface` describes them:

    - `s_axis`, a stream in: `data` has `input_per_beat` message bits, and `last` ends a frame.
    - `m_axis`, a stream out: `data` has `output_per_beat` code bits, and `last` ends a frame.
    - `framing_error`, a bit out: it pulses for a misplaced or missing `last`.

    With `tag_bits`, both streams have an `id`. A frame leaves with the one from its first beat.

    `data` has the first bit lowest, and is padded to whole bytes. With no stalls a frame takes
    `interval_cycles`, and its last beat leaves `latency_cycles` after its first came in.

    >>> encoder = Encoder(PolarCode(4, range(8, 16)), lanes=4)
    >>> encoder.output_per_beat, encoder.interval_cycles
    (4, 4)
    >>> encoder.m_axis.payload.shape()
    StructLayout({'data': 8, 'last': 1})
    """

    def __init__(
        self,
        code: PolarCode,
        *,
        lanes: int | None = None,
        arch: str = "semi-parallel",
        message_bits_per_beat: int | None = None,
        code_bits_per_beat: int | None = None,
        tag_bits: int | None = None,
    ) -> None:
        require_code(code)
        self.tag_bits = checked_count("tag_bits", tag_bits, MAX_TAG_BITS)
        self.sizes = FrameSize(code.k), FrameSize(code.length)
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
        self.latency_cycles = int(self.departures(np.arange(self._beats_in))[-1])
        widths = in_whole_bytes(self.input_per_beat), in_whole_bytes(self.output_per_beat)
        super().__init__(Interface.of_frames(*widths, tag_bits=self.tag_bits))
        self._describe()

    def departures(self, arrivals: Times) -> Times:
        """When the beats of a lone frame leave."""
        payload = departures(self._inlet, Framer.latency + arrivals)
        burst = EncoderPipeline.departures(payload, self._code, self._geometry) + SKID_LATENCY
        return departures(self._outlet, burst)

    def _make_inlet(self) -> Chain:
        code, geometry, bits = self._code, self._geometry, self._geometry.message_bits
        chain = regrouping("input", code.k, self.input_per_beat, bits)
        if self.input_per_beat < bits < code.k:
            purpose = "since a codeword's end takes message bits faster than the port gives them"
            words = beats_for(code.k, bits) + _QUEUE_SLACK
            chain["input_queue"] = Queue(bits, words, purpose=purpose)
        if code.crc:
            chain["crc_appender"] = CrcAppender(code.crc, code.k, bits, geometry.payload_bits)
        return chain

    def _make_outlet(self) -> Chain:
        code, geometry = self._code, self._geometry
        chain: dict[str, Stage] = {}
        if waiting := self._words_to_queue():
            purpose = "since the pipeline gives a codeword in one burst, and the port is slower"
            chain["output_queue"] = Queue(geometry.code_bits, waiting, purpose=purpose)
        if code.rate_matching == "repeat" and not geometry.unrolled:
            chain["repeater"] = Repeater(code.matching, geometry.lanes)
        return chain | regrouping("output", code.length, geometry.code_bits, self.output_per_beat)

    def _words_to_queue(self) -> int:
        """Enough words that the slower of the pipeline and the port never has to wait."""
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
        # The queue feeds the port in the gap between two bursts, once the last word has been sent.
        uncovered = supply - burst - (demand - (burst - 1) * clocks_a_word)
        return beats_for(uncovered + _QUEUE_SLACK, clocks_a_word) if uncovered >= 0 else 0

    def elaborate(self, platform: object) -> Module:
        m = Module()
        geometry, bits = self._geometry, self.input_per_beat
        m.submodules.framer = framer = Framer(self._beats_in, bits)
        tags = tag_keepers(self.tag_bits)
        admit(m, self.s_axis, framer, self.s_axis.payload.data[:bits], tags)
        payload = chained(m, framer.o, self._inlet)
        coded = new_stream(beat_layout(geometry.code_bits), "coded")
        pipeline = EncoderPipeline([self._code], geometry, ONE_CODE)
        # The skid buffer's `ready` is a flip-flop, so it can enable every register of the pipeline.
        enable = wire(m, coded.ready, "clock_enable", "Low while the output is stalled.")
        m.submodules.pipeline = EnableInserter(enable)(pipeline)
        leaving = skid_buffered(m, coded, "skid", reset=True)  # A port shows no X after a reset.
        frames = beats_for(self.latency_cycles, self.interval_cycles)
        give_tagged(m, chained(m, leaving, self._outlet), self.m_axis, tags, frames)
        m.d.comb += [
            self.framing_error.eq(framer.error),
            pipeline.i.valid.eq(payload.valid),
            pipeline.i.payload.eq(payload.payload.data),
            payload.ready.eq(pipeline.i.ready & enable),
            coded.valid.eq(pipeline.o.valid),
            coded.payload.eq(Cat(pipeline.o.data, pipeline.last)),
        ]
        return m

    def _describe(self) -> None:
        """For a reader of the Verilog."""
        for port, count, item in (
            (self.s_axis, self.input_per_beat, "message bit"),
            (self.m_axis, self.output_per_beat, "code bit"),
        ):
            noted(port.payload, data=f"{several(count, item)}, the first lowest.")
        opening = f"""Encodes messages of {several(self._code.k, "bit")} into frames of
            {several(self._code.length, "code bit")}."""
        instances = ["framer", *self._inlet, "pipeline", "skid", *self._outlet]
        if self.tag_bits:
            instances = ["labeller", *instances, "tags"]
        self.about = about_core(opening, instances, self.interval_cycles, self.latency_cycles)


def _trims(code: PolarCode, geometry: Geometry) -> bool:
    return code.length < code.size and not geometry.unrolled


class EncoderPipeline(wiring.Component):
    """Words of the payload to words of code bits."""

    def __init__(self, codes: Sequence[PolarCode], geometry: Geometry, source: CodeSource) -> None:
        """The `codes` differ only in their frozen sets."""
        code, self._masks = codes[0], [each.mask for each in codes]
        self._code, self._geometry, self._source = code, geometry, source
        super().__init__(
            {
                "i": In(stream.Signature(geometry.payload_bits)),
                "o": Out(word_flow(geometry.code_bits)),
                "last": Out(1),
            }
        )
        noted(self.last, "With o_valid: this word ends the frame.")
        self.about = f"""Turns each message{" and its CRC" * bool(code.crc)} into a polar codeword,
            {several(geometry.lanes, "bit")} a clock.

            A codeword leaves in one burst, since its first bit depends on all of the message. No
            stage has a handshake of its own: clock_enable stalls them all at once."""
        if geometry.unrolled:
            self.about += """ The message is wired straight to the information positions of the
                transform's input, and the frozen positions are 0."""
        if geometry.unrolled and code.rate_matching:
            self.about += f""" The frame is {code.length} bits of the codeword, from bit
                {code.matching.first} on{", going round" * (code.length > code.size)}."""

    @staticmethod
    def departures(arrivals: Times, code: PolarCode, geometry: Geometry) -> Times:
        """A frame leaves in one burst, since its first bit depends on all of the payload."""
        lanes, words = geometry.lanes, geometry.words
        if not geometry.unrolled:
            arrivals = Scatter.departures(arrivals, code.mask, lanes, geometry.payload_bits)
        times = Transform.departures(arrivals, lanes, words, short_paths=geometry.short_paths)
        if code.systematic:
            times = Transform.departures(times + 1, lanes, words, short_paths=geometry.short_paths)
        if code.bit_reversed:
            times = times + BitReverser.latency_of(words)
        return Trimmer.departures(times, code.matching, lanes) if _trims(code, geometry) else times

    def elaborate(self, platform: object) -> Module:
        m = Module()
        lanes, words = self._geometry.lanes, self._geometry.words
        transform = partial(Transform, lanes, words, short_paths=self._geometry.short_paths)
        valid, word = through(m, "transform", transform(), *self._scatter(m))
        if self._code.systematic:
            valid, word = self._refreeze(m, valid, word)
            valid, word = through(m, "retransform", transform(), valid, word)
        if self._code.bit_reversed:
            valid, word = through(m, "reverser", BitReverser(lanes, words), valid, word)
        if _trims(self._code, self._geometry):
            trimmer = Trimmer(self._code.matching, lanes)
            valid, word = through(m, "trimmer", trimmer, valid, word)
            m.d.comb += [self.o.valid.eq(valid), self.o.data.eq(word), self.last.eq(trimmer.last)]
            return m
        if self._geometry.unrolled and self._code.rate_matching:
            word = word.replicate(self._code.matching.most_copies)[self._code.matching.first :]
        m.d.comb += [self.o.valid.eq(valid), self.o.data.eq(word), self.last.eq(1)]
        if words > 1:
            index = Signal(range(words), name="word_index")
            m.d.comb += self.last.eq(index.all())
            with m.If(valid):
                m.d.sync += index.eq(index + 1)
        return m

    def _scatter(self, m: Module) -> tuple[Value, Value]:
        geometry, mask = self._geometry, self._code.mask
        if geometry.unrolled:
            message = iter(self.i.payload)
            m.d.comb += self.i.ready.eq(1)
            return self.i.valid, Cat(next(message) if used else Const(0, 1) for used in mask)
        scatter = Scatter(self._masks, geometry.lanes, geometry.payload_bits, self._source)
        m.submodules.scatter = scatter
        connect(m, self.i, scatter.i)
        return scatter.o.valid, scatter.o.data

    def _refreeze(self, parent: Module, valid: Value, word: Value) -> tuple[Value, Value]:
        about = """Clears the frozen positions between the two transforms of systematic encoding.

            The second transform then gives a codeword in which the message itself stands at the
            information positions. Latency: 1 clock."""
        m = block(parent, "refreezer", about)
        lanes = self._geometry.lanes
        rows = [[{"keep": bits_to_int(row)} for row in x.reshape(-1, lanes)] for x in self._masks]
        keep = Const(rows[0][0]["keep"], lanes)
        if self._geometry.words > 1:
            layout, about = data.StructLayout({"keep": lanes}), "Each word's information positions."
            m.submodules.masks = table = self._source.table(layout, rows, about)
            m.d.comb += table.o.ready.eq(valid)
            keep = table.o.payload.keep
        return delayed(m, valid, "refrozen_valid", reset=True), delayed(m, word & keep, "refrozen")
