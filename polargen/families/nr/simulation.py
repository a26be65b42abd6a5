"""The NR cores' Verilog in a simulator: the cocotb benches, and the native harness."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ...bundle.framing import Rows, column, frame_beats
from ...errors import DesignError
from ...measure.cosim import Result, run_benches
from ...measure.native import NativeCores, verilog_fault
from ...nr.cases import Case, config_beats, status_beats
from ...nr.size import Size
from ...status import STATUS
from ...support.tools.simulators import require_tools
from .manifest import NrBundle, NrCoreSpec

_MOST_BEATS = 16385  # In any block.
_MOST_STILL = 50000  # No block keeps every port still for so many clocks.


def simulate_nr(bundle: NrBundle, *, sizes: list[Size], **options: Any) -> Result:
    require_tools(options["simulator"])
    arguments = [f"--size={size}" for size in sizes]
    return run_benches(bundle, {}, arguments, lambda got: got | {"method": "plain"}, **options)


def input_beats(core: NrCoreSpec, role: str, case: Case) -> Rows:
    item_bits = 8 if role == "decoder" else 1
    s_axis = core.interface.stream("s_axis")
    return frame_beats(s_axis, case.inputs, core.input_per_beat, item_bits, id=case.tag)


def output_beats(core: NrCoreSpec, case: Case) -> Rows:
    m_axis = core.interface.stream("m_axis")
    return frame_beats(m_axis, case.outputs, core.output_per_beat, user=case.user, id=case.tag)


class Traffic(NamedTuple):
    gaps: float = 0  # Each is a chance, for every clock.
    config_gaps: float = 0
    stalls: float = 0
    status_stalls: float = 0
    reset_at: int = 0  # The clock of a reset, after which all is sent again.


class Trace(NamedTuple):
    ends: NDArray[np.uint32]  # The clock of each frame's last beat, from the first input on.
    framing_errors: int


class NrCores(NamedTuple):
    """Checks blocks of any sizes in the native harness."""

    native: NativeCores

    @classmethod
    def of(cls, bundle: NrBundle) -> Self:
        return cls(NativeCores.of(bundle))

    def beats(self, role: str, case: Case) -> Rows:
        """A row for each input beat."""
        return input_beats(self.native.specs[role], role, case)

    def check(
        self,
        role: str,
        cases: Sequence[Case],
        traffic: Traffic | None = None,
        beats: Sequence[Rows] | None = None,
    ) -> Trace:
        """Raises `DesignError` unless each case comes out. `beats` are sent in place of theirs."""
        spec, (*chances, reset_at) = self.native.specs[role], traffic or Traffic()
        inputs = {
            "s_axis": np.concatenate(beats or [self.beats(role, case) for case in cases]),
            "s_axis_config": config_beats(spec.interface, cases),
        }
        pauses = dict(zip([*inputs, "m_axis", STATUS], chances, strict=True))
        blocks, most_beats = len(cases), (len(cases) + 1) * _MOST_BEATS
        recording = self.native.play(
            role, inputs, blocks, most_beats, pauses, reset_at=int(reset_at), most_still=_MOST_STILL
        )
        rows, m_axis = recording.beats["m_axis"], spec.interface.stream("m_axis")
        ends = np.flatnonzero(rows[:, column(m_axis, "last")])
        if len(ends) < blocks:
            raise verilog_fault(role, "stopped: tlast never comes")
        due = (output_beats(spec, case) for case in cases)
        found = zip(cases, due, np.split(rows, ends[:-1] + 1), strict=True)
        if wrong := [case for case, own, got in found if not np.array_equal(own, got)]:
            raise DesignError(
                f"mismatch: the {role}'s Verilog is wrong in {len(wrong)} of {blocks} blocks, "
                f"first for {wrong[0].size or 'an illegal request'}"
            )
        if spec.status:
            differences = recording.beats[STATUS] != status_beats(spec.status, cases)
            if count := (differences.any(axis=1) & [bool(case.status) for case in cases]).sum():
                raise DesignError(f"mismatch: the status is wrong in {count} of {blocks} blocks")
        return Trace(recording.clocks["m_axis"][ends], recording.framing_errors)
