"""The decoder core."""

from typing import Any

import numpy as np
from amaranth import Const, EnableInserter, Module, Value
from amaranth.lib import wiring

from ..codes.matching import RateMatching
from ..codes.polar import PolarCode
from ..decoding.geometry import Geometry, checked_width, require_list_architecture
from ..decoding.interface import DecoderModel
from ..errors import InputError
from ..limits import MAX_TAG_BITS, checked_count, require_type
from ..ports import FRAME_FAILED, FrameSize, Interface
from ..status import StatusLayout
from .core import ROLES, StreamCore, about_core, in_whole_bytes
from .corrections import Comparing
from .engine import EngineTiming, Pace, Workload, decided_lanes
from .lib.crc import CrcChecker
from .lib.evidence import EvidenceCounter
from .lib.framing import DeepQueue, Framer, MessageQueue, Saturator
from .lib.labels import admit, give_tagged, tag_keepers
from .lib.logic import wire
from .lib.matching import Aligner, Combiner
from .lib.naming import noted
from .lib.phrases import several
from .lib.reversal import BitReverser
from .lib.stage import (
    Chain,
    Narrower,
    Stage,
    Times,
    Widener,
    beats_for,
    chained,
    departures,
    regrouping,
)
from .lib.stream import Stream, beat_layout, connect, through, transfers
from .list_decoder.engine import ListEngine
from .retries.timing import SlotTiming
from .sc.pipelined.engine import PipelinedEngine
from .sc.semi_parallel.engine import SemiParallelEngine
from .sc.unrolled import UnrolledEngine
from .status import StatusReporter, status_timing

ENGINES: dict[tuple[str, str], Any] = {
    ("sc", "semi-parallel"): SemiParallelEngine,
    ("sc", "pipelined"): PipelinedEngine,
    ("sc", "unrolled"): UnrolledEngine,
    ("list", "semi-parallel"): ListEngine,
    ("retries", "pipelined"): SlotTiming,  # Only for its interval. retries/ has the core.
}
# Each of the inlet's three stages holds a word, and the reverser up to four short frames.
_FRAMES_BEFORE_ENGINE = 7


def pace_of(code: PolarCode, geometry: Geometry, llrs_per_beat: int, bits_per_beat: int) -> Pace:
    return Pace(
        loading=beats_for(code.length, min(llrs_per_beat, geometry.code_bits)),
        unloading=beats_for(code.k, min(bits_per_beat, geometry.message_bits)),
    )


def interval_of(model: DecoderModel, arch: str, pace: Pace) -> int:
    geometry = Geometry.checked(model.code, model.lanes, arch)
    return max(ENGINES[model.kind, arch].interval(model, geometry, pace), *pace)


class Decoder(StreamCore):
    """Decodes frames exactly as `model.decode_checked` does.

    Ports, in the `sync` domain, as `interface` describes them:

    - `s_axis`, a stream in: `data` has `input_per_beat` LLRs, a two's complement byte each (or a
      bit each, for hard input), and `last` ends a frame.
    - `m_axis`, a stream out: `data` has `output_per_beat` message bits, and `last` ends a frame.
      With a CRC there is also `user`. It is 1 on the last beat of a frame that failed the CRC, or
      had fewer than `model.min_nonzero_llrs` LLRs that were not zero.
    - `m_axis_status`, a stream out, with `status`: a beat for each frame, with the fields of
      `model.decode_with_status`, `framing_error`, and any `tag`.
    - `framing_error`, a bit out: it pulses for a misplaced or missing `last`.

    With `tag_bits`, `s_axis` and `m_axis` have an `id`. A frame leaves with that of its first beat.

    `data` has the first item lowest, and is padded to whole bytes. With no stalls a frame takes
    `interval_cycles`, and a lone frame's last beat leaves `latency_cycles` after its first came in.

    >>> from polargen import FixedPointDecoder
    >>> code = PolarCode(5, range(16, 32), crc="crc6")
    >>> decoder = Decoder(FixedPointDecoder.for_code(code, llr_bits=3, internal_bits=4, lanes=4))
    >>> decoder.s_axis.payload.shape()
    StructLayout({'data': 32, 'last': 1})
    >>> decoder.m_axis.payload.shape()
    StructLayout({'data': 8, 'last': 1, 'user': 1})
    """

    _roles, _user = ROLES, FRAME_FAILED
    _queue: type[MessageQueue] = MessageQueue

    def __init__(
        self,
        model: DecoderModel,
        *,
        arch: str = "semi-parallel",
        llrs_per_beat: int | None = None,
        message_bits_per_beat: int | None = None,
        tag_bits: int | None = None,
        status: bool = False,
    ) -> None:
        self._check(model, arch)
        self._model, code = model, model.code
        self._geometry = geometry = Geometry.checked(code, model.lanes, arch)
        self._arch = arch
        self.input_per_beat = checked_width(
            "llrs_per_beat", llrs_per_beat, model.llrs_per_beat(geometry)
        )
        self.output_per_beat = checked_width(
            "message_bits_per_beat", message_bits_per_beat, geometry.message_bits
        )
        self.sizes = FrameSize(code.length, 1 if model.hard_input else 8), FrameSize(code.k)
        self.tag_bits = checked_count("tag_bits", tag_bits, MAX_TAG_BITS)
        self.status = (
            StatusLayout.of(model.status_bits, self.tag_bits) if status else StatusLayout()
        )
        self._input_bits = self.input_per_beat * self.sizes[0].item_bits
        self._inlet = _inlet(model, geometry, self.input_per_beat)
        self._side_band = side_band = [self._user] if code.crc else []
        self._outlet = regrouping(
            "output", code.k, geometry.message_bits, self.output_per_beat, side_band
        )
        self._work_out_timing()
        widths = in_whole_bytes(self._input_bits), in_whole_bytes(self.output_per_beat)
        super().__init__(
            Interface.of_frames(
                *widths, *side_band, tag_bits=self.tag_bits, status=self.status.streams
            )
        )
        self._describe()

    def _check(self, model: DecoderModel, arch: str) -> None:
        require_type("model", model, DecoderModel, "a FixedPointDecoder or a ListDecoder")
        require_list_architecture(model.list_size, arch)
        if model.retries:
            raise InputError("the core for a RetryDecoder is gateware.RetryingDecoder")

    def _work_out_timing(self) -> None:
        code, geometry = self._model.code, self._geometry
        self._engine = ENGINES[self._model.kind, self._arch]
        self._beats = beats_for(code.length, self.input_per_beat)
        self._message_words = beats_for(code.k, geometry.message_bits)
        self._pace = pace_of(code, geometry, self.input_per_beat, self.output_per_beat)
        timing = self._engine.timing(self._model, geometry, self._pace)

        loaded = departures(self._inlet, Framer.latency + np.arange(self._beats))[-1]
        if code.bit_reversed:
            loaded += BitReverser.latency_of(geometry.words)
        given = timing.words
        if code.crc:
            given = CrcChecker.departures(given, self._message_words)
        self.interval_cycles = interval_of(self._model, self._arch, self._pace)
        leaving = self._size_queue(given, timing)
        beats = self._queued_frames * self._message_words
        if geometry.short_paths and DeepQueue.is_needed(geometry.message_bits, beats):
            self._queue = DeepQueue
            leaving = self._size_queue(given, timing)
        self.latency_cycles = int(loaded + timing.starting + leaving)
        self._frames_to_judge = _FRAMES_BEFORE_ENGINE + timing.waiting + self._queued_frames
        self._clocks_to_judge = int(timing.starting + given[-1])
        if self.status:
            self._comparing = self._plan_comparing()
            # A tiny frame that comes just in time can stand in the reverser behind an early one.
            jitter = timing.jitter + code.bit_reversed
            self.status_frames, self.status_latency_cycles = status_timing(
                self._comparing, int(loaded + self._clocks_to_judge), jitter
            )
        # What the interval would be with ports as wide as the datapath.
        unhindered = pace_of(code, geometry, geometry.code_bits, geometry.message_bits)
        self.datapath_cycles = interval_of(self._model, self._arch, unhindered)

    def _plan_comparing(self) -> Comparing:
        """The inputs are taken where they are narrowest, once they lie in their lanes."""
        model, geometry, code = self._model, self._geometry, self._model.code
        lanes, matching = geometry.code_bits, code.matching
        if geometry.unrolled:
            matching = RateMatching((code.length - 1).bit_length(), code.length, "shorten")
            last_piece = matching.size
        else:
            last_piece = self._engine.last_piece(model, geometry, self._pace)
            lanes = lanes if code.bit_reversed else min(lanes, self.input_per_beat)
        sizes = model.schedule.llr_bits, lanes, decided_lanes(model, geometry), last_piece
        plan = Comparing(matching, *sizes, self.interval_cycles)
        if len(plan.steps) > self.interval_cycles:
            raise InputError(
                f"with {model.lanes} lanes and so many repeats, the status would slow the decoder "
                f"down; give --lanes {model.lanes // 2}"
            )
        return plan

    def _size_queue(self, written: Times, timing: EngineTiming) -> int:
        """Size the queue. Returns the clocks from `reserve` until a frame's last beat leaves."""
        leaving = int(departures(self._outlet, self._queue.departures(written))[-1])
        held = leaving + self._queue.turnaround + timing.deciding
        self._queued_frames = beats_for(held, self.interval_cycles)
        return leaving

    def elaborate(self, platform: object) -> Module:
        m = Module()
        model, geometry, code = self._model, self._geometry, self._model.code
        tags, reporter = tag_keepers(self.tag_bits), None
        if self.status:
            reporter = StatusReporter(self.status, self._comparing, self.status_frames)
        framer = self._frame(m, [*tags, reporter.label] if reporter else tags)
        words = chained(m, framer.o, self._inlet)
        engine = self._engine(Workload([model], geometry, [self._pace]))
        into_engine(m, words, engine, model, geometry)

        queue = self._queue(
            beat_layout(geometry.message_bits, self._side_band),
            self._message_words,
            self._queued_frames,
            eager=bool(self._outlet),
        )
        message, verdicts = engine, {"crc_failed": Const(0)}
        if code.crc:
            message = CrcChecker(code.crc, code.k, geometry.payload_bits, geometry.message_bits)
            through(m, "crc_checker", message, engine.o.valid, engine.o.data)
            verdicts = self._verdicts(m, framer.o, message)
            m.d.comb += queue.beat.user.eq(verdicts["crc_failed"])
        m.submodules.queue = queue
        give_tagged(m, chained(m, queue.o, self._outlet), self.m_axis, tags, self._frames_to_judge)
        if reporter:
            m.submodules.reporter = reporter
            inputs = self._aligned(framer.o, engine.i)
            wiring.connect(m, engine.decided, reporter.decided)
            connect(m, reporter.o, self.m_axis_status)
            m.d.comb += [
                reporter.inputs.valid.eq(transfers(inputs)),
                reporter.inputs.data.eq(inputs.payload),
                reporter.verdict.valid.eq(message.o.valid & message.last),
                *(reporter.verdict.data[name].eq(value) for name, value in verdicts.items()),
            ]
        m.d.comb += [
            self.framing_error.eq(framer.error),
            engine.has_room.eq(queue.has_room),
            queue.reserve.eq(engine.reserve),
            queue.write.eq(message.o.valid),
            queue.beat.data.eq(message.o.data),
            queue.beat.last.eq(message.last),
        ]
        return m

    def _aligned(self, framed: Stream, loaded: Stream) -> Stream:
        """The stream of inputs that `_plan_comparing` counts on. Its data lie lowest."""
        if self._geometry.unrolled or self._model.code.bit_reversed:
            return loaded
        stages = [self._inlet[n].o for n in ("input_narrower", "aligner") if n in self._inlet]
        return [framed, *stages][-1]

    def _describe(self) -> None:
        """For a reader of the Verilog."""
        model, code = self._model, self._model.code
        item, each = ("received bit", "") if model.hard_input else ("LLR", " A byte each.")
        noted(
            self.s_axis.payload,
            data=f"{several(self.input_per_beat, item)}, the first lowest.{each}",
        )
        noted(
            self.m_axis.payload,
            data=f"{several(self.output_per_beat, 'message bit')}, the first lowest.",
            user=self._user.meaning.replace("tlast", "m_axis_last") + ".",
        )
        opening = f"""Decodes frames of {several(code.length, item)} into messages of
            {several(code.k, "bit")}, by successive cancellation{self._method()}."""
        if not model.hard_input:
            opening += """ An LLR, or log-likelihood ratio, is positive if its code bit is more
                likely 0, and its magnitude says how sure that is."""
        instances = [
            *["saturator"] * (not model.hard_input),
            *["labeller"] * bool(self.tag_bits or self.status),
            "framer",
            *self._inlet,
            *["reverser"] * code.bit_reversed,
            *self._instances_behind_inlet(),
        ]
        timing = self.interval_cycles, self.latency_cycles
        self.about = about_core(opening, instances, *timing, self._roles)

    def _method(self) -> str:
        """To follow "by successive cancellation"."""
        paths = self._model.list_size
        return f" with a list of {paths} paths" * (paths > 1)

    def _instances_behind_inlet(self) -> list[str]:
        model, code = self._model, self._model.code
        return [
            "engine",
            *["crc_checker"] * bool(code.crc),
            *["evidence"] * bool(code.crc and model.min_nonzero_llrs),
            "queue",
            *self._outlet,
            *["tags"] * bool(self.tag_bits),
            *["reporter"] * bool(self.status),
        ]

    def _frame(self, m: Module, keepers: list[Stream]) -> Framer:
        model, lanes, bits = self._model, self.input_per_beat, self._model.schedule.llr_bits
        beat = saturated_beat(m, self.s_axis.payload.data, lanes, model)
        rigid = self._geometry.short_paths and not (self._inlet or model.code.bit_reversed)
        m.submodules.framer = framer = Framer(self._beats, lanes * bits, rigid=rigid)
        admit(m, self.s_axis, framer, beat, keepers)
        return framer

    def _verdicts(self, m: Module, beats: Stream, checker: CrcChecker) -> dict[str, Value]:
        """By their names in the status."""
        if not self._model.min_nonzero_llrs:
            return {"crc_failed": checker.failed}
        shape = self.input_per_beat, self._frames_to_judge, self._clocks_to_judge
        counter = EvidenceCounter(self._model, *shape, [self._model.min_nonzero_llrs])
        return counter.verdicts(m, beats, checker)


def saturated_beat(m: Module, port: Value, lanes: int, model: DecoderModel) -> Value:
    """The port's LLRs as the decoder stores them."""
    if model.hard_input:
        return port[:lanes]
    m.submodules.saturator = saturator = Saturator(lanes, model.schedule.llr_bits)
    m.d.comb += saturator.i_data.eq(port[: 8 * lanes])
    return saturator.o_data


def into_engine(
    m: Module,
    source: Stream,
    engine: wiring.Component,
    model: DecoderModel,
    geometry: Geometry,
    name: str = "engine",
) -> None:
    """Add the engine behind the `source`, with a reverser between them if the code needs one."""
    sink = engine.i
    if model.code.bit_reversed:
        reverser = BitReverser(geometry.lanes, geometry.words, model.schedule.llr_bits)
        about = "The reverser stands still while its output waits."
        enable = wire(m, sink.ready | ~reverser.o.valid, "clock_enable", about)
        moving = EnableInserter(enable)(reverser)
        valid, word = through(m, "reverser", moving, source.valid, source.payload.data)
        m.d.comb += [source.ready.eq(enable), sink.valid.eq(valid), sink.payload.eq(word)]
    else:
        connect(m, source, sink)
    m.submodules[name] = engine


def _inlet(model: DecoderModel, geometry: Geometry, per_beat: int) -> Chain:
    """From the port's beats to the engine's words. The unrolled engine recovers the rate itself."""
    matching, planes, lanes = model.code.matching, model.schedule.llr_bits, geometry.code_bits
    narrowest = min(per_beat, lanes)
    skipped, shift = divmod(0 if geometry.unrolled else matching.first % lanes, narrowest)
    chain: dict[str, Stage] = {}
    if per_beat > lanes:
        chain["input_narrower"] = Narrower(matching.length, per_beat, lanes, planes)
    if shift:
        chain["aligner"] = Aligner(narrowest, planes, shift)
    if per_beat < lanes:
        chain["input_widener"] = Widener(matching.length, per_beat, lanes, planes, skipped)
    if matching.method == "repeat" and not geometry.unrolled:
        chain["combiner"] = Combiner(model)
    return chain
