"""What a manifest says of one core."""

from dataclasses import asdict, dataclass
from typing import Self

from ..ports import FRAME_FAILED, Interface
from ..support.json_fields import Fields, require, typed
from .names import is_identifier

_COUNTS = (
    "input_per_beat",
    "output_per_beat",
    "s_axis_width",
    "m_axis_width",
    "latency_cycles",
    "interval_cycles",
)
_RARER_COUNTS = ("m_axis_user_width", "datapath_cycles")


@dataclass(frozen=True)
class CoreSpec:
    module: str
    input_per_beat: int
    output_per_beat: int
    s_axis_width: int
    m_axis_width: int
    latency_cycles: int
    interval_cycles: int
    m_axis_user_width: int | None = None
    datapath_cycles: int | None = None  # The interval with wide ports, if that is less.

    @classmethod
    def from_json(cls, fields: Fields, role: str) -> Self:
        require(is_identifier(fields["module"]), f"{role}.module")
        for count in _COUNTS:
            require(0 < typed(fields, count, int) < 1 << 31, f"{role}.{count}")
        counts = {count: fields[count] for count in _COUNTS}
        counts |= {count: typed(fields, count, int) for count in _RARER_COUNTS if count in fields}
        return cls(fields["module"], **counts)

    @property
    def interface(self) -> Interface:
        side_band = [FRAME_FAILED] if self.m_axis_user_width else []
        return Interface.of_frames(self.s_axis_width, self.m_axis_width, *side_band)

    def to_json(self) -> Fields:
        return {key: value for key, value in asdict(self).items() if value is not None}
