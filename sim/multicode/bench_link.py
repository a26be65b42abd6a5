"""Random messages of all the codes, in a random order, through the encoder, a channel and back."""

from collections.abc import Mapping
from typing import Any

import cocotb
import numpy as np
from numpy.typing import NDArray

from fixed.list_cases import rare_frames
from multicode.checker import CheckedMulticodeCore, Frame, MulticodeRun
from polargen.measure.planning import frames_in_a_batch

_CODES_FOR_LIST_CASES = 3


async def _through(dut: Any, role: str, items: Mapping[int, NDArray]) -> dict[int, list[Frame]]:
    async with CheckedMulticodeCore(dut, role) as core:
        frames = {code: core.frames(code, rows) for code, rows in items.items()}
        mixed = [frame for own in frames.values() for frame in own]
        core.run.random.shuffle(mixed)
        await core.check_batch(mixed)
    return frames


@cocotb.test()
async def list_cases(dut: Any) -> None:
    run = MulticodeRun.current()
    if run.manifest["decoder"]["list"] > 1:
        codes = run.random.permutation(list(run.links))[:_CODES_FOR_LIST_CASES].tolist()
        await _through(dut, "decoder", {code: rare_frames(run.links[code])[0] for code in codes})


@cocotb.test()
async def block_error_rate(dut: Any) -> None:
    run = MulticodeRun.current()
    shares = {int(code): frames for code, frames in run.settings["shares"].items()}
    longest = max(link.reference.length for link in run.links.values())
    batches = -(-run.frames // max(frames_in_a_batch(longest), len(shares)))
    for batch in range(batches):
        cocotb.log.info("frame %d of %d", run.counts["frames"], run.frames)
        messages = {
            code: run.links[code].random_messages(count)
            for code, frames in shares.items()
            if (count := len(range(batch, frames, batches)))
        }
        encoded = await _through(dut, "encoder", messages)
        received = {
            code: run.links[code].through_channel(np.array([frame.bits for frame in frames]))
            for code, frames in encoded.items()
        }
        for code, frames in (await _through(dut, "decoder", received)).items():
            wrong = (np.array([frame.bits for frame in frames]) != messages[code]).any(axis=1)
            marked = np.array([frame.status["crc_failed"] for frame in frames], bool)
            own = {"frames": len(frames), "block_errors": int(wrong.sum())}
            own["undetected_errors"] = int((wrong & ~marked).sum())
            run.count(**own, **{f"{code} {name}": count for name, count in own.items()})
