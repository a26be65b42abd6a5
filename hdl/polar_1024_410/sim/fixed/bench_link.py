"""Random messages through the encoder, a channel and the decoder."""

from typing import Any

import cocotb
import numpy as np
from numpy.typing import NDArray

from fixed.checker import FixedRun, checked_core
from planning import BITS_PER_BATCH, frames_in_a_batch


def batch_frames() -> int:
    """Retries have all the slots at the end of a batch, so theirs must be long."""
    run = FixedRun.current()
    held = run.decoder.get("worst_latency_cycles", 0) // run.decoder["interval_cycles"]
    return max(frames_in_a_batch(run.reference.length), 4 * held)


async def block_errors(
    dut: Any, messages: NDArray, distribution: NDArray | None = None
) -> tuple[int, int, int]:
    """How many messages are lost, how many of those are not marked, and how many withheld."""
    async with checked_core(dut, "encoder") as encoder:
        codewords, _ = await encoder.check_frames(messages)
    async with checked_core(dut, "decoder") as decoder:
        received = FixedRun.current().through_channel(codewords, distribution)
        decoded, marked = await decoder.check_frames(received)
    wrong = (decoded != messages).any(axis=1) | decoder.withheld
    return int(wrong.sum()), int((wrong & ~marked).sum()), int(decoder.withheld.sum())


@cocotb.test()
async def extreme_llrs(dut: Any) -> None:
    run = FixedRun.current()
    choices = ([-128], [0], [127], [-128, 127], [-128, -127, -1, 0, 1, 127])
    llrs = np.array([run.random.choice(values, run.reference.length) for values in choices])
    if run.reference.min_nonzero_llrs:
        llrs = np.vstack([llrs, run.faint_frames(np.array([0, -1]))])
    async with checked_core(dut, "decoder") as decoder:
        await decoder.check_frames(run.reference.decoder_input(llrs))


@cocotb.test()
async def noisier_channel(dut: Any) -> None:
    """Mix in ever more wrong signs, until the model fails often; then compare the hardware."""
    run = FixedRun.current()
    distribution = run.input_distribution
    for flips in np.geomspace(1e-3, 1, 30):
        noisier = (1 - flips) * distribution + flips * distribution[::-1]
        messages = run.random_messages(16)
        decoded, _ = run.reference.decode(
            run.through_channel(run.reference.encode(messages), noisier)
        )
        if (decoded != messages).any(axis=1).mean() >= 0.3:
            break
    errors, frames = 0, max(4, min(64, BITS_PER_BATCH // run.reference.length // 8))
    for _ in range(100):
        errors, *_ = await block_errors(dut, run.random_messages(frames), noisier)
        if errors:
            break
    assert errors, "no block error occurred, so the decoder's failures went unchecked"


@cocotb.test()
async def block_error_rate(dut: Any) -> None:
    run = FixedRun.current()
    total, batch = run.frames, batch_frames()
    while run.counts["frames"] < total:
        cocotb.log.info("frame %d of %d", run.counts["frames"], total)
        frames = min(batch, total - run.counts["frames"])
        errors, undetected, cut = await block_errors(dut, run.random_messages(frames))
        run.count(frames=frames, block_errors=errors, undetected_errors=undetected)
        run.count(cut_short_frames=cut)
