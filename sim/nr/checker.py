"""An NR core beside its model."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import cocotb
import numpy as np

from driver import BenchRun, CoreDriver
from polargen.bundle.framing import Rows, frame_beats
from polargen.limits import CRC_FAILED
from polargen.nr.cases import Case, Cases
from polargen.nr.fixed_point import FixedPointReceiver

# How long an idle core is watched for a beat that belongs to no block.
_WATCHED_CLOCKS = 200


class CheckedNrCore(CoreDriver):
    def __init__(self, dut: Any, role: str) -> None:
        self.run = run = BenchRun.current()
        self.spec = spec = run.manifest[role]
        super().__init__(dut, role, run, _WATCHED_CLOCKS, spec["worst_latency_cycles"])
        self.s_axis_config = self.interface.stream("s_axis_config")
        model = None
        if role == "decoder":
            sizes = spec["list"], spec["internal_bits"], spec["path_metric_bits"]
            model = FixedPointReceiver(*sizes, checks_evidence=spec.get("checks_evidence", False))
        self.cases = Cases(spec["links"], model, run.random)

    def beats(self, *cases: Case) -> Rows:
        """Their input beats, with random padding."""
        per_beat, bits, rows = self.spec["input_per_beat"], 8 if self.role == "decoder" else 1, []
        for case in cases:
            spare = self.run.random.integers(1 << bits, size=-len(case.inputs) % per_beat)
            items = np.append(case.inputs, spare)
            rows.append(frame_beats(self.s_axis, items, per_beat, bits))
        return np.vstack(rows)

    async def configure(self, cases: Sequence[Case], gaps: float = 0) -> None:
        """The reserved bits carry noise."""
        words = [case.config | self._random.getrandbits(14) << 50 for case in cases]
        await self.send(self.s_axis_config, np.array(words, "<u8")[:, None].view(np.uint8), gaps)

    async def check(
        self,
        cases: Sequence[Case],
        beats: Sequence[Rows] = (),
        framing_errors: int = 0,
        config_gaps: float = 0,
        **traffic: Any,
    ) -> None:
        """Require each case's outputs. `beats` are sent in place of the cases' own."""
        per_beat = self.spec["output_per_beat"]
        due = [frame_beats(self.m_axis, case.outputs, per_beat, user=case.user) for case in cases]
        ends = np.cumsum([len(rows) for rows in due]).tolist()
        sent = np.vstack(beats) if beats else self.beats(*cases)
        configuring = cocotb.start_soon(self.configure(cases, config_gaps))
        received = np.split(await self.exchange(sent, len(cases), ends[-1], **traffic), ends[:-1])
        assert configuring.done(), f"{self.role}: gave its output before taking every config beat"

        wrong = [c for c, own, got in zip(cases, due, received, strict=True) if (own != got).any()]
        failures = sum(case.user == CRC_FAILED for case in cases)
        sizes = Counter(f"{self.role} {case.size}" for case in cases if case.size)
        self.run.count(mismatches=len(wrong), crc_failures=failures, **sizes)
        assert not wrong, (
            f"{self.role}: {len(wrong)} of {len(cases)} blocks differ from the model, "
            f"first for {wrong[0].size or 'an illegal request'}"
        )
        self.expect_framing_errors(framing_errors)
