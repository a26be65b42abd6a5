"""What `--axi-lite` adds."""

from typing import Any

import cocotb
import numpy as np

from fixed.checker import FixedRun
from fixed.retry_checker import at_full_rate
from limits import CUT_SHORT
from soc import SocDriver, Transfer


@cocotb.test()
async def processor_and_dma(dut: Any) -> None:
    """A frame goes through each core, and then so does mere noise."""
    run = FixedRun.current()
    reference, decoder, messages = run.reference, run.manifest["decoder"], run.random_messages(1)
    codewords = reference.encode(messages)
    transfers = [Transfer("encoder", np.packbits(messages, bitorder="little"), codewords[0])]
    load = [at_full_rate(decoder, 1)] if "retries" in decoder else []
    for distribution in (run.input_distribution, np.ones_like(run.input_distribution)):
        items = run.through_channel(codewords, distribution)
        decoded, fields = reference.decode(items, *load)
        status = {name: int(values[0]) for name, values in fields.items()}
        user = status["crc_failed"] + CUT_SHORT * status.get("cut_short", 0)
        sent = np.packbits(items, bitorder="little") if decoder["hard_input"] else items[0]
        transfers.append(Transfer("decoder", sent, decoded[0], user, status))
    latencies = (
        decoder["status_latency_cycles"],
        decoder.get("worst_latency_cycles", 0),
        *(run.manifest[role]["latency_cycles"] for role in ("encoder", "decoder")),
    )
    async with SocDriver(dut, run, 2 * sum(latencies)) as soc:
        await soc.check(transfers)
