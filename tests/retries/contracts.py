"""The contract between the scheduler and the reorder buffer, as circuits for a model checker.

The scheduler must keep to it whatever its inputs, and the reorder buffer must then give the frames
in order. Each circuit's inputs are free, and its `broken` goes high if a rule is broken.
"""

from amaranth import Array, Cat, Const, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from polargen.decoding.retries.sharing import Sharing
from polargen.gateware.lib.control import ring_counter
from polargen.gateware.lib.logic import delayed, gated
from polargen.gateware.lib.stream import transfers
from polargen.gateware.retries.reorder import ReorderBuffer, Reordering
from polargen.gateware.retries.scheduler import SHORTEST_SLOT, RetryScheduler, RetrySizes


class Small(RetrySizes):
    """A message is one word, so its address is its place in the ring."""

    frames = 2
    buffers = 2
    lifetime = property(lambda self: self.sharing.deadline + self.sharing.round_trip - 1)


SIZES = Small(Sharing(2, 2, 1, 2), retries=2, period=SHORTEST_SLOT, words=1)


class Ledger:
    """What the reorder buffer has been told of each place of its ring."""

    def __init__(self, m, reserve, outcome, expired):
        self.unjudged, self.unexpired = (Signal(range(SIZES.frames + 2)) for _ in range(2))
        judged = outcome.valid & outcome.data.is_first
        self.next_first = ring_counter(m, "next_first", SIZES.frames, judged)
        next_expiry = ring_counter(m, "next_expiry", SIZES.frames, expired)
        self.is_open = Array(Signal(name=f"is_open{place}") for place in range(SIZES.frames))
        m.d.sync += [
            self.unjudged.eq(self.unjudged + reserve - judged),
            self.unexpired.eq(self.unexpired + judged - expired),
        ]
        with m.If(outcome.valid & outcome.data.is_counted):
            m.d.sync += self.is_open[outcome.data.address].eq(~outcome.data.is_final)
        with m.If(expired):
            m.d.sync += self.is_open[next_expiry].eq(0)

    def allows(self, outcome):
        """First attempts come in order. A retry counts only for a frame that is still open."""
        is_next = (self.unjudged != 0) & (outcome.address == self.next_first) & outcome.is_kept
        is_open = (outcome.address < SIZES.frames) & self.is_open[outcome.address]
        return Mux(
            outcome.is_counted,
            Mux(outcome.is_first, is_next, is_open),
            ~outcome.is_kept & ~outcome.is_first,
        )


class SchedulerKeepsIt(wiring.Component):
    """For any arrivals and verdicts, once its slots have begun.

    Also, each counted attempt is the next of its frame's, and no free buffer is played.
    """

    offer: In(1)
    buffer: In(1)
    room: In(1)
    passed: In(1)
    broken: Out(1)

    def elaborate(self, platform):
        m = Module()
        m.submodules.scheduler = scheduler = RetryScheduler(SIZES)
        new, outcome = scheduler.new, scheduler.outcome
        ledger = Ledger(m, new.ready, outcome, scheduler.expired)
        is_running = delayed(m, Const(1), "is_running", 2)
        is_taken = Array(Signal(name=f"is_taken{number}") for number in range(SIZES.buffers))
        with m.If(new.ready):
            m.d.sync += [new.valid.eq(0), is_taken[new.payload].eq(1)]
        with m.Elif(self.offer & is_running & ~new.valid & ~is_taken[self.buffer]):
            m.d.sync += [new.valid.eq(1), new.payload.eq(self.buffer)]
        with m.If(scheduler.release.valid):
            m.d.sync += is_taken[scheduler.release.data].eq(0)
        m.d.comb += [
            scheduler.has_room.eq(self.room & (ledger.unjudged + ledger.unexpired < SIZES.frames)),
            scheduler.is_occupied.eq(1),
            scheduler.passed.eq(self.passed),
        ]
        counts = Array(Signal.like(outcome.data.attempts) for _ in range(SIZES.frames))
        so_far = Mux(outcome.data.is_first, 0, counts[outcome.data.address])
        is_counted = outcome.valid & outcome.data.is_counted
        with m.If(is_counted):
            m.d.sync += counts[outcome.data.address].eq(outcome.data.attempts)
        faults = Cat(
            outcome.valid & ~ledger.allows(outcome.data),
            is_counted & (outcome.data.attempts != so_far + 1),
            scheduler.expired & (ledger.unexpired == 0),
            scheduler.play.valid & ~new.ready & ~is_taken[scheduler.play.data],
        )
        m.d.comb += self.broken.eq(faults.any())
        return m


class FramesLeaveInOrder(wiring.Component):
    """For any outcomes that the contract allows, and any stalls.

    One frame is followed, and `pick` may choose any. It leaves after just those before it, when no
    more can count for it, and with the last message that was kept. No other frame keeps a 1.
    """

    start: In(1)
    message: In(1)
    arrives: In(1)
    place: In(range(SIZES.frames))
    kind: In(4)
    expires: In(1)
    ready: In(1)
    pick: In(1)
    broken: Out(1)

    def elaborate(self, platform):
        m = Module()
        m.submodules.reorder = reorder = ReorderBuffer(Reordering(SIZES, 1, {}))
        outcome, beat, offered = reorder.outcome, reorder.o.payload, Signal(SIZES.outcome)
        ledger = Ledger(m, reorder.reserve, outcome, reorder.expired)
        is_picked, is_closed, is_gone, due, waited, message = (
            Signal(n) for n in (1, 1, 1, 1, 2, 1)
        )
        place, ahead = Signal.like(self.place), Signal(3)
        is_picking = offered.is_first & self.pick & ~is_picked
        is_followed = is_picked & ~is_closed & ledger.is_open[place]
        is_own = is_picking | (is_followed & (self.place == place))
        is_allowed = ledger.allows(offered) & (is_own | ~(message & offered.is_kept))
        has_room = reorder.has_room & (ledger.unjudged + ledger.unexpired < SIZES.frames)
        m.d.comb += [
            Cat(offered.is_first, offered.is_counted, offered.is_kept, offered.is_final).eq(
                self.kind
            ),
            offered.address.eq(self.place),
            offered.cut_short.eq(is_own),
            reorder.reserve.eq(self.start & has_room),
            reorder.i.valid.eq(self.arrives & (waited == 0)),
            reorder.i.data.eq(self.message & reorder.i.valid),
            outcome.valid.eq((waited == 2) & is_allowed),
            outcome.data.eq(gated(outcome.valid, offered.as_value())),
            reorder.news.valid.eq(outcome.valid),
            reorder.news.data.eq(outcome.data),
            reorder.expired.eq(self.expires & (ledger.unexpired != 0)),
            reorder.o.ready.eq(self.ready),
        ]
        # A message comes at least two clocks before its outcome.
        with m.If(reorder.i.valid):
            m.d.sync += [waited.eq(1), message.eq(self.message)]
        with m.Elif(waited == 1):
            m.d.sync += waited.eq(2)
        with m.Elif(outcome.valid):
            m.d.sync += [waited.eq(0), message.eq(0)]

        gives, is_its_turn = transfers(reorder.o), is_picked & ~is_gone & (ahead == 1)
        m.d.sync += [
            ahead.eq(ahead + (outcome.data.is_first & ~is_picked) - (gives & ~is_gone)),
            is_closed.eq(is_picked & ~is_followed),
            is_gone.eq(is_gone | (gives & is_its_turn)),
        ]
        with m.If(outcome.valid & is_picking):
            m.d.sync += [is_picked.eq(1), place.eq(self.place)]
        with m.If(outcome.data.is_kept & is_own):
            m.d.sync += due.eq(message)
        faults = Cat(
            beat.user[1] != is_its_turn, beat.data != (is_its_turn & due), is_its_turn & ~is_closed
        )
        m.d.comb += self.broken.eq(reorder.o.valid & faults.any())
        return m
