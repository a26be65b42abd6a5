"""What a list gains over SC, as a short seeded run measured it. It is no bound."""

import math
from dataclasses import asdict, dataclass
from typing import Self

from ..channels import Channel, channel_from_json
from ..files.fields import Fields, require, typed
from ..rounding import show_lower, show_upper

_COUNTS = ("frames", "block_errors", "undetected_errors")


@dataclass(frozen=True)
class Rate:
    fer: float
    confidence_interval: tuple[float, float]
    frames: int
    block_errors: int
    undetected_errors: int

    @classmethod
    def from_json(cls, fields: Fields) -> Self:
        fer, (low, high) = typed(fields, "fer", int | float), fields["confidence_interval"]
        require(0 <= low <= fer <= high <= 1, "decoder.measured")
        frames, errors, undetected = (typed(fields, name, int) for name in _COUNTS)
        is_possible = 0 <= undetected <= errors <= frames != 0
        require(is_possible and math.isclose(fer, errors / frames), "decoder.measured")
        return cls(fer, (low, high), frames, errors, undetected)

    def __str__(self) -> str:
        low, high = self.confidence_interval
        if not self.block_errors:
            return f"no error in {self.frames} frames (95%: under {show_upper(high)})"
        fer = f"{self.fer:.2e}" if self.fer < 0.01 else f"{self.fer:.3g}"
        return f"{fer} (95%: {show_lower(low)} to {show_upper(high)})"


@dataclass(frozen=True)
class Gain:
    """Beside the list stands SC, with the same code, CRC and widths."""

    channel: Channel
    own: Rate
    sc: Rate
    noisier: "Gain | None" = None  # If the list made too few errors on this channel.

    @property
    def points(self) -> list["Gain"]:
        return [self, *(self.noisier.points if self.noisier else ())]

    def to_json(self) -> Fields:
        return {
            **asdict(self.own),
            "channel": self.channel.to_json(),
            "sc": asdict(self.sc),
            **({"noisier": self.noisier.to_json()} if self.noisier else {}),
        }

    @classmethod
    def from_json(cls, fields: Fields) -> Self:
        own, sc = Rate.from_json(fields), Rate.from_json(typed(fields, "sc", dict))
        noisier = cls.from_json(typed(fields, "noisier", dict)) if "noisier" in fields else None
        return cls(channel_from_json(fields["channel"]), own, sc, noisier)
