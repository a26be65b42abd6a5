"""Driving a core in Amaranth's simulator, one clock at a time."""

import random
from dataclasses import dataclass, field

import numpy as np
from amaranth.sim import Simulator


def to_beats(items, per_beat, item_bits=1, padding=0):
    mask, items = (1 << item_bits) - 1, [*items, *[padding] * (-len(items) % per_beat)]
    chunks = [items[i : i + per_beat] for i in range(0, len(items), per_beat)]
    return [
        (
            sum((int(item) & mask) << (place * item_bits) for place, item in enumerate(chunk)),
            index == len(chunks) - 1,
        )
        for index, chunk in enumerate(chunks)
    ]


@dataclass
class Trace:
    beats: list = field(default_factory=list)
    first_input: int | None = None
    frame_starts: list = field(default_factory=list)
    frame_ends: list = field(default_factory=list)
    framing_errors: int = 0
    users: list = field(default_factory=list)
    sent_tags: list = field(default_factory=list)  # Of every input beat.
    tags: list = field(default_factory=list)
    statuses: list = field(default_factory=list)
    status_clocks: list = field(default_factory=list)


def run(core, beats, frames, gaps=0.0, stalls=0.0, seed=0, status_stalls=0.0, blocked=0):
    """Send (data, last) beats until `frames` frames have come out, and for a while after.

    Every beat has a random tag. Neither output is ready for the first `blocked` clocks.
    """
    trace, rng, other = Trace(), random.Random(seed), random.Random(seed)
    trace.sent_tags = [other.getrandbits(core.tag_bits) for _ in beats]

    async def bench(ctx):
        await ctx.tick().repeat(3)
        sent, offering, quiet = 0, False, 0
        for cycle in range(blocked + 40 * (frames + 2) * (core.latency_cycles + 5)):
            offering = sent < len(beats) and (offering or rng.random() >= gaps)
            junk = rng.getrandbits(len(core.s_axis.payload.data)), rng.getrandbits(1)
            data, last = beats[sent] if offering else junk
            ctx.set(core.s_axis.valid, offering)
            ctx.set(core.s_axis.payload, {"data": data, "last": last})
            if core.tag_bits:
                ctx.set(core.s_axis.payload.id, trace.sent_tags[sent] if offering else 1)
            ctx.set(core.m_axis.ready, ready := rng.random() >= stalls and cycle >= blocked)
            if core.status:
                status = core.m_axis_status
                ctx.set(
                    status.ready, taking := other.random() >= status_stalls and cycle >= blocked
                )
                if taking and ctx.get(status.valid):
                    beat = ctx.get(status.payload)
                    trace.statuses.append({each.name: beat[each.name] for each in core.status})
                    trace.status_clocks.append(cycle)
            if offering and ctx.get(core.s_axis.ready):
                trace.first_input = cycle if sent == 0 else trace.first_input
                trace.frame_starts += [cycle] * (sent == 0 or beats[sent - 1][1])
                sent, offering = sent + 1, False
            if ready and ctx.get(core.m_axis.valid):
                beat = ctx.get(core.m_axis.payload)
                trace.beats.append((beat.data, bool(beat.last)))
                trace.users.append(getattr(beat, "user", 0))
                trace.tags.append(getattr(beat, "id", 0))
                if beat.last:
                    trace.frame_ends.append(cycle)
            trace.framing_errors += ctx.get(core.framing_error)
            await ctx.tick()
            quiet += (
                min(len(trace.frame_ends), len(trace.statuses) if core.status else frames) >= frames
            )
            if quiet > core.latency_cycles:
                break

    simulator = Simulator(core)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    return trace


def check(make_core, inputs, outputs, item_bits, gaps, stalls, passed=None):
    """The core maps `inputs` to `outputs`, and with no stalls keeps its stated timing."""
    core = make_core()
    beats = [b for frame in inputs for b in to_beats(frame, core.input_per_beat, item_bits, -3)]
    trace = run(core, beats, len(inputs), gaps, stalls)
    assert trace.beats == [b for frame in outputs for b in to_beats(frame, core.output_per_beat)]
    assert trace.framing_errors == 0
    failed = iter(np.zeros(len(inputs)) if passed is None else ~passed)
    assert trace.users == [last and next(failed) for _, last in trace.beats]
    if not gaps and not stalls:
        assert trace.frame_ends[0] - trace.first_input == core.latency_cycles
        assert set(np.diff(trace.frame_ends)) == {core.interval_cycles}
