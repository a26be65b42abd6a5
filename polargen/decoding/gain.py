"""A block error as a short seeded run measured it, beside SC's. It is no bound."""

import math
from dataclasses import asdict, dataclass
from typing import Self

from ..channels import Channel, channel_from_json
from ..rounding import show_lower, show_upper
from ..support.json_fields import Fields, require, typed

_COUNTS = ("frames", "block_errors", "undetected_errors")


@dataclass(frozen=True)
class Rate:
    fer: float
    confidence_interval: tuple[float, float]
    frames: int
    block_errors: int
    undetected_errors: int
    method: str = "plain"
    weight: float = 1.0  # What the share of errors is multiplied by.

    @classmethod
    def from_json(cls, fields: Fields) -> Self:
        fer, (low, high) = typed(fields, "fer", int | float), fields["confidence_interval"]
        require(0 <= low <= fer <= high <= 1, "decoder.measured")
        frames, errors, undetected = (typed(fields, name, int) for name in _COUNTS)
        is_possible = 0 <= undetected <= errors <= frames != 0
        method, weight = fields.get("method", "plain"), fields.get("weight", 1.0)
        is_possible &= method == "conditional" or (method, weight) == ("plain", 1)
        require(is_possible and math.isclose(fer, weight * errors / frames), "decoder.measured")
        return cls(fer, (low, high), frames, errors, undetected, method, weight)

    def to_json(self) -> Fields:
        unsaid = ("method", "weight") if self.method == "plain" else ()
        return {name: value for name, value in asdict(self).items() if name not in unsaid}

    def __str__(self) -> str:
        low, high = self.confidence_interval
        level = "95%" if self.method == "plain" else f"{self.method} method, 95%"
        if not self.block_errors:
            return f"no error in {self.frames} frames ({level}: under {show_upper(high)})"
        fer = f"{self.fer:.2e}" if self.fer < 0.01 else f"{self.fer:.3g}"
        return f"{fer} ({level}: {show_lower(low)} to {show_upper(high)})"


@dataclass(frozen=True)
class Gain:
    """Beside the list stands SC, with the same code, CRC and widths. SC stands beside itself."""

    channel: Channel
    own: Rate
    sc: Rate
    noisier: "Gain | None" = None  # If the list made too few errors on this channel.

    @property
    def points(self) -> list["Gain"]:
        return [self, *(self.noisier.points if self.noisier else ())]

    def to_json(self) -> Fields:
        return {
            **self.own.to_json(),
            "channel": self.channel.to_json(),
            "sc": self.sc.to_json(),
            **({"noisier": self.noisier.to_json()} if self.noisier else {}),
        }

    @classmethod
    def from_json(cls, fields: Fields) -> Self:
        own, sc = Rate.from_json(fields), Rate.from_json(typed(fields, "sc", dict))
        noisier = cls.from_json(typed(fields, "noisier", dict)) if "noisier" in fields else None
        return cls(channel_from_json(fields["channel"]), own, sc, noisier)
