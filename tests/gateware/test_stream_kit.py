"""Each block of the stream kit by itself, with a side-band field that none of them knows."""

import random
from typing import NamedTuple

import numpy as np
import pytest
from amaranth import Module, Signal
from amaranth.sim import Simulator

from polargen.gateware.lib.control import Task
from polargen.gateware.lib.framing import DeepQueue, Framer, MessageQueue
from polargen.gateware.lib.memory import rom
from polargen.gateware.lib.stage import Narrower, Queue, Widener
from polargen.gateware.lib.stream import (
    SKID_LATENCY,
    beat_layout,
    connect,
    fetched,
    new_stream,
    queued,
    registered,
    skid_buffered,
    transfers,
)
from polargen.ports import FRAME_FAILED, Field

SIDE_BAND = [FRAME_FAILED, Field("id", 5, "The frame's tag")]
BEAT = beat_layout(8, SIDE_BAND)
each_traffic = pytest.mark.parametrize(("gaps", "stalls"), [(0, 0), (0.6, 0), (0, 0.8), (0.4, 0.4)])


class Seen(NamedTuple):
    beats: list
    entered: np.ndarray  # The clock of each transfer.
    left: np.ndarray
    pulses: int


def drive(m, source, sink, beats, gaps=0.0, stalls=0.0, pulse=None):
    """Offer `beats`, with junk between them. A beat that the sink stalls must stay as it is."""
    rng, got, entered, left, pulses = random.Random(0), [], [], [], []
    ticks = Signal()
    m.d.sync += ticks.eq(~ticks)  # So that a block with no register has a clock too.

    async def bench(ctx):
        offering, stalled = False, None
        await ctx.tick()
        for clock in range(60 + 40 * len(beats)):
            offering = len(entered) < len(beats) and (offering or rng.random() >= gaps)
            ctx.set(source.valid, offering)
            ctx.set(source.payload.as_value(), rng.getrandbits(source.payload.shape().size))
            if offering:
                ctx.set(source.payload, beats[len(entered)])
            ctx.set(sink.ready, ready := rng.random() >= stalls)
            payload = ctx.get(sink.payload)
            beat = {name: payload[name] for name, _ in payload.shape()}
            shown = beat if ctx.get(sink.valid) else None
            assert stalled is None or shown == stalled
            stalled = None if ready else shown
            if shown and ready:
                got.append(shown)
                left.append(clock)
            if offering and ctx.get(source.ready):
                entered.append(clock)
                offering = False
            pulses.append(pulse is not None and ctx.get(pulse))
            await ctx.tick()
            if len(entered) == len(beats) and clock > max(entered + left) + 50:
                break

    simulator = Simulator(m)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    assert len(entered) == len(beats)
    return Seen(got, np.array(entered), np.array(left), sum(pulses))


def drive_block(block, beats, *traffic, **options):
    m = Module()
    m.submodules.block = block
    return drive(m, block.i, block.o, beats, *traffic, **options)


def frames(count, items, per_beat):
    """The same frames of bits, however they are cut into beats."""
    rng, beats = random.Random(1), []
    for tag in range(count):
        bits, failed = rng.getrandbits(items), rng.getrandbits(1)
        for start in range(0, items, per_beat):
            last = int(start + per_beat >= items)
            data = bits >> start & (1 << per_beat) - 1
            beats.append({"data": data, "last": last, "user": failed & last, "id": tag})
    return beats


def without(name, beats):
    return [{key: value for key, value in beat.items() if key != name} for beat in beats]


def wired(m, source, name):
    connect(m, source, sink := new_stream(BEAT, name))
    return sink


@each_traffic
@pytest.mark.parametrize(
    ("block", "latency"),
    [
        (wired, 0),
        (registered, 1),
        (skid_buffered, SKID_LATENCY),
        (lambda m, source, name: queued(m, source, name, 4), 3),
    ],
    ids=["connect", "registered", "skid_buffered", "queued"],
)
def test_every_beat_passes_unchanged(block, latency, gaps, stalls):
    m, source, beats = Module(), new_stream(BEAT, "source"), frames(12, 32, 8)
    seen = drive(m, source, block(m, source, "block"), beats, gaps, stalls)
    assert seen.beats == beats
    assert stalls or set(seen.left - seen.entered) == {latency}
    assert gaps or stalls or set(np.diff(seen.entered)) == {1}


def test_connect_joins_fields_by_name():
    m, source, beats = Module(), new_stream(BEAT, "source"), frames(4, 16, 8)
    sink = new_stream(beat_layout(16, [SIDE_BAND[1], Field("dest", 2, "")]), "sink")
    connect(m, source, sink)
    assert drive(m, source, sink, beats).beats == [b | {"dest": 0} for b in without("user", beats)]


def test_a_register_drops_what_it_is_not_to_keep():
    m, source, beats = Module(), new_stream(BEAT, "source"), frames(12, 16, 8)
    sink = registered(m, source, "ends", keep=source.payload.last)
    assert drive(m, source, sink, beats, 0.3, 0.5).beats == beats[1::2]


@each_traffic
def test_a_fetched_word_stays_with_its_tags(gaps, stalls):
    m, source, beats = Module(), new_stream(BEAT, "source"), frames(12, 32, 8)
    table = rom(m, "squares", 16, [number**2 for number in range(256)])
    sink = fetched(m, source, table, source.payload.data, "square", id=source.payload.id)
    seen = drive(m, source, sink, beats, gaps, stalls)
    assert seen.beats == [{"data": beat["data"] ** 2, "id": beat["id"]} for beat in beats]
    assert stalls or set(seen.left - seen.entered) == {2}


@each_traffic
@pytest.mark.parametrize(("items", "narrow", "wide"), [(16, 2, 8), (21, 2, 8), (5, 2, 16)])
@pytest.mark.parametrize("kind", [Narrower, Widener])
def test_changing_the_width(kind, items, narrow, wide, gaps, stalls):
    taken, given = (wide, narrow) if kind is Narrower else (narrow, wide)
    stage = kind(items, taken, given, side_band=SIDE_BAND)
    seen = drive_block(stage, frames(6, items, taken), gaps, stalls)
    assert seen.beats == frames(6, items, given)
    if not gaps and not stalls:
        arrivals = np.arange(len(frames(1, items, taken)))
        stated = stage.departures(arrivals)
        assert list(seen.left[: len(stated)]) == list(stated)


@each_traffic
def test_a_queue_stage_carries_all_but_last(gaps, stalls):
    stage, beats = Queue(8, 5, SIDE_BAND), frames(12, 32, 8)
    seen = drive_block(stage, beats, gaps, stalls)
    assert without("last", seen.beats) == without("last", beats)
    assert stalls or list(seen.left) == list(stage.departures(seen.entered))


@each_traffic
@pytest.mark.parametrize("rigid", [False, True])
def test_the_framer_fills_up_a_short_frame_and_counts_one_with_no_last(rigid, gaps, stalls):
    framer, beats = Framer(4, 8, rigid=rigid), without("user", without("id", frames(4, 32, 8)))
    beats[5]["last"], beats[11]["last"] = 1, 0
    seen = drive_block(framer, beats[:6] + beats[8:], gaps, stalls, pulse=framer.error)
    beats[6:8] = [beats[5] | {"data": 0}] * 2
    assert (seen.beats, seen.pulses) == (without("last", beats), 2)
    assert stalls or set(seen.left[:6] - seen.entered[:6]) == {Framer.latency}


@each_traffic
@pytest.mark.parametrize(
    ("kind", "eager"), [(MessageQueue, False), (MessageQueue, True), (DeepQueue, False)]
)
def test_a_message_queue_loses_nothing_that_it_had_room_for(kind, eager, gaps, stalls):
    m, source, beats = Module(), new_stream(BEAT, "source"), frames(12, 32, 8)
    m.submodules.queue = queue = kind(BEAT, 4, 2, eager=eager)
    is_reserved = Signal()
    m.d.comb += [
        queue.reserve.eq(queue.has_room & ~is_reserved),
        source.ready.eq(is_reserved),
        queue.write.eq(transfers(source)),
        queue.beat.eq(source.payload),
    ]
    m.d.sync += is_reserved.eq(queue.reserve | (is_reserved & ~(queue.write & queue.beat.last)))
    seen = drive(m, source, queue.o, beats, gaps, stalls)
    assert seen.beats == beats
    assert stalls or set(seen.left - seen.entered) == {kind.latency}


@each_traffic
def test_a_task_holds_its_beat_and_starts_afresh_for_each(gaps, stalls):
    m, source, sink = Module(), new_stream(BEAT, "source"), new_stream(BEAT, "sink")
    task = Task(m, source, "counting")
    numbers = task.counter(8, "number")
    connect(m, numbers, sink)
    m.d.comb += [
        sink.payload.id.eq(source.payload.id),
        task.done.eq(transfers(numbers) & (numbers.payload == source.payload.data)),
    ]
    ends = [2, 0, 5, 1]
    beats = [{"data": end, "id": tag} for tag, end in enumerate(ends)]
    seen = drive(m, source, sink, beats, gaps, stalls)
    counted = [(tag, number) for tag, end in enumerate(ends) for number in range(end + 1)]
    assert [(beat["id"], beat["data"]) for beat in seen.beats] == counted
