"""What `--axi-lite` adds."""

from typing import Any

import cocotb
import numpy as np

from driver import BenchRun
from nr.bench_nr import cases_for
from polargen.nr.cases import refused
from soc import SocDriver, Transfer


@cocotb.test()
async def processor_and_dma(dut: Any) -> None:
    """Blocks of several sizes go through each core, and so does an illegal request."""
    run, transfers = BenchRun.current(), []
    for role in ("encoder", "decoder"):
        cases = cases_for(role)
        sizes = sorted(cases.spread(), key=lambda size: size.N + size.E)
        chosen = [*map(cases.legal, sizes[:1] if run.settings["is_slow"] else sizes)]
        chosen.insert(1, refused(chosen[0].config | 3 << 48, chosen[0].inputs))
        for case in chosen:
            sent = np.packbits(case.inputs, bitorder="little") if role == "encoder" else case.inputs
            transfers.append(
                Transfer(role, sent, case.outputs, case.user, case.status or {}, case.config)
            )
    patience = sum(run.manifest[role]["worst_latency_cycles"] for role in ("encoder", "decoder"))
    async with SocDriver(dut, run, patience) as soc:
        await soc.check(transfers)
