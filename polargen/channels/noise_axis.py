"""One number for how noisy a channel is, and ranges of it."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..rounding import to_three_digits
from . import FAMILIES, Bms, Channel, Gaussian

_POINTS = 7
_BISECTIONS = 12
_RANGES = {"bsc": (1e-18, 0.5), "bec": (1e-18, 1.0), "awgn": (0.03, 30.0), "bms": (1e-18, 0.5)}
_MODULATED_RANGE = 1e-3, 30.0


@dataclass(frozen=True)
class NoiseAxis:
    """The family of `reference`, by noise level. A table's crossovers move towards 0 or 0.5."""

    reference: Channel
    rate: float

    @property
    def label(self) -> str:
        return {
            "bsc": "Crossover probability",
            "bec": "Erasure probability",
            "bms": "Mean crossover probability",
        }.get(self.reference.family, "Eb/N0 (dB)")

    def position(self, channel: Channel) -> float:
        """The channel's coordinate on a plot."""
        if isinstance(channel, Gaussian):
            return channel.decibels(self.rate)
        return noise_of(channel)

    def at(self, noise: float) -> Channel:
        reference = self.reference
        if not isinstance(reference, Bms):
            return FAMILIES[reference.family](noise)
        own = noise_of(reference)
        end = 0.5 if noise > own else 0.0
        share = (noise - own) / (end - own) if end != own else 0.0
        return Bms(tuple((mass, min(x + share * (end - x), 0.5)) for mass, x in reference.rows))

    def noise_where(self, bound: Callable[[Channel], float], target: float) -> float:
        """The noise level at which `bound` crosses `target`, roughly."""
        low, high = _RANGES.get(self.reference.family, _MODULATED_RANGE)
        for _ in range(_BISECTIONS):
            middle = math.sqrt(low * high)
            low, high = (middle, high) if bound(self.at(middle)) <= target else (low, middle)
        return low

    def round_the_design_point(
        self, bound: Callable[[Channel], float], lowest: float
    ) -> list[Channel]:
        """A curve's channels, noisiest first, from common errors to a bound of about `lowest`."""
        design = noise_of(self.reference)
        quiet, noisy = self.noise_where(bound, min(lowest, 0.05)), self.noise_where(bound, 0.4)
        levels = [to_three_digits(level) for level in np.linspace(noisy, quiet, _POINTS)]
        spacing = (noisy - quiet) / (_POINTS - 1)
        others = {level: self.at(level) for level in levels if abs(level - design) > spacing / 2}
        return sorted([self.reference, *others.values()], key=noise_of, reverse=True)

    def by_decades(self, bound: Callable[[Channel], float], lowest: float) -> list[Channel]:
        """A curve's channels, evenly spaced in the logarithm of `bound`, to span many decades."""
        targets = np.geomspace(0.2, lowest, _POINTS + 1)
        levels = {to_three_digits(self.noise_where(bound, target)) for target in targets}
        others = map(self.at, levels - {noise_of(self.reference)})
        return sorted([self.reference, *others], key=noise_of, reverse=True)


def noise_of(channel: Channel) -> float:
    if channel.parameter is not None:
        return channel.parameter
    masses, crossovers = channel.mixture(upgraded=False)
    return float(masses @ crossovers)
