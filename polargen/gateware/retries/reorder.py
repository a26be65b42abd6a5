"""Giving the frames in order, each as soon as it is settled."""

from typing import Any, NamedTuple

from amaranth import Cat, Module, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...ports import RETRY_VERDICTS
from ..lib.control import UpDownCounter, word_counter
from ..lib.logic import delayed, gated, wire
from ..lib.memory import RamShape, RamWrite, banked_ram
from ..lib.naming import noted
from ..lib.phrases import several
from ..lib.stream import (
    QUEUE_LATENCY,
    beat_layout,
    connect,
    new_stream,
    queued,
    record,
    transfers,
    word_flow,
)
from .scheduler import RetrySizes

_AHEAD = 16  # A read of the RAM cannot be stopped, so its beat needs a place in a short queue.
_STAGED_MESSAGES = 3  # One is being copied, one waits for its outcome, and one is arriving.

_ABOUT = """Holds the messages of up to {frames} frames, and gives them in order.

The message of every attempt comes on i, and waits in a queue for its outcome. A frame's first
message is copied to its address in the ring, and so is that of a retry that passes. The outcomes
that count come again on news, and are kept as the frame's record.

The oldest frame leaves once its record is final, or once it has expired. So no frame's latency
depends on when the scheduler gets to it. A frame that expires has its first message, and a record
that says that it was cut short. A message has {words}."""


class Reordering(NamedTuple):
    """The reorder buffer's memories and delays."""

    sizes: RetrySizes
    bits: int  # In a word of the message.
    totals: dict[str, int]  # The widths of the counts in the status, if there is one.

    @property
    def ring(self) -> RamShape:
        return RamShape(self.bits, self.sizes.frames * self.sizes.words)

    @property
    def low_bits(self) -> int:
        """Addresses are a message apart, so they differ even without these."""
        return self.sizes.words.bit_length() - 1

    @property
    def records(self) -> int:
        return ((self.sizes.frames - 1) * self.sizes.words >> self.low_bits) + 1

    @property
    def recorded(self) -> dict[str, Any]:
        """The fields of an outcome that a record has."""
        names = "is_final", "crc_failed", "cut_short", *["attempts"] * bool(self.totals)
        return {name: self.sizes.outcome[name].shape for name in names}

    @property
    def polling(self) -> int:
        """The clocks from one look at the oldest frame's record to the next."""
        widths = (data.StructLayout(each).size for each in (self.recorded, self.totals) if each)
        return max(2, *(RamShape(width, self.records).delay for width in widths)) + 1

    @property
    def latency(self) -> int:
        """From the news that settles a lone frame to its first word."""
        return 1 + self.polling + self.ring.delay + QUEUE_LATENCY

    @property
    def status_latency(self) -> int:
        return self.polling + QUEUE_LATENCY


class ReorderBuffer(wiring.Component):
    def __init__(self, plan: Reordering) -> None:
        sizes, bits, totals = self._plan = plan
        self._sizes, self._ring, self._totals = sizes, plan.ring, totals
        outcome = dict(sizes.outcome.members)
        ports = {
            "reserve": In(1),
            "has_room": Out(1),
            "is_occupied": Out(1),
            "i": In(word_flow(bits)),
            "outcome": In(word_flow(sizes.outcome)),
            "news": In(word_flow(data.StructLayout(outcome | totals))),
            "expired": In(1),
            "no_signal": In(1),
            "settled": Out(1),
            "o": Out(stream.Signature(beat_layout(bits, [RETRY_VERDICTS]))),
        }
        if totals:
            flags = {"crc_failed": 1, "cut_short": 1, "no_signal": 1}
            status = data.StructLayout(flags | {"attempts": outcome["attempts"]} | totals)
            ports["status"] = Out(stream.Signature(status))
        super().__init__(ports)
        noted(self.reserve, "Pulses as a frame starts, to claim its place.")
        noted(self.no_signal, "The oldest frame had too few LLRs that were not zero.")
        noted(self.settled, "Pulses as the oldest frame begins to leave.")
        self.about = _ABOUT.format(frames=sizes.frames, words=several(sizes.words, "word"))

    def elaborate(self, platform: object) -> Module:
        m, sizes, delay = Module(), self._sizes, self._ring.delay
        reading = noted(Signal(name="reading"), "The oldest frame is leaving.")
        fetch = Signal(name="fetch")
        _, is_last = word_counter(m, fetch, sizes.words, name="read")
        left = wire(m, fetch & is_last, "left")
        tail = noted(Signal(range(self._ring.depth), name="tail"), "The next word to read.")
        with m.If(fetch):
            m.d.sync += tail.eq(gated(tail != self._ring.depth - 1, tail + 1))
        m.d.sync += reading.eq(self.settled | (reading & ~left))
        freed = delayed(m, left, "freed", reset=True)
        reserved = UpDownCounter(m, "reserved", sizes.frames, self.reserve, freed)
        m.d.comb += [self.has_room.eq(reserved.has_room), self.is_occupied.eq(~reserved.is_empty)]
        verdicts = self._settle(m, tail, left)

        beats = new_stream(self.o.payload.shape(), "fetched")
        connect(m, queued(m, beats, "ahead", _AHEAD, "the beats that have been read"), self.o)
        taken = delayed(m, transfers(self.o), "taken", reset=True)
        promised = UpDownCounter(m, "promised", _AHEAD, fetch, taken)
        about = "A ring of messages, in the order of their frames."
        word = banked_ram(m, "messages", self._ring.depth, self._copy(m), tail, delay, about)
        m.d.comb += [
            fetch.eq(reading & promised.has_room),
            beats.valid.eq(delayed(m, fetch, "was_read", delay, reset=True)),
            beats.payload.data.eq(word),
            beats.payload.last.eq(delayed(m, is_last, "was_last", delay)),
            beats.payload.user.eq(delayed(m, gated(is_last, verdicts), "marks", delay)),
        ]
        return m

    def _copy(self, m: Module) -> RamWrite:
        """The write of each message that is kept, from the clock after its outcome on."""
        arriving, outcome = new_stream(len(self.i.data), "arriving"), self.outcome.data
        m.d.comb += [arriving.valid.eq(self.i.valid), arriving.payload.eq(self.i.data)]
        depth = 1 << (_STAGED_MESSAGES * self._sizes.words - 1).bit_length()
        staged = queued(m, arriving, "staged", depth, "the messages that wait for their outcomes")
        copying, is_kept = Signal(name="copying"), Signal(name="is_kept", reset_less=True)
        address = Signal.like(outcome.address, name="copy_to", reset_less=True)
        _, is_last = word_counter(m, copying, self._sizes.words, name="copied")
        m.d.comb += staged.ready.eq(copying)
        m.d.sync += [copying.eq(self.outcome.valid | (copying & ~is_last)), address.eq(address + 1)]
        with m.If(self.outcome.valid):
            m.d.sync += [address.eq(outcome.address), is_kept.eq(outcome.is_kept)]
        return RamWrite(
            delayed(m, copying & is_kept, "write", reset=True),
            delayed(m, address, "write_address"),
            delayed(m, staged.payload, "write_data"),
        )

    def _settle(self, m: Module, tail: Value, left: Value) -> Value:
        """Looks at the oldest frame's record until it may leave. Returns its tuser."""
        news, delay = self.news.data, self._plan.polling - 1
        is_written = wire(m, self.news.valid & news.is_counted, "is_written")
        oldest = self._recall(m, "records", self._plan.recorded, is_written, tail)
        overdue = Signal(
            range(-self._sizes.frames - 1, self._sizes.frames), init=-1, name="overdue"
        )
        noted(overdue, "The frames that have expired less those that have been settled, less 1.")
        settled = delayed(m, self.settled, "was_settled", reset=True)
        with m.If(self.expired != settled):
            m.d.sync += overdue.eq(overdue + Cat(1, settled.replicate(len(overdue) - 1)))
        judged = self.news.valid & news.is_first
        recorded = UpDownCounter(m, "recorded", self._sizes.frames, judged, settled)

        is_free = noted(Signal(init=1, name="is_free"), "No record is being read, nor any frame.")
        asks = is_free & ~recorded.is_empty & ~is_written
        asks = wire(m, asks & self._report(m, oldest, tail) if self._totals else asks, "asks")
        answered = delayed(m, asks, "answered", delay, reset=True)
        is_settled = oldest.is_final | delayed(m, ~overdue[-1], "had_expired", delay)
        m.d.comb += self.settled.eq(answered & is_settled)
        m.d.sync += is_free.eq((is_free & ~asks) | (answered & ~is_settled) | left)
        verdicts = Signal(2, name="verdicts", reset_less=True)
        with m.If(answered):
            m.d.sync += verdicts.eq(Cat(oldest.crc_failed | self.no_signal, oldest.cut_short))
        return verdicts

    def _report(self, m: Module, oldest: data.View, tail: Value) -> Value:
        """Gives each frame's status as it is settled. Returns whether there is room for one."""
        is_written = self.news.valid & self.news.data.is_kept
        totals = self._recall(m, "totals", self._totals, is_written, tail)
        beats = new_stream(self.status.payload.shape(), "report")
        connect(m, queued(m, beats, "statuses", 4, "status beats"), self.status)
        m.d.comb += [
            beats.valid.eq(self.settled),
            beats.payload.crc_failed.eq(oldest.crc_failed | self.no_signal),
            beats.payload.no_signal.eq(self.no_signal),
            *(beats.payload[name].eq(oldest[name]) for name in ("cut_short", "attempts")),
            *(beats.payload[name].eq(totals[name]) for name in self._totals),
        ]
        return beats.ready

    def _recall(self, m: Module, name: str, fields: dict, enable: Value, tail: Value) -> data.View:
        """Keeps those fields of the news for each frame. Returns the oldest frame's."""
        news, plan, low = self.news.data, self._plan, self._plan.low_bits
        entry = record(m, f"new_{name}", **{field: news[field] for field in fields})
        write = RamWrite(enable, news.address[low:], entry.as_value())
        about = f"For each frame, from bit 0 up: {', '.join(fields)}."
        word = banked_ram(m, name, plan.records, write, tail[low:], plan.polling - 1, about)
        oldest = Signal(entry.shape(), name=f"oldest_{name}")
        m.d.comb += oldest.eq(word)
        return oldest
