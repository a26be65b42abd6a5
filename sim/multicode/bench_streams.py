"""The stream rules and the stated clocks, for both cores, with the codes mixed at random."""

from typing import Any

import cocotb
import numpy as np

from multicode.checker import CheckedMulticodeCore, Frame, configs
from polargen.bundle.framing import with_tlast

each_core = cocotb.parametrize(role=["encoder", "decoder"])


def _mixed(core: CheckedMulticodeCore, frames: int) -> list[Frame]:
    return [core.random_frame() for _ in range(frames)]


@cocotb.test()
@each_core
async def stated_clocks(dut: Any, role: str) -> None:
    """A frame ends within its latency and the intervals of those before it, of any codes."""
    async with CheckedMulticodeCore(dut, role) as core:
        lone = [[core.random_frame(code)] for code in core.run.links]
        for frames in (*lone, _mixed(core, core.frames_in_flight + 4)):
            await core.check(frames)
            start, ends = core.starts[core.s_axis_config][-len(frames)], core.ends[core.m_axis]
            clocks = [core.clocks[frame.code] for frame in frames]
            due = max(own["latency_cycles"] for own in clocks)
            for frame, own, end in zip(frames, clocks, ends[-len(frames) :], strict=True):
                took = end - start
                assert took <= due, f"{role}: code {frame.code} took {took} clocks, not {due}"
                due += own["interval_cycles"]
            for stream in core.outputs[1:]:
                took, due = (
                    core.ends[stream][-len(frames)] - start,
                    core.spec["status_latency_cycles"],
                )
                assert took <= due, f"{role}: a status took {took} clocks, not {due}"


@cocotb.test()
@each_core
@cocotb.parametrize(
    (("gaps", "config_gaps", "stalls"), [(0.7, 0.97, 0), (0, 0, 0.7), (0.5, 0.9, 0.5)])
)
async def mixed_codes(dut: Any, role: str, gaps: float, config_gaps: float, stalls: float) -> None:
    async with CheckedMulticodeCore(dut, role) as core:
        frames = [*map(core.random_frame, core.run.links), *_mixed(core, core.frames_in_flight)]
        core.run.random.shuffle(frames)
        await core.check(frames, config_gaps, gaps=gaps, stalls=stalls)


@cocotb.test()
@each_core
async def illegal_requests(dut: Any, role: str) -> None:
    async with CheckedMulticodeCore(dut, role) as core:
        first, *others = map(core.illegal, (len(core.clocks), 64, 128, 255))
        await core.check([first, core.random_frame(), *others, core.random_frame()], stalls=0.2)


@cocotb.test()
@each_core
async def blocked_until_full(dut: Any, role: str) -> None:
    async with CheckedMulticodeCore(dut, role) as core:
        frames = core.frames_in_flight + 4
        await core.check(_mixed(core, frames), stalls=0.3, blocked=frames * core.interval)
        if core.status:
            await core.check(_mixed(core, frames), status_blocked=frames * core.interval)


@cocotb.test()
@each_core
async def reset_in_mid_frame(dut: Any, role: str) -> None:
    async with CheckedMulticodeCore(dut, role) as core:
        for clocks in (3, int(core.run.random.integers(1, core.latency)), core.latency):
            frames = _mixed(core, core.frames_in_flight)
            senders = [
                cocotb.start_soon(core.send(core.s_axis_config, configs(frames))),
                cocotb.start_soon(core.send(core.s_axis, np.vstack([f.beats for f in frames]))),
            ]
            await core.idle(clocks)
            for sender in senders:
                sender.cancel()
            await core.reset()
            await core.check(_mixed(core, 1))


@cocotb.test()
@each_core
async def bad_tlast(dut: Any, role: str) -> None:
    async with CheckedMulticodeCore(dut, role) as core:
        code = max(core.run.links, key=lambda code: core.input_of(code).beats)
        taken, whole = core.input_of(code), core.random_frame(code)
        unended = whole.misframed(with_tlast(core.s_axis, whole.beats, last=False))
        await core.check([whole, unended, core.random_frame(), whole], gaps=0.2, stalls=0.2)
        if taken.beats > 1:
            items = taken.unpack(whole.beats)
            items[:, taken.per_beat :] = 0
            (filled,) = core.frames(code, items)
            early = filled.misframed(with_tlast(core.s_axis, filled.beats[:1]))
            await core.check([early, core.random_frame()], gaps=0.2, stalls=0.2)
