"""What retries add. Each bench counts the frames that showed its case.

Not every case can occur: with a short CRC noise passes, and with few retries none comes late.
"""

from typing import Any

import cocotb
import numpy as np
from numpy.typing import NDArray

from fixed.retry_checker import CheckedRetries

_FADE = 300  # In frames.


async def send_in_time(core: CheckedRetries, items: NDArray) -> NDArray:
    """Check frames that come as fast as the core takes them, and return their latencies."""
    await core.check(core.input.pack(items), is_gapless=True)
    starts, ends = np.array(core.starts[core.s_axis]), np.array(core.ends[core.m_axis])
    latency, slowest = (ends - starts).max(), np.diff(starts).max(initial=0)
    assert latency <= core.worst_latency, f"a frame took {latency} clocks, more than is stated"
    # A source that is faster than the stated rate is held back, a whole frame at a time.
    allowed = core.interval * (1 if core.input.beats == core.interval else 2)
    assert slowest <= allowed, f"the source had to wait {slowest} clocks for its next frame"
    return ends - starts


@cocotb.test()
async def late_success(dut: Any) -> None:
    """The frames behind it pass at once, and must wait."""
    async with CheckedRetries(dut, "decoder") as core:
        late = core.frames_that_take(min(core.retries // 2 + 2, 17), core.retries + 1, 2)
        await send_in_time(core, np.vstack([late, core.frames_that_take(1, 1, 8)]))
        core.run.count(retry_late_success=int((~core.fields["crc_failed"][: len(late)]).sum()))


@cocotb.test()
async def every_attempt_fails(dut: Any) -> None:
    async with CheckedRetries(dut, "decoder") as core:
        await send_in_time(core, core.noise(1))
        fields = core.fields
        core.run.count(retry_all_failed=int((fields["crc_failed"] & ~fields["cut_short"]).sum()))


@cocotb.test()
async def deadline(dut: Any) -> None:
    """There is room for these frames, but too little time."""
    async with CheckedRetries(dut, "decoder") as core:
        await send_in_time(core, core.noise(core.sharing.crowd - 1))
        core.run.count(retry_out_of_time=int(core.fields["cut_short"].sum()))


@cocotb.test()
async def fade_and_recovery(dut: Any) -> None:
    """The queue fills up. Once the fade's frames have left, one that needs a retry must get it."""
    async with CheckedRetries(dut, "decoder") as core:
        calm, probe = core.frames_that_take(1, 1, core.frames_held), core.frames_that_take(2, 2, 1)
        await send_in_time(core, np.vstack([core.noise(_FADE), calm, probe]))
        fields = core.fields
        assert not fields["crc_failed"][_FADE:].any(), "the decoder did not recover from a fade"
        no_room = fields["cut_short"] & (fields["attempts"] == 1)
        core.run.count(retry_no_room=int(no_room.sum()), retry_recovered=len(probe))


@cocotb.test()
async def blocked_with_retries_in_flight(dut: Any) -> None:
    """Frames are settled, and expire, while none can leave."""
    async with CheckedRetries(dut, "decoder") as core:
        items = np.vstack([core.noise(3), core.frames_that_take(1, 4, core.frames_held)])
        await core.check(core.input.pack(items), blocked=2 * core.worst_latency)


@cocotb.test()
async def reset_with_retries_in_flight(dut: Any) -> None:
    async with CheckedRetries(dut, "decoder") as core:
        for cycles in (core.latency, 2 * core.latency + core.run.random.integers(core.interval)):
            sender = cocotb.start_soon(core.send(core.s_axis, core.input.pack(core.noise(40))))
            await core.idle(int(cycles))
            sender.cancel()
            await core.reset()
            await send_in_time(core, core.frames_that_take(1, 4, 4))
            await core.reset()
