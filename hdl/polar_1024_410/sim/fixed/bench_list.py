"""What a list adds."""

from typing import Any

import cocotb

from fixed.checker import CheckedCore, FixedRun
from fixed.list_cases import rare_frames


@cocotb.test()
async def list_cases(dut: Any) -> None:
    items, counts = rare_frames(FixedRun.current())
    async with CheckedCore(dut, "decoder") as decoder:
        await decoder.check_frames(items)
    decoder.run.count(**counts)
