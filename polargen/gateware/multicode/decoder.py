"""The decoder core for several codes."""

from collections.abc import Sequence

import numpy as np
from amaranth import Const, Module, Value
from amaranth.lib import wiring

from ...decoding.geometry import checked_width, require_list_architecture
from ...decoding.interface import DecoderModel
from ...decoding.multicode import MulticodeModel
from ...limits import MAX_TAG_BITS, checked_count
from ...ports import FRAME_FAILED, FrameSize
from ...status import StatusLayout
from ..corrections import Comparing
from ..decoder import ENGINES, into_engine, saturated_beat
from ..engine import Pace, Workload
from ..lib.code_tables import CodeFeed, by_code
from ..lib.evidence import EvidenceCounter
from ..lib.framing import DeepQueue, MessageQueue
from ..lib.logic import delayed, wire
from ..lib.phrases import several
from ..lib.reversal import BitReverser
from ..lib.stage import Times, beats_for, chained
from ..lib.stream import Stream, beat_layout, connect, through, transfers
from ..status import StatusReporter, status_timing
from .core import SHORTEST_INTERVAL, ConfigFramer, MulticodeCore
from .crc import CodeCrcChecker
from .stages import Padder, code_field, regrouped, width_changer


def paces_of(
    models: MulticodeModel, arch: str, llrs_per_beat: int, bits_per_beat: int
) -> list[Pace]:
    """For each code. A pipelined engine has one period, which must suit them all."""
    lanes, paces = models.lanes, []
    for code in (model.code for model in models):
        made_up = (1 << models.n) // lanes - beats_for(code.length, lanes)
        loading = beats_for(code.length, min(llrs_per_beat, lanes)) + made_up
        unloading = beats_for(code.k, min(bits_per_beat, max(lanes, 8)))
        paces.append(Pace(loading, max(unloading, SHORTEST_INTERVAL)))
    return (
        [Pace(*map(max, zip(*paces, strict=True)))] * len(paces) if arch == "pipelined" else paces
    )


class MulticodeDecoder(MulticodeCore):
    """Decodes each frame exactly as its own of `self.models` does.

    Those are the `models` that it was given, which share their CRC, bit order and word lengths. A
    pipelined core changes their leaves to ones that suit every code.

    It has the ports of a `Decoder`, and these too:

    - `s_axis_config`, a stream in: a beat for each frame, whose `code` is an index into `models`.
    - `user` on `m_axis`: bit 0 marks a frame that failed its check, and bit 1 the one beat of zeros
      that answers any other index.

    >>> from polargen import FixedPointDecoder, PolarCode
    >>> codes = [PolarCode(6, range(first, 64)) for first in (48, 32)]
    >>> widths = {"llr_bits": 3, "internal_bits": 4, "lanes": 4}
    >>> models = [FixedPointDecoder.for_code(code, **widths) for code in codes]
    >>> MulticodeDecoder(models, arch="pipelined").interval_cycles
    [16, 16]
    """

    def __init__(
        self,
        models: Sequence[DecoderModel],
        *,
        arch: str = "semi-parallel",
        llrs_per_beat: int | None = None,
        message_bits_per_beat: int | None = None,
        tag_bits: int | None = None,
        status: bool = False,
    ) -> None:
        self.models = models = MulticodeModel.checked(models, arch)
        require_list_architecture(models[0].list_size, arch)
        self._embedded, first = models.embedded(arch), models[0]
        self._geometry = geometry = models.geometry(arch)
        self._engine = ENGINES[first.kind, arch]
        self.input_per_beat = taken = checked_width("llrs_per_beat", llrs_per_beat, geometry.lanes)
        self.output_per_beat = given = checked_width(
            "message_bits_per_beat", message_bits_per_beat, geometry.message_bits
        )
        self._ks, lengths = [m.code.k for m in models], [m.code.length for m in models]
        self.sizes = (
            FrameSize(tuple(lengths), 1 if first.hard_input else 8),
            FrameSize(tuple(self._ks)),
        )
        self.tag_bits = checked_count("tag_bits", tag_bits, MAX_TAG_BITS)
        if status:
            self.status = StatusLayout.of(models.status_bits, self.tag_bits)
        planes = first.schedule.llr_bits
        self._inlet = width_changer("input", lengths, taken, geometry.lanes, planes)
        if models.is_padded:
            shape = 1 << models.n, geometry.lanes, planes, models.stored_bits
            self._inlet["padder"] = Padder(models.windows, *shape)
        self._outlet = width_changer(
            "output", self._ks, geometry.message_bits, given, 1, [FRAME_FAILED]
        )
        self._paces = paces_of(models, arch, taken, given)
        self._work_out_timing()
        super().__init__("received bit" if first.hard_input else "LLR", "message bit")
        self._describe()

    def _work_out_timing(self) -> None:
        geometry, is_reversed = self._geometry, self.models[0].code.bit_reversed
        works = [(m, geometry, pace) for m, pace in zip(self._embedded, self._paces, strict=True)]
        timings = [self._engine.timing(*work) for work in works]
        self.interval_cycles = [max(self._engine.interval(*work), *work[2]) for work in works]
        interval, numbers = min(self.interval_cycles), range(len(works))
        tables = ConfigFramer.beginning + CodeFeed.latency
        starts = [max(self._loaded(n) + timings[n].starting, tables) for n in numbers]
        written = [self._written(n, timings[n].words) for n in numbers]
        self._clocks_to_judge = min(timings[n].starting + written[n][-1] for n in numbers)
        self._message_words = beats_for(max(self._ks), geometry.message_bits)
        self._queue: type[MessageQueue] = MessageQueue
        for queue in (MessageQueue, DeepQueue):
            widths = geometry.message_bits, self.output_per_beat
            leaving = [
                regrouped(written[n] + queue.latency, self._ks[n], *widths)[-1] for n in numbers
            ]
            held = max(leaving) + queue.turnaround + timings[0].deciding
            self._queue, self._queued_frames = queue, int(beats_for(held, interval))
            beats = self._queued_frames * self._message_words
            if not (geometry.short_paths and DeepQueue.is_needed(geometry.message_bits, beats)):
                break
        self.latency_cycles = [int(starts[n] + leaving[n]) for n in numbers]
        if self.status:
            self._pieces = [self._engine.last_piece(*work) for work in works]
            matching, lanes = self._embedded[0].code.matching, geometry.lanes
            sizes = self.models.stored_bits, lanes, lanes, min(self._pieces)
            self._comparing = Comparing(matching, *sizes, interval)
            judged = max(starts[n] + written[n][-1] for n in numbers)
            self.status_frames, self.status_latency_cycles = status_timing(
                self._comparing, int(judged), timings[0].jitter + is_reversed
            )

    def _loaded(self, number: int) -> int:
        """The clock in which a lone frame's last word reaches the engine."""
        code, geometry, taken = self.models[number].code, self._geometry, self.input_per_beat
        beats = ConfigFramer.latency + np.arange(beats_for(code.length, taken))
        words = regrouped(beats, code.length, taken, geometry.lanes)
        if self.models.is_padded:
            window = self.models.windows[number]
            words = Padder.padded(words, window, 1 << self.models.n, geometry.lanes)
        return int(words[-1]) + code.bit_reversed * BitReverser.latency_of(geometry.words)

    def _written(self, number: int, payload: Times) -> Times:
        if not self.models[number].code.crc:
            return payload
        early = beats_for(self._ks[number], self._geometry.message_bits) - 1
        return np.append(payload[:early], payload[-1]) + CodeCrcChecker.latency

    def _describe(self) -> None:
        model, code = self.models[0], self.models[0].code
        paths = f" with a list of {model.list_size} paths" * (model.list_size > 1)
        opening = f"""Decodes each frame with one of {several(len(self.models), "code")}, by
            successive cancellation{paths}. Each is a window on one mother code of
            {1 << self.models.n} bits."""
        instances = [
            *["saturator"] * (not model.hard_input),
            "framer",
            *self._inlet,
            *["reverser"] * code.bit_reversed,
            "engine",
            *["crc_checker"] * bool(code.crc),
            *["evidence"] * bool(model.min_nonzero_llrs),
            "queue",
            *self._outlet,
            "outlet",
            *["reporter"] * bool(self.status),
        ]
        self.about = self._about(opening, instances)

    def elaborate(self, platform: object) -> Module:
        m, geometry, taken = Module(), self._geometry, self.input_per_beat
        model, crc = self.models[0], self.models[0].code.crc
        beat = saturated_beat(m, self.s_axis.payload.data, taken, model)
        beats = [beats_for(each.code.length, taken) for each in self.models]
        # LLRs of +1 decode to zeros, and are no dead input.
        framer = self._frame(m, beats, beat, 0 if model.hard_input else (1 << taken) - 1 << taken)
        words, feed = chained(m, framer.o, self._inlet), self._feed(framer)
        engine = self._engine(Workload(self._embedded, geometry, self._paces, feed))
        into_engine(m, words, engine, self._embedded[0], geometry)

        codes = feed.queue(m, "leaving_codes")
        message, code, verdicts = engine, codes.payload, {"crc_failed": Const(0)}
        if crc:
            message = CodeCrcChecker(crc, self._ks, geometry.message_bits)
            through(m, "crc_checker", message, engine.o.valid, engine.o.data)
            m.d.comb += [message.i_last.eq(engine.last), message.i_code.eq(code)]
            code = delayed(m, code, "checked_code", message.latency)
            verdicts = self._verdicts(m, words, message)
        # Only a narrower asks for the code.
        fields = code_field(len(self.models)) * (self.output_per_beat < geometry.message_bits)
        layout = beat_layout(geometry.message_bits, [FRAME_FAILED, *fields])
        m.submodules.queue = queue = self._queue(
            layout, self._message_words, self._queued_frames, eager=bool(self._outlet)
        )
        m.d.comb += [
            framer.begun.ready.eq(1),
            codes.ready.eq(engine.o.valid & engine.last),
            engine.has_room.eq(queue.has_room),
            queue.reserve.eq(engine.reserve),
            queue.write.eq(message.o.valid),
            queue.beat.data.eq(message.o.data),
            queue.beat.last.eq(message.last),
            queue.beat.user.eq(verdicts["crc_failed"]),
            *(queue.beat[field.name].eq(code) for field in fields),
        ]
        self._give(m, framer, chained(m, queue.o, self._outlet))
        if not self.status:
            m.d.comb += framer.label.ready.eq(1)
            return m
        reporter = self._report(m, framer, engine, code)
        m.d.comb += reporter.verdict.valid.eq(message.o.valid & message.last)
        m.d.comb += [reporter.verdict.data[name].eq(value) for name, value in verdicts.items()]
        return m

    def _verdicts(self, m: Module, words: Stream, checker: CodeCrcChecker) -> dict[str, Value]:
        """By their names in the status. A shortened bit's LLR is never 0, and is no evidence."""
        models, size = self.models, 1 << self.models.n
        if not models[0].min_nonzero_llrs:
            return {"crc_failed": checker.failed}
        pairs = zip(models, models.windows, strict=True)
        needed = [own.min_nonzero_llrs + (size - at.end) * at.is_shortened for own, at in pairs]
        shape = self._geometry.lanes, self.frames_held + 1, int(self._clocks_to_judge)
        counter = EvidenceCounter(self._embedded[0], *shape, needed, words.payload.code)
        return counter.verdicts(m, words, checker)

    def _report(
        self, m: Module, framer: ConfigFramer, engine: wiring.Component, code: Value
    ) -> StatusReporter:
        """All but its verdicts are wired. `code` is that of the frame that has its verdict."""
        least, size = min(self._pieces), 1 << self.models.n
        levels = (size // least).bit_length() - 1 if len(set(self._pieces)) > 1 else 0
        reporter = StatusReporter(self.status, self._comparing, self.status_frames, levels)
        m.submodules.reporter = reporter
        connect(m, framer.label, reporter.label)
        wiring.connect(m, engine.decided, reporter.decided)
        m.d.comb += reporter.inputs.valid.eq(transfers(engine.i))
        m.d.comb += reporter.inputs.data.eq(engine.i.payload)
        if levels:
            joined = [(size - piece) // least for piece in self._pieces]
            m.d.comb += reporter.verdict.data.joined.eq(by_code(m, code, joined, "joined_levels"))
        beat, port = reporter.o.payload, self.m_axis_status
        is_tail = wire(m, beat.illegal & beat.framing_error, "is_tail", "It gets no status.")
        m.d.comb += [port.valid.eq(reporter.o.valid & ~is_tail), port.payload.eq(beat)]
        m.d.comb += reporter.o.ready.eq(port.ready | is_tail)
        return reporter
