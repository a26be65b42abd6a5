"""Throughput against SNR. It is laid out here, since Matplotlib's bytes vary with its version."""

import math
from typing import TYPE_CHECKING, NamedTuple

from ...design.multicode.ladder import ladders

if TYPE_CHECKING:
    from .manifest import MulticodeManifest

_LEFT, _RIGHT, _TOP, _BOTTOM = 60, 620, 20, 300
_MOST_TICKS = 8


class Staircase(NamedTuple):
    medium: str
    corners: list[tuple[int, float, float]]  # Each code, and the place where its step begins.


class ThroughputPlot(NamedTuple):
    """Places are in pixels."""

    staircases: list[Staircase]
    x_ticks: dict[str, float]
    y_ticks: dict[str, float]
    box: tuple[int, int, int, int] = _LEFT, _RIGHT, _TOP, _BOTTOM


class _Scale(NamedTuple):
    ticks: list[float]
    start: int
    end: int

    def place(self, value: float) -> float:
        share = (value - self.ticks[0]) / (self.ticks[-1] - self.ticks[0])
        return round(self.start + share * (self.end - self.start), 1)

    @property
    def labels(self) -> dict[str, float]:
        return {f"{tick:zg}": self.place(tick) for tick in self.ticks}


def throughput_plot(manifest: "MulticodeManifest") -> ThroughputPlot | None:
    found = ladders(manifest.model, [each.stands for each in manifest.codes])
    if not (rungs := [rung for ladder in found.values() for rung in ladder]):
        return None
    levels = [rung.esn0_db for rung in rungs]
    x = _Scale(_ticks(min(levels) - 0.5, max(levels) + 1), _LEFT, _RIGHT)
    y = _Scale(_ticks(0, 1.05 * max(rung.bits_per_symbol for rung in rungs)), _BOTTOM, _TOP)
    staircases = [
        Staircase(medium, [(n, x.place(level), y.place(bits)) for n, level, bits in ladder])
        for medium, ladder in found.items()
    ]
    return ThroughputPlot(staircases, x.labels, y.labels)


def _ticks(low: float, high: float) -> list[float]:
    least = (high - low) / _MOST_TICKS
    decade = 10.0 ** math.floor(math.log10(least))
    step = next(decade * digit for digit in (1, 2, 5, 10) if decade * digit >= least)
    return [step * count for count in range(math.floor(low / step), math.ceil(high / step) + 1)]
