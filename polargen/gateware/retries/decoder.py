"""The decoder core with retries."""

from typing import Any

import numpy as np
from amaranth import Module, Signal
from amaranth.lib import wiring

from ...decoding.retries.decoder import RetryDecoder
from ...limits import require_choice, require_type
from ...ports import RETRY_VERDICTS
from ..core import ROLES
from ..corrections import Comparing, CorrectionCounter
from ..decoder import Decoder, into_engine, pace_of
from ..engine import Workload
from ..lib.code_tables import CodeFeed
from ..lib.crc import CrcChecker
from ..lib.evidence import EvidenceCounter
from ..lib.framing import Framer
from ..lib.labels import give_tagged, label_layout, tag_keepers
from ..lib.naming import noted
from ..lib.phrases import several
from ..lib.reversal import BitReverser
from ..lib.stage import beats_for, chained, departures
from ..lib.stream import connect, new_stream, queued, through, transfers
from ..sc.pipelined.engine import PipelinedEngine
from .buffers import FrameBuffers
from .reorder import ReorderBuffer, Reordering
from .scheduler import JUDGING, WAKING, RetryScheduler
from .timing import SlotTiming

_FRAMES_LEAVING = 20  # The most that the queues of the outputs can hold.
_ROLES = ROLES | {
    "buffers": "keeps the frame's LLRs, and plays them to the engine for each attempt",
    "scheduler": "chooses, for each slot of the engine, a new frame or a retry",
    "engine": "decodes an attempt, and on a retry takes a few weak decisions the other way",
    "crc_checker": "checks the CRC and removes it. The verdict goes back to the scheduler",
    "corrections": "watches from the side, and counts the inputs that each attempt corrects",
    "reorder": "holds the message until it and all earlier ones are settled",
    "labels": "keeps what the frame's status needs to know of its arrival",
}


class RetryingDecoder(Decoder):
    """Decodes frames as a `RetryDecoder` does, but for those that it marks as cut short.

    Its ports are those of a `Decoder`, but `m_axis` has a `user` of two bits. On a frame's last
    beat, bit 0 says that it failed, and bit 1 that there was no room or no time for all its
    retries. It then has the message of its first attempt. By default a beat of `s_axis` has half as
    many LLRs as there are lanes.

    A frame that passes at once takes `latency_cycles` if it is alone. While the outputs are ready,
    a frame that comes with no gaps never takes longer than `worst_latency_cycles`.

    >>> from polargen import PolarCode, RetryDecoder
    >>> code = PolarCode(5, range(16, 32), crc="crc6")
    >>> model = RetryDecoder.for_code(
    ...     code, llr_bits=3, internal_bits=5, flips=[(3, 1)], sharing=(2, 9, 4, 20), lanes=4
    ... )
    >>> RetryingDecoder(model).m_axis.payload.shape()
    StructLayout({'data': 8, 'last': 1, 'user': 2})
    """

    _model: RetryDecoder
    _roles, _user = _ROLES, RETRY_VERDICTS

    def __init__(
        self,
        model: RetryDecoder,
        *,
        arch: str = "pipelined",
        llrs_per_beat: int | None = None,
        message_bits_per_beat: int | None = None,
        tag_bits: int | None = None,
        status: bool = False,
    ) -> None:
        widths: Any = {
            "llrs_per_beat": llrs_per_beat,
            "message_bits_per_beat": message_bits_per_beat,
        }
        super().__init__(model, arch=arch, **widths, tag_bits=tag_bits, status=status)

    def _check(self, model: Any, arch: str) -> None:
        require_type("model", model, RetryDecoder, "a RetryDecoder")
        require_choice("arch", arch, ("pipelined",))

    def _work_out_timing(self) -> None:
        code, geometry, slots = self._model.code, self._geometry, SlotTiming(self._model)
        self._slots, self._pace, period = slots, slots.pace, slots.period
        self._beats = beats_for(code.length, self.input_per_beat)
        self._combining = {n: self._inlet[n] for n in self._inlet if n == "combiner"}
        self._inlet = {n: self._inlet[n] for n in self._inlet if n != "combiner"}
        ports = pace_of(code, geometry, self.input_per_beat, self.output_per_beat)
        spacing = max(slots.slots_per_frame(ports), self._model.sharing.slots_per_frame)
        self.interval_cycles, self.datapath_cycles = spacing * period, spacing * period
        sharing = self._model.sharing._replace(slots_per_frame=spacing, round_trip=slots.round_trip)

        counting = 0  # The clocks that an outcome takes to gain its corrections.
        if self.status:
            self._comparing = self._plan_comparing()
            counting = len(self._comparing.steps) - 1 + self._comparing.latency(self._compared)
        self._totals = {f.name: f.bits for f in self.status if f.name.startswith("corrected")}
        self._sizes = slots.sizes(sharing)
        self._reordering = reorder = Reordering(self._sizes, geometry.message_bits, self._totals)

        loaded = departures(self._inlet, Framer.latency + np.arange(self._beats))[-1]
        loaded += BitReverser.latency_of(geometry.words) * code.bit_reversed
        judged = int(loaded) + 1 + WAKING + sharing.round_trip * period + JUDGING
        words = reorder.latency + np.arange(slots.message_words)
        leaving = int(departures(self._outlet, words)[-1])
        self.latency_cycles = judged + counting + leaving
        if self.status:
            self.status_latency_cycles = judged + counting + reorder.status_latency
        self.worst_latency_cycles = slots.worst_latency(sharing, ports)
        self.status_frames = self._sizes.frames + slots.frames_ahead + _FRAMES_LEAVING

    @property
    def _compared(self) -> int:
        """The attempts that the count of corrections must hold."""
        return self._slots.round_trip + 3

    def _plan_comparing(self) -> Comparing:
        """Every attempt is compared, as it goes to the engine."""
        model, lanes = self._model, self._geometry.lanes
        last_piece = PipelinedEngine.last_piece(model, self._geometry, self._pace)
        sizes = model.schedule.llr_bits, lanes, lanes, last_piece
        return Comparing(model.code.matching, *sizes, self._slots.period)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        model, geometry, sizes = self._model, self._geometry, self._sizes
        tags = tag_keepers(self.tag_bits)
        labels = [new_stream(label_layout(self.tag_bits), "new_label")] * bool(self.status)
        framer = self._frame(m, [*tags, *labels])
        bits = geometry.lanes * model.schedule.llr_bits
        buffers = FrameBuffers(bits, self._slots.input_words, sizes.buffers)
        into_engine(m, chained(m, framer.o, self._inlet), buffers, model, geometry, "buffers")
        m.submodules.scheduler = scheduler = RetryScheduler(sizes)
        wiring.connect(m, buffers.loaded, scheduler.new)
        wiring.connect(m, scheduler.play, buffers.play)
        wiring.connect(m, scheduler.release, buffers.release)
        engine, checker = self._attempt(m, buffers, scheduler)

        m.submodules.reorder = reorder = ReorderBuffer(self._reordering)
        wiring.connect(m, checker.o, reorder.i)
        wiring.connect(m, scheduler.outcome, reorder.outcome)
        m.d.comb += [
            self.framing_error.eq(framer.error),
            scheduler.has_room.eq(reorder.has_room),
            scheduler.is_occupied.eq(reorder.is_occupied),
            reorder.reserve.eq(scheduler.new.ready),
            reorder.expired.eq(scheduler.expired),
        ]
        if needed := model.min_nonzero_llrs:
            shape = self.input_per_beat, self.status_frames, self.latency_cycles // 2
            m.submodules.evidence = evidence = EvidenceCounter(model, *shape, [needed])
            m.d.comb += [
                evidence.i.valid.eq(transfers(framer.o)),
                evidence.i.data.eq(framer.o.payload.data),
                evidence.frame_done.eq(reorder.settled),
                reorder.no_signal.eq(evidence.is_too_little),
            ]
        give_tagged(m, chained(m, reorder.o, self._outlet), self.m_axis, tags, self.status_frames)
        if not self.status:
            wiring.connect(m, scheduler.outcome, reorder.news)
            return m

        wiring.connect(m, self._corrections(m, buffers, engine, scheduler).o, reorder.news)
        connect(m, reorder.status, self.m_axis_status)
        depth = 1 << (self.status_frames - 1).bit_length()
        label = queued(m, labels[0], "labels", depth, "each frame's label")
        m.d.comb += label.ready.eq(transfers(self.m_axis_status))
        m.d.comb += [
            self.m_axis_status.payload[name].eq(label.payload[name])
            for name, _ in label.payload.shape()
        ]
        return m

    def _attempt(
        self, m: Module, buffers: FrameBuffers, scheduler: RetryScheduler
    ) -> tuple[PipelinedEngine, CrcChecker]:
        """From the words that are played to their verdict. Nothing on the way ever stalls."""
        model, geometry, code = self._model, self._geometry, self._model.code
        played = new_stream(len(buffers.o.data), "played")
        m.d.comb += [played.valid.eq(buffers.o.valid), played.payload.eq(buffers.o.data)]
        attempts = CodeFeed(scheduler.play.valid, scheduler.attempt, self._slots.round_trip)
        engine = PipelinedEngine(Workload([model], geometry, [self._pace], attempts=attempts))
        connect(m, chained(m, played, self._combining), engine.i)
        m.submodules.engine = engine
        assert code.crc is not None
        checker = CrcChecker(code.crc, code.k, geometry.payload_bits, geometry.message_bits)
        through(m, "crc_checker", checker, engine.o.valid, engine.o.data)
        passed = noted(Signal(name="passed"), "The latest attempt passed its CRC.")
        with m.If(checker.o.valid & checker.last):
            m.d.sync += passed.eq(~checker.failed)
        m.d.comb += [engine.has_room.eq(1), scheduler.passed.eq(passed)]
        return engine, checker

    def _corrections(
        self, m: Module, buffers: FrameBuffers, engine: PipelinedEngine, scheduler: RetryScheduler
    ) -> CorrectionCounter:
        """Adds the counts of the status to each outcome."""
        outcome = scheduler.outcome
        counter = CorrectionCounter(
            self._comparing, self._compared, self._sizes.outcome, self._totals
        )
        m.submodules.corrections = counter
        wiring.connect(m, buffers.o, counter.inputs)
        wiring.connect(m, engine.decided, counter.decided)
        comparing = noted(
            Signal(name="comparing"), "The outcome's attempt is still being compared."
        )
        m.d.sync += comparing.eq(counter.start.valid & ~counter.start.ready)
        m.d.comb += [
            counter.start.valid.eq(outcome.valid | comparing),
            counter.start.payload.eq(outcome.data),
        ]
        return counter

    def _method(self) -> str:
        return f""". A frame that fails its CRC is tried again, up to
            {several(self._model.retries, "time")}, in the engine's spare slots. While the outputs
            are ready, it leaves within {self.worst_latency_cycles} clocks of its first beat"""

    def _instances_behind_inlet(self) -> list[str]:
        return [
            "buffers",
            "scheduler",
            *self._combining,
            "engine",
            "crc_checker",
            *["corrections"] * bool(self.status),
            *["evidence"] * bool(self._model.min_nonzero_llrs),
            "reorder",
            *self._outlet,
            *["tags"] * bool(self.tag_bits),
            *["labels"] * bool(self.status),
        ]
