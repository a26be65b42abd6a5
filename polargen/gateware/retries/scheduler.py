"""Sharing the engine between new frames and retries, as decoding/retries/sharing.py does."""

from typing import NamedTuple

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...decoding.retries.sharing import ROUND, SHORT_ROUNDS, Sharing
from ..lib.control import UpDownCounter, word_counter
from ..lib.logic import delayed, is_below, is_one_of, wire
from ..lib.memory import RamWrite, ram_word
from ..lib.naming import block, noted
from ..lib.stage import beats_for
from ..lib.stream import new_stream, queued, word_flow

# The clocks of a slot at which the verdict is acted on, and at which an attempt starts.
JUDGING, STARTING = 2, 8
SHORTEST_SLOT = STARTING + 4  # The next attempt to come back must then be read.
_COUNTING = 20  # The status's counts of an attempt come at most a slot and so many clocks late.
WAKING = 1  # From a frame's being offered to an idle scheduler, to its slot.

_ABOUT = """Chooses what the engine decodes in each slot of {period} clocks.

A new frame goes first, but only in one slot of {spacing}. An attempt's verdict is on passed when
its slot comes round again, {round_trip} slots later. A frame that fails joins a queue, if fewer
than {places} are being retried. The frame at the queue's head gets a round of retries in the spare
slots, and joins the queue again if none of them passes.

The short rounds end with retries {short}, and the long ones just before each multiple of {round}.
No frame gets a long round while {crowd} are being retried. A retry that would start {deadline}
slots after its frame's first verdict is late: it is not counted, and it is the frame's last.

outcome tells the reorder buffer of every attempt that comes back. expired pulses for each frame in
turn, once nothing more can be counted for it. While the core is empty the slots stop, so that a
lone frame never waits."""


class RetrySizes(NamedTuple):
    """The dimensions that the scheduler and the stages round it share."""

    sharing: Sharing
    retries: int
    period: int  # The clocks in a slot.
    words: int  # In a message.

    @property
    def frames(self) -> int:
        """That the reorder buffer holds. Each may take an interval to leave after it expires."""
        return beats_for(self.sharing.round_trip + self.lifetime + 2, self.sharing[0]) + 2

    @property
    def buffers(self) -> int:
        """For the frames that are retried or in the engine, and one loading, loaded and freed."""
        spacing, round_trip, places, _ = self.sharing
        return places + beats_for(round_trip, spacing) + 3

    @property
    def lifetime(self) -> int:
        """The slots from a frame's first verdict until it expires."""
        return self.sharing.deadline + self.sharing.round_trip + beats_for(_COUNTING, self.period)

    @property
    def outcome(self) -> data.StructLayout:
        flags = ("is_first", "is_counted", "is_kept", "is_final", "crc_failed", "cut_short")
        numbers = {"attempts": range(self.retries + 2), "address": range(self.frames * self.words)}
        return data.StructLayout(dict.fromkeys(flags, 1) | numbers)


class RetryScheduler(wiring.Component):
    def __init__(self, sizes: RetrySizes) -> None:
        self._sizes, (spacing, round_trip, places, deadline) = sizes, sizes.sharing
        buffer = range(sizes.buffers)
        # A frame may wait behind a round of every other, after its last verdict in time.
        oldest = deadline + round_trip + 2 * (places * ROUND + 1)
        self._frame = {
            "buffer": buffer,
            "address": sizes.outcome["address"].shape,
            "judged_at": oldest.bit_length(),
            "attempt": range(sizes.retries + 1),
        }
        super().__init__(
            {
                "new": In(stream.Signature(buffer)),
                "has_room": In(1),
                "is_occupied": In(1),
                "play": Out(word_flow(buffer)),
                "attempt": Out(range(sizes.retries + 1)),
                "passed": In(1),
                "outcome": Out(word_flow(sizes.outcome)),
                "expired": Out(1),
                "release": Out(word_flow(buffer)),
            }
        )
        noted(self.has_room, "The reorder buffer has room for a new frame.")
        noted(self.is_occupied, "It holds a frame.")
        noted(self.attempt, "With play_valid: 0 for SC, or else the retry's number.")
        noted(
            self.outcome.data,
            is_counted="It is in time, and no earlier attempt passed.",
            is_kept="Its message is the one to give.",
            is_final="No later attempt will count.",
            address="Of the frame's message in the reorder buffer.",
        )
        self.about = _ABOUT.format(
            period=sizes.period,
            spacing=spacing,
            round_trip=round_trip,
            places=places,
            short=", ".join(map(str, SHORT_ROUNDS)),
            crowd=sizes.sharing.crowd,
            round=ROUND,
            deadline=deadline,
        )

    def elaborate(self, platform: object) -> Module:
        m, sharing = Module(), self._sizes.sharing
        is_busy = Signal(name="is_busy")
        self._at = at = self._slot_clocks(m, is_busy)
        now = noted(Signal(self._frame["judged_at"], name="now"), "Counts slots, and wraps round.")
        with m.If(at[STARTING]):
            m.d.sync += now.eq(now + 1)

        layout = data.StructLayout(self._frame | {"is_last": 1, "is_late": 1})
        started = noted(Signal(layout, name="started", reset_less=True), is_last="Of its round.")
        about = "Holds what is known of each attempt while the engine decodes it."
        entry = Cat(self.play.valid, started)
        entry = self._slots_later(m, "in_flight", about, sharing.round_trip, entry)
        is_back, back = wire(m, entry[0], "is_back"), Signal(layout, name="back")
        m.d.comb += back.eq(entry[1:])
        again = new_stream(data.StructLayout(self._frame), "again")
        solving = self._judge(m, is_back, back, now, again)
        depth = max(1 << (sharing.places - 1).bit_length(), 2)
        head = queued(m, again, "retry_queue", depth, "the frames that wait for a round")
        is_resting = self._start(m, head, started, now, solving)

        about = "Holds a bit for each slot, which is set if a frame had its first verdict in it."
        is_first = is_back & self.outcome.data.is_first
        is_due = self._slots_later(m, "deadlines", about, self._sizes.lifetime, is_first)
        m.d.comb += self.expired.eq(at[JUDGING] & is_due)
        taken = UpDownCounter(m, "taken", self._sizes.buffers, self.new.ready, self.release.valid)
        m.d.sync += is_busy.eq(~taken.is_empty | self.is_occupied | is_resting)
        return m

    def _slot_clocks(self, m: Module, is_busy: Value) -> Value:
        at = noted(Signal(STARTING + 1, name="at"), "Bit c is high in clock c of a slot.")
        running = noted(Signal(name="running"), "A slot is under way.")
        _, ending = word_counter(m, running, self._sizes.period, name="clock")
        begins = wire(m, (ending | ~running) & (is_busy | self.new.valid), "begins")
        m.d.sync += [at.eq(Cat(begins, at[:-1])), running.eq(begins | (running & ~ending))]
        return at

    def _slots_later(
        self, parent: Module, name: str, about: str, slots: int, entry: Value
    ) -> Value:
        """What is given as an attempt starts, from the first clock of a later slot until then.

        Its lowest bit is 0 until there is such an entry.
        """
        m, step = block(parent, name, f"{about} It comes out {slots} slots later."), self._at[-1]
        place, is_last = word_counter(m, step, slots, name="slot")
        is_filled = noted(Signal(name="is_filled"), "Every word has been written since the reset.")
        m.d.sync += is_filled.eq(is_filled | (step & is_last))
        write = RamWrite(step, place, wire(m, entry, "entry"))
        word = delayed(m, ram_word(m, "entries", max(slots, 2), write, place), "oldest")
        return wire(m, Cat(word[0] & is_filled, word[1:]), f"{name}_out")

    def _judge(
        self, m: Module, is_back: Value, back: data.View, now: Value, again: stream.Interface
    ) -> RamWrite:
        """Returns the write that notes whether a buffer's frame has passed."""
        at, most, sharing = self._at, self._sizes.retries, self._sizes.sharing
        solving = RamWrite(Signal(name="is_news"), back.buffer, Signal(name="has_passed"))
        was_solved = self._is_solved(m, "back", solving, back.buffer)
        passed = delayed(m, self.passed, "verdict", about="In clock 1, this slot's.")
        is_first = delayed(m, back.attempt == 0, "is_first")
        is_final = delayed(m, back.attempt == most, "is_last_retry")
        joins, leaves = Signal(name="joins"), Signal(name="leaves")
        retried = UpDownCounter(m, "retried", sharing.places, joins, leaves)

        is_counted = wire(m, is_first | ~(back.is_late | was_solved), "is_counted")
        is_old = back.is_last & ~is_below(back.attempt, SHORT_ROUNDS[-1])
        gives_way = delayed(m, is_old & (retried.count >= sharing.crowd), "gives_way")
        is_open = ~passed & ~is_final & ~gives_way & (~is_first | retried.has_room)
        is_open = wire(m, is_open, "is_open")
        noted(is_open, "If this attempt counts, the frame may have another.")
        outcome = Signal(self._sizes.outcome, name="judged", reset_less=True)
        with m.If(at[JUDGING - 1]):
            m.d.sync += [
                outcome.is_first.eq(is_first),
                outcome.is_counted.eq(is_counted),
                outcome.is_kept.eq(is_first | (is_counted & passed)),
                outcome.is_final.eq(~is_open),
                outcome.crc_failed.eq(~passed),
                outcome.cut_short.eq(~passed & ~is_final),
                outcome.attempts.eq(back.attempt + 1),
                outcome.address.eq(back.address),
            ]
        returns = wire(m, at[JUDGING - 1] & is_back, "returns")
        goes_on = wire(m, is_counted & is_open, "goes_on")
        m.d.sync += [
            self.outcome.valid.eq(returns),
            again.valid.eq(returns & back.is_last & goes_on),
            self.release.valid.eq(returns & back.is_last & ~goes_on),
        ]
        m.d.comb += [
            self.outcome.data.eq(outcome),
            self.release.data.eq(back.buffer),
            solving.enable.eq(self.outcome.valid & outcome.is_kept),
            solving.data.eq(~outcome.crc_failed),
            joins.eq(again.valid & outcome.is_first),
            leaves.eq(self.release.valid & ~outcome.is_first),
            again.payload.buffer.eq(back.buffer),
            again.payload.address.eq(back.address),
            again.payload.judged_at.eq(Mux(outcome.is_first, now, back.judged_at)),
            again.payload.attempt.eq(outcome.attempts),
        ]
        return solving

    def _is_solved(self, m: Module, whose: str, write: RamWrite, buffer: Value) -> Value:
        about = f"For each buffer, whether an attempt has passed. It is read for {whose}."
        return ram_word(m, f"solved_{whose}", self._sizes.buffers, write, buffer, about=about)

    def _start(
        self, m: Module, head: stream.Interface, started: data.View, now: Value, solving: RamWrite
    ) -> Value:
        """Returns whether it is too soon for a new frame."""
        at, sizes, (spacing, _, _, deadline) = self._at, self._sizes, self._sizes.sharing
        frame, deciding = head.payload, at[STARTING - 1]
        in_round = noted(Signal(name="in_round"), "The frame at the head has begun its round.")
        retry = Signal.like(self.attempt, name="retry", reset_less=True)
        with m.If(~in_round):
            m.d.sync += retry.eq(frame.attempt)
        age = delayed(m, (now - frame.judged_at)[: len(now)], "age")
        is_late = delayed(m, age >= deadline, "is_late")
        ends = [end for end in SHORT_ROUNDS if end < sizes.retries]
        is_long_end = retry[: ROUND.bit_length() - 1].all() if sizes.retries >= ROUND else Const(0)
        is_end = is_one_of(retry, [*ends, sizes.retries]) | is_long_end
        is_last = delayed(m, is_end | self._is_solved(m, "head", solving, frame.buffer), "is_end")

        rest = noted(Signal(range(spacing), name="rest"), "The slots before the next new frame.")
        is_new = delayed(m, self.new.valid & self.has_room & (rest == 0), "is_new")
        address = noted(Signal.like(frame.address, name="address"), "For the next new message.")
        m.d.sync += [
            self.play.valid.eq(deciding & (is_new | head.valid)),
            self.new.ready.eq(deciding & is_new),
            head.ready.eq(deciding & ~is_new & head.valid & (is_last | is_late)),
        ]
        with m.If(deciding & is_new):
            m.d.sync += [
                started.buffer.eq(self.new.payload),
                started.address.eq(address),
                started.attempt.eq(0),
                started.is_last.eq(1),
                started.is_late.eq(0),
                rest.eq(spacing - 1),
                address.eq(address + sizes.words),
            ]
            with m.If(address == (sizes.frames - 1) * sizes.words):
                m.d.sync += address.eq(0)
        with m.Elif(deciding):
            with m.If(head.valid):
                m.d.sync += [
                    *(started[name].eq(frame[name]) for name in ("buffer", "address", "judged_at")),
                    started.attempt.eq(retry),
                    started.is_last.eq(is_last | is_late),
                    started.is_late.eq(is_late),
                    in_round.eq(~(is_last | is_late)),
                    retry.eq(retry + 1),
                ]
            with m.If(rest != 0):
                m.d.sync += rest.eq(rest - 1)
        m.d.comb += [self.play.data.eq(started.buffer), self.attempt.eq(started.attempt)]
        return rest != 0
