"""Stuck readings and zeroise. The benches that are imported here run too."""

from typing import Any

import cocotb
import numpy as np

from fixed.bench_link import block_error_rate, noisier_channel  # noqa: F401
from fixed.bench_streams import (  # noqa: F401
    bad_tlast,
    blocked_until_full,
    each_core,
    gaps_and_back_pressure,
    latency_and_interval,
)
from helper_data.checker import CheckedKeyCore


@cocotb.test()
@each_core
async def stuck_readings(dut: Any, role: str) -> None:
    """A reading that is one bit from being stuck is not refused for it."""
    async with CheckedKeyCore(dut, role) as core:
        for level, place in ((0, 0), (1, -1)):
            readings = np.full((2, core.input.items), level, np.uint8)
            readings[1, place] ^= 1
            await core.check(core.input.pack(readings))


@cocotb.test()
@each_core
@cocotb.parametrize(how=["zeroise", "reset"])
async def wiped_in_mid_frame(dut: Any, role: str, how: str) -> None:
    async with CheckedKeyCore(dut, role) as core:
        for cycles in (core.input.items // 2, core.run.random.integers(core.latency), core.latency):
            await core.until_zeroised(core.interval)
            senders = core.start_sending(core.random_beats(1))
            await core.idle(4 + int(cycles))
            assert not core.port("zeroised").value, f"{role}: zeroised is high with a frame inside"
            for sender in senders:
                sender.cancel()
            await (core.zeroise() if how == "zeroise" else core.reset())
            await core.until_zeroised(core.run.manifest[role]["zeroise_cycles"])
            await core.check(core.random_beats(1))
