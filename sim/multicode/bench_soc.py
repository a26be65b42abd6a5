"""What `--axi-lite` adds."""

from typing import Any

import cocotb
import numpy as np

from multicode.checker import MulticodeRun
from polargen.limits import ILLEGAL
from soc import SocDriver, Transfer

_MOST_CODES = 4


@cocotb.test()
async def processor_and_dma(dut: Any) -> None:
    """Frames of several codes go through each core, and so do mere noise and illegal requests."""
    run, transfers = MulticodeRun.current(), []
    encoder, decoder = run.manifest["encoder"], run.manifest["decoder"]
    for code in run.random.permutation(list(run.links))[:_MOST_CODES].tolist():
        link = run.links[code]
        messages = link.random_messages(1)
        codewords, packed = (
            link.reference.encode(messages),
            np.packbits(messages, bitorder="little"),
        )
        transfers.append(Transfer("encoder", packed, codewords[0], config=code))
        for distribution in (link.input_distribution, np.ones_like(link.input_distribution)):
            items = link.through_channel(codewords, distribution)
            decoded, fields = link.reference.decode(items)
            status = {name: int(values[0]) for name, values in fields.items()} | {"code": code}
            sent = np.packbits(items, bitorder="little") if decoder["hard_input"] else items[0]
            transfers.append(
                Transfer("decoder", sent, decoded[0], status["crc_failed"], status, code)
            )
    nothing, beyond = np.zeros(1, np.uint8), len(run.manifest["codes"])
    for role in ("encoder", "decoder"):
        illegal = Transfer(role, packed, nothing, ILLEGAL, {"illegal": 1}, beyond, has_length=False)
        transfers.insert(1, illegal)
    latency = (
        decoder["status_latency_cycles"] + encoder["latency_cycles"] + decoder["latency_cycles"]
    )
    async with SocDriver(dut, run, 2 * latency) as soc:
        await soc.check(transfers)
