"""Counts under the rule: stop at the r-th block error, or at a largest number of frames."""

from typing import Any, NamedTuple

from .verdict import IMPLAUSIBLE, TAIL, interval


class Counts(NamedTuple):
    frames: int = 0
    block_errors: int = 0
    bit_errors: int = 0
    undetected_errors: int = 0  # Block errors that pass the CRC, or all if there is none.

    @property
    def fer(self) -> float:
        return self.block_errors / self.frames


class StoppingRule(NamedTuple):
    errors: int
    max_frames: int

    def is_met(self, counts: Counts) -> bool:
        return counts.block_errors >= self.errors or counts.frames >= self.max_frames

    def share_done(self, counts: Counts) -> float:
        return max(counts.frames / self.max_frames, counts.block_errors / self.errors)

    def interval(
        self, counts: Counts, tail: float = TAIL, weight: float = 1
    ) -> tuple[float, float]:
        """Exact under this rule. A run that ends on an error is a negative binomial sample."""
        low, high = interval(counts.block_errors, counts.frames, tail)
        if counts.block_errors == self.errors:
            high = interval(counts.block_errors - 1, counts.frames - 1, tail)[1]
        return min(weight * low, 1.0), min(weight * high, 1.0)

    def judged(self, point: dict[str, Any]) -> dict[str, Any]:
        """A curve's point, with all that follows from its counts and its bounds."""
        counts = Counts(point["frames"], point["block_errors"])
        weight = point.get("weight", 1)
        least, most = self.interval(counts, IMPLAUSIBLE, weight)
        lower, upper = point["decoder_lower_bound"], point["decoder_bound"]
        is_consistent = upper is None or (least <= upper and most >= lower)
        likely = self.interval(counts, weight=weight)
        return point | {"confidence_interval": likely, "consistent": is_consistent}
