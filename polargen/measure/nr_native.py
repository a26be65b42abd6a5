"""An NR bundle's Verilog in a native Verilator harness, for many blocks of any sizes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ..bundle.vectors import beats_of
from ..errors import DesignError
from ..families.nr.manifest import NrBundle, NrCoreSpec
from ..nr.cases import Case
from .native import compiled, run_harness


class Traffic(NamedTuple):
    gaps: float = 0  # Each is a chance, for every clock.
    config_gaps: float = 0
    stalls: float = 0
    reset_at: int = 0  # The clock of a reset, after which all is sent again.


class Trace(NamedTuple):
    ends: NDArray[np.uint32]  # The clock of each frame's last beat, from the first input on.
    framing_errors: int


@dataclass(frozen=True)
class NrCores:
    """Carries the Verilog's text, so that a worker on another machine can compile it."""

    verilog: bytes
    specs: dict[str, NrCoreSpec]

    @classmethod
    def of(cls, bundle: NrBundle) -> Self:
        return cls(b"\n".join(bundle.read_rtl()), bundle.manifest.cores)

    def beats(self, role: str, case: Case) -> NDArray[np.uint8]:
        """A row for each input beat, with tlast as its last byte."""
        items = case.inputs.view(np.int8) if role == "decoder" else case.inputs
        return _marked(beats_of(items[None], self.specs[role].input_per_beat)[0], 1)

    def check(
        self,
        role: str,
        cases: Sequence[Case],
        traffic: Traffic | None = None,
        beats: Sequence[NDArray[np.uint8]] | None = None,
    ) -> Trace:
        """Raises `DesignError` unless each case comes out. `beats` are sent in place of theirs."""
        spec, (*chances, reset_at) = self.specs[role], traffic or Traffic()
        sent = np.concatenate(beats or [self.beats(role, case) for case in cases])
        configs = np.array([case.config for case in cases], dtype="<u8")
        out_bytes = spec.m_axis_width // 8
        row = np.dtype([("beat", "u1", out_bytes + 1), ("clock", "<u4"), ("errors", "<u4")])
        sizes = (len(cases), len(sent), sent.shape[1] - 1, out_bytes, len(cases))
        output = run_harness(
            compiled("nr_harness", self.verilog, self.specs),
            role,
            (*sizes, *(round(256 * chance) for chance in chances), int(reset_at)),
            configs.tobytes() + sent.tobytes(),
            lambda length: length > 0 and not length % row.itemsize,
        )
        rows = np.frombuffer(output, dtype=row)
        ends = np.flatnonzero(rows["beat"][:, -1] & 1)
        wrong = [
            case
            for case, got in zip(cases, np.split(rows["beat"], ends[:-1] + 1), strict=True)
            if not np.array_equal(got, _due(case, spec.output_per_beat))
        ]
        if wrong:
            raise DesignError(
                f"mismatch: the {role}'s Verilog is wrong in {len(wrong)} of {len(cases)} blocks, "
                f"first for {wrong[0].size or 'an illegal request'}"
            )
        return Trace(rows["clock"][ends], int(rows["errors"][-1]))


def _due(case: Case, per_beat: int) -> NDArray[np.uint8]:
    return _marked(beats_of(case.outputs[None], per_beat)[0], 1 | case.user << 1)


def _marked(beats: NDArray[np.uint8], mark: int) -> NDArray[np.uint8]:
    rows = np.zeros((len(beats), beats.shape[1] + 1), np.uint8)
    rows[:, :-1], rows[-1, -1] = beats, mark
    return rows
