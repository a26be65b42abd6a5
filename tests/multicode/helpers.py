"""Random sets of codes, and driving their cores in Amaranth's simulator."""

import random
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from amaranth.sim import Simulator

from polargen import FixedPointDecoder, ListDecoder, PolarCode
from polargen.decoding.multicode import checked_codes
from tests.helpers import by_weight


def random_codes(rng, largest_n=6):
    """They share what they must, and differ in all else."""
    n, count = rng.integers(2, largest_n + 1), rng.choice([1, 2, 3, 3, 4, 6])
    crc = [None, 0x3, 0xB, 0x61, 0x11021][rng.integers(min(n, 5))]
    are_whole, is_ordered = rng.random() < 0.3, rng.random() < 0.7
    shared = {
        "crc": crc,
        "systematic": is_ordered and rng.random() < 0.3,
        "bit_reversed": are_whole and rng.random() < 0.4,
    }
    codes = []
    while len(codes) < count:
        own = n if are_whole else rng.integers(max(n - 3, 1), n + 1)
        size, order = 1 << own, by_weight(own) if is_ordered else rng.permutation(1 << own)
        method = None if are_whole else rng.choice([None, "shorten", "puncture", "repeat"])
        length = size
        if method == "repeat":
            length = rng.integers(size + 1, 2 * size + 1)
        elif method:
            length = rng.integers(size // 2, size)
            order = order[order < length] if method == "shorten" else order[order >= size - length]
        if (fewest := (crc or 1).bit_length()) <= len(order):
            info = order[: rng.integers(fewest, len(order) + 1)]
            codes.append(PolarCode(own, info, length=length, rate_matching=method, **shared))
    return codes


def random_models(rng, paths=1, largest_n=6):
    codes = random_codes(rng, largest_n)
    lanes, llr_bits = 1 << rng.integers(checked_codes(codes)), rng.choice([1, 2, 3, 5])
    formats = {"llr_bits": llr_bits, "internal_bits": max(llr_bits, 2) + rng.integers(3)}
    if paths > 1:
        formats |= {"list_size": paths, "path_metric_bits": 6}
    kind = ListDecoder if paths > 1 else FixedPointDecoder
    return [kind.for_code(code, lanes=min(lanes, code.size), **formats) for code in codes]


class Packet(NamedTuple):
    beats: list  # Of data and tlast.
    tag: int = 0


@dataclass
class Trace:
    beats: list = field(default_factory=list)  # Of data, tlast, tuser and tid.
    ends: list = field(default_factory=list)
    statuses: list = field(default_factory=list)
    status_clocks: list = field(default_factory=list)
    framing_errors: int = 0


def run(core, codes, packets, gaps=0.0, stalls=0.0, config_gaps=0.0, blocked=0, config_after=()):
    """Clock 0 is that of the first config beat, unless there are gaps.

    `config_after` has, for each config beat, the input beats that must be taken before it comes.
    """
    trace, rng = Trace(), random.Random(0)
    configs = [{"code": int(code)} for code in codes]
    beats = [
        {"data": data, "last": last}
        | ({"id": rng.getrandbits(core.tag_bits) if n else tag} if core.tag_bits else {})
        for own, tag in packets
        for n, (data, last) in enumerate(own)
    ]

    total = len(beats)

    async def bench(ctx):
        sources = [[core.s_axis_config, configs, config_gaps, 0], [core.s_axis, beats, gaps, 0]]
        quiet, longest = 0, max(*core.latency_cycles, core.status_latency_cycles or 0)
        for clock in range(blocked + 400 + 30 * (len(codes) + 1) * longest):
            for source in sources:
                port, waiting, chance, is_offering = source
                source[3] = bool(waiting) and (is_offering or rng.random() >= chance)
                if config_after and waiting and waiting is configs:
                    source[3] &= total - len(beats) >= config_after[-len(configs)]
                ctx.set(port.valid, source[3])
                noise = rng.getrandbits(len(port.payload.as_value()))
                ctx.set(port.payload.as_value(), noise)
                if source[3]:
                    ctx.set(port.payload, waiting[0])
            sinks = [core.m_axis, *([core.m_axis_status] if core.status else [])]
            for sink in sinks:
                ctx.set(sink.ready, rng.random() >= stalls and clock >= blocked)
            for source in sources:
                if source[3] and ctx.get(source[0].ready):
                    source[1].pop(0)
                    source[3] = False
            if ctx.get(core.m_axis.valid & core.m_axis.ready):
                beat = ctx.get(core.m_axis.payload)
                trace.beats.append((beat.data, bool(beat.last), beat.user, getattr(beat, "id", 0)))
                trace.ends += [clock] * beat.last
            if core.status and ctx.get(sinks[1].valid & sinks[1].ready):
                beat = ctx.get(sinks[1].payload)
                trace.statuses.append({each.name: beat[each.name] for each in core.status})
                trace.status_clocks.append(clock)
            trace.framing_errors += ctx.get(core.framing_error)
            await ctx.tick()
            answers = min(len(trace.ends), len(trace.statuses) if core.status else len(codes))
            if (quiet := quiet + (answers >= len(codes) and not beats)) > longest:
                break
        assert not beats and not configs

    simulator = Simulator(core)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    return trace


def noisy_frame(model, rng):
    """Some pass their CRC, some fail it, and some are too faint."""
    code = model.code
    sent = code.encode(rng.integers(0, 2, code.k) * (rng.random() < 0.8)).astype(int)
    sizes = rng.integers(1, 1 << rng.integers(1, 8), code.length)
    sizes *= np.where(rng.random(code.length) < rng.choice([0, 0.05, 0.4]), -1, 1)
    if not model.hard_input:
        sizes *= rng.random(code.length) >= rng.choice([0, 0, 1 - code.payload_bits / code.length])
    return sizes * (1 - 2 * sent)
