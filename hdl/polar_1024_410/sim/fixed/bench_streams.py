"""The stream rules and the stated timing, for both cores."""

from typing import Any

import cocotb
import numpy as np

from fixed.checker import checked_core
from framing import with_tlast

each_core = cocotb.parametrize(role=["encoder", "decoder"])


@cocotb.test()
@each_core
async def latency_and_interval(dut: Any, role: str) -> None:
    async with checked_core(dut, role) as core:
        await core.idle(2)
        await core.check(core.prompt_beats(1))
        latency = core.ends[core.m_axis][0] - core.starts[core.s_axis][0]
        assert latency == core.latency, f"{role}: latency is {latency}, not {core.latency}"
        for stream in core.outputs[1:]:
            latency, due = core.ends[stream][0] - core.starts[core.s_axis][0], core.status_latency
            assert latency == due, f"{role}: the status's latency is {latency}, not {due}"
        await core.idle(core.interval)
        await core.check(core.prompt_beats(core.frames_in_flight + 1))
        intervals = set(np.diff(core.ends[core.m_axis][1:]).tolist())
        assert intervals == {core.interval}, f"{role}: interval is {intervals}, not {core.interval}"


@cocotb.test()
@each_core
@cocotb.parametrize((("gaps", "stalls"), [(0.7, 0), (0, 0.7), (0.5, 0.5)]))
async def gaps_and_back_pressure(dut: Any, role: str, gaps: float, stalls: float) -> None:
    async with checked_core(dut, role) as core:
        await core.check(core.random_beats(core.frames_in_flight), gaps=gaps, stalls=stalls)


@cocotb.test()
@each_core
async def blocked_until_full(dut: Any, role: str) -> None:
    async with checked_core(dut, role) as core:
        frames = core.frames_held
        await core.check(core.random_beats(frames), stalls=0.3, blocked=frames * core.interval)
        if core.status:
            await core.check(core.random_beats(frames), status_blocked=frames * core.interval)


@cocotb.test()
@each_core
async def reset_in_mid_frame(dut: Any, role: str) -> None:
    async with checked_core(dut, role) as core:
        some_time = core.run.random.integers(core.latency)
        for cycles in (core.input.beats // 2, some_time, core.latency):
            beats = core.random_beats(core.frames_in_flight)
            sender = cocotb.start_soon(core.send(core.s_axis, beats))
            await core.idle(int(cycles))
            sender.cancel()
            await core.reset()
            await core.check(core.random_beats(1))


@cocotb.test()
@each_core
async def bad_tlast(dut: Any, role: str) -> None:
    async with checked_core(dut, role) as core:
        size = core.input.beats
        early, late, doubled = max(size // 2, 1), size + 1, 2 * size
        lengths = early, 1, late, doubled, size
        packets = [with_tlast(core.s_axis, core.random_beats(2)[:length]) for length in lengths]
        await core.check(np.vstack(packets), gaps=0.2, stalls=0.2)
