"""What `--axi-lite` adds."""

from typing import Any

import cocotb
import numpy as np

from fixed.checker import FixedRun
from soc import SocDriver, Transfer


@cocotb.test()
async def processor_and_dma(dut: Any) -> None:
    """A frame goes through each core, and then so does mere noise."""
    run = FixedRun.current()
    reference, decoder, messages = run.reference, run.manifest["decoder"], run.random_messages(1)
    codewords = reference.encode(messages)
    transfers = [Transfer("encoder", np.packbits(messages, bitorder="little"), codewords[0])]
    for distribution in (run.input_distribution, np.ones_like(run.input_distribution)):
        items = run.through_channel(codewords, distribution)
        decoded, fields = reference.decode(items)
        status = {name: int(values[0]) for name, values in fields.items()}
        sent = np.packbits(items, bitorder="little") if decoder["hard_input"] else items[0]
        transfers.append(Transfer("decoder", sent, decoded[0], status["crc_failed"], status))
    latencies = (
        decoder["status_latency_cycles"],
        decoder.get("worst_latency_cycles", 0),
        *(run.manifest[role]["latency_cycles"] for role in ("encoder", "decoder")),
    )
    async with SocDriver(dut, run, 2 * sum(latencies)) as soc:
        await soc.check(transfers)
