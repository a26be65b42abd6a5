"""What `polargen sim --method conditional` adds. It needs frames that polargen has drawn."""

from typing import Any

import cocotb
import numpy as np

from fixed.bench_link import batch_frames, block_errors
from fixed.checker import FixedRun, checked_core


@cocotb.test()
async def drawn_frames(dut: Any) -> None:
    """Frames on which SC goes wrong."""
    run, batch = FixedRun.current(), batch_frames()
    with np.load(run.settings["conditional"]["file"]) as file:
        drawn = {name: file[name] for name in file}
    for first in range(0, len(drawn["llrs"]), batch):
        cocotb.log.info("drawn frame %d of %d", first, len(drawn["llrs"]))
        part = {name: rows[first : first + batch] for name, rows in drawn.items()}
        async with checked_core(dut, "encoder") as encoder:
            sent, _ = await encoder.check_frames(part["messages"])
        async with checked_core(dut, "decoder") as decoder:
            items = run.reference.decoder_input(part["llrs"])
            decoded, marked, withheld = await decoder.check_failures(items)
        same = (decoded == part["decoded"]).all(axis=1) & (marked != part["passed"])
        differing = int(((sent != part["sent"]).any(axis=1) | ~(same | withheld)).sum())
        run.count(mismatches=differing)
        assert not differing, f"{differing} frames differ from the model that counted the errors"
        wrong = (decoded != part["messages"]).any(axis=1) | withheld
        run.count(conditional_frames=len(wrong), conditional_block_errors=int(wrong.sum()))


@cocotb.test()
async def plain_frames_where_errors_show(dut: Any) -> None:
    """The drawn frames trust the decoder's bounds. These check them, on a noisier channel."""
    run, batch = FixedRun.current(), batch_frames()
    plan = run.settings["conditional"]
    total, distribution = plan["noisier_frames"], np.array(plan["noisier_distribution"])
    for first in range(0, total, batch):
        cocotb.log.info("noisier frame %d of %d", first, total)
        frames = min(batch, total - first)
        errors, *_ = await block_errors(dut, run.random_messages(frames), distribution)
        run.count(conditional_noisier_frames=frames, conditional_noisier_block_errors=errors)
