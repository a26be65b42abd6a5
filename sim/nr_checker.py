"""An NR core beside its model."""

from collections import Counter
from collections.abc import Sequence
from functools import cache
from typing import Any

import cocotb
import numpy as np
from cocotb.triggers import RisingEdge

from axis import Core, now
from framing import Beat, Framing
from handover import Handover
from polargen.limits import CRC_FAILED
from polargen.nr.cases import Case, Cases
from polargen.nr.fixed_point import FixedPointReceiver

# How long an idle core is watched for a beat that belongs to no block.
_WATCHED_CLOCKS = 200


@cache
def handover() -> Handover:
    return Handover()


class CheckedNrCore(Core):
    def __init__(self, dut: Any, role: str) -> None:
        run = handover()
        self.spec = spec = run.manifest[role]
        limits = {
            "latency_cycles": _WATCHED_CLOCKS,
            "interval_cycles": spec["worst_latency_cycles"],
        }
        super().__init__(dut, role, spec | limits, seed=int(run.random.integers(1 << 32)))
        model = None
        if role == "decoder":
            sizes = spec["list"], spec["internal_bits"], spec["path_metric_bits"]
            model = FixedPointReceiver(*sizes, checks_evidence=spec.get("checks_evidence", False))
        self.cases = Cases(spec["links"], model, run.random)
        self.configured: list[int] = []

    async def reset(self) -> None:
        self.port("s_axis_config_tvalid").value = self.port("s_axis_config_tdata").value = 0
        await super().reset()
        ready = self.port("s_axis_config_tready").value
        assert ready.is_resolvable, f"{self.role}: s_axis_config_tready is X after reset"

    def beats(self, case: Case) -> list[Beat]:
        """With random padding."""
        per_beat, is_decoder = self.spec["input_per_beat"], self.role == "decoder"
        spare = handover().random.integers(
            256 if is_decoder else 2, size=-len(case.inputs) % per_beat
        )
        items = np.append(case.inputs, spare)
        return Framing(len(items), per_beat, 8 if is_decoder else 1).pack(items[None])

    async def configure(self, cases: Sequence[Case], gaps: float = 0) -> None:
        data, valid, ready = (self.port(f"s_axis_config_t{n}") for n in ("data", "valid", "ready"))
        self.configured = []
        for case in cases:
            while gaps and self._random.random() < gaps:
                valid.value, data.value = 0, self._random.getrandbits(64)
                await self._edge
            valid.value, data.value = 1, case.config | self._random.getrandbits(14) << 50
            await self._edge
            while not ready.value:
                await RisingEdge(ready)
                await self._edge
            self.configured.append(now())
        valid.value = 0

    async def check(
        self,
        cases: Sequence[Case],
        beats: list[Beat] | None = None,
        framing_errors: int = 0,
        config_gaps: float = 0,
        **traffic: Any,
    ) -> None:
        """Require each case's outputs. `beats` are sent in place of the cases' own."""
        per_beat, errors_before = self.spec["output_per_beat"], self.framing_errors
        due = [Framing(len(c.outputs), per_beat, 1).pack(c.outputs[None], [c.user]) for c in cases]
        beats = beats or [beat for case in cases for beat in self.beats(case)]
        configuring = cocotb.start_soon(self.configure(cases, config_gaps))
        received = iter(await self.exchange(beats, len(cases), sum(map(len, due)), **traffic))
        assert configuring.done(), f"{self.role}: gave its output before taking every config beat"

        wrong = [
            c for c, own in zip(cases, due, strict=True) if own != [next(received) for _ in own]
        ]
        failures = sum(case.user == CRC_FAILED for case in cases)
        sizes = Counter(f"{self.role} {case.size}" for case in cases if case.size)
        handover().count(mismatches=len(wrong), crc_failures=failures, **sizes)
        assert not wrong, (
            f"{self.role}: {len(wrong)} of {len(cases)} blocks differ from the model, "
            f"first for {wrong[0].size or 'an illegal request'}"
        )
        pulses = self.framing_errors - errors_before
        assert pulses == framing_errors, (
            f"{self.role}: framing_error pulsed {pulses} times, not {framing_errors}"
        )
