"""Driving a helper-data core in Amaranth's simulator."""

import random
from dataclasses import dataclass, field

import numpy as np
from amaranth.sim import Simulator

from polargen import HelperDataModel, InputError, PolarCode
from tests.gateware.harness import to_beats
from tests.helpers import by_weight


def random_model(n, rng):
    while True:
        size, method = 1 << n, rng.choice([None, "shorten", "puncture", "repeat"])
        length, order = size, by_weight(n)
        if method == "repeat":
            length = rng.integers(size + 1, 4 * size)
        elif method:
            length = rng.integers(size // 2, size)
            order = order[order < length] if method == "shorten" else order[order >= size - length]
        chain = {"length": length, "rate_matching": method, "crc": rng.choice([None, 0xB, 0x61])}
        widths = {
            "internal_bits": rng.integers(2, 7),
            "lanes": 1 << rng.choice([0, 0, 1, n - 1, n]),
        }
        try:
            code = PolarCode(n, order[: rng.integers(1, len(order) + 1)], systematic=True, **chain)
            return HelperDataModel.for_code(code, llr_bits=1, **widths)
        except InputError:
            continue


def beats_of(frames, per_beat):
    """The padding is ones, which a core must ignore."""
    return [beat for frame in frames for beat in to_beats(frame, per_beat, padding=1)]


@dataclass
class Trace:
    beats: list = field(default_factory=list)  # Data, last and user.
    starts: list = field(default_factory=list)  # The clock of each frame's first input beat.
    ends: list = field(default_factory=list)
    data: list = field(default_factory=list)  # On m_axis in each clock, if it is not valid.
    zeroised: list = field(default_factory=list)
    framing_errors: int = 0


def run(core, inputs, frames, pauses=0.0):
    """`inputs` has each stream's beats by its name."""
    trace, chance = Trace(), random.Random(1).random

    async def bench(ctx):
        pending = {name: list(beats) for name, beats in inputs.items()}
        offering, is_first = dict.fromkeys(inputs, False), True
        for clock in range(round((frames + 2) * core.interval_cycles * (1 + 20 * pauses))):
            for name, beats in pending.items():
                offering[name] = bool(beats) and (offering[name] or chance() >= pauses)
                data, last = beats[0] if offering[name] else (0xFF, 1)
                ctx.set(getattr(core, name).payload, {"data": data, "last": last})
                ctx.set(getattr(core, name).valid, offering[name])
            ctx.set(core.m_axis.ready, ready := chance() >= pauses)
            for name in [n for n in inputs if offering[n] and ctx.get(getattr(core, n).ready)]:
                offering[name], (_, last) = False, pending[name].pop(0)
                if name == "s_axis":
                    trace.starts += [clock] * is_first
                    is_first = bool(last)
            beat = ctx.get(core.m_axis.payload)
            if not ctx.get(core.m_axis.valid):
                trace.data.append(beat.data)
            elif ready:
                trace.beats.append((beat.data, bool(beat.last), beat.user))
                trace.ends += [clock] * beat.last
            trace.zeroised.append(ctx.get(core.zeroised))
            trace.framing_errors += ctx.get(core.framing_error)
            await ctx.tick()
            if len(trace.ends) == frames and clock > trace.ends[-1] + core.zeroise_cycles:
                break

    simulator = Simulator(core)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    return trace


def due_beats(frames, marks, per_beat):
    return [
        (data, last, int(last and mark))
        for frame, mark in zip(np.asarray(frames).tolist(), marks, strict=True)
        for data, last in to_beats(frame, per_beat)
    ]
