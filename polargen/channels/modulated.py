"""Channels that are simulated symbol by symbol: PSK, QAM and fading."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache, reduce
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from .binary import Awgn, Channel, Floats, Gaussian, between, mixture_of_bins
from .blocks import node_channels
from .symbols import MODULATIONS, PSK8_EIGHTHS, Modulation

_LLR_BINS = 4096
# The cells along each coordinate of what is received, by the number of coordinates.
_CELLS = {1: 4096, 2: 384}
_LARGEST_FADED_LLR = 50


class Modulated(Gaussian):
    first_format = 3
    modulation: ClassVar[Modulation]

    def __init_subclass__(cls) -> None:
        if "family" in vars(cls):
            cls.modulation = MODULATIONS[cls.family]
            cls.bits_per_symbol = cls.modulation.bits

    def llrs(self, frames: NDArray, random: np.random.Generator) -> NDArray:
        """Send a frame's bits from each row, and demap them."""
        return self.modulation.llrs(frames, self.parameter, random)


class Qpsk(Modulated, Awgn):
    """I and Q are two uses of BPSK, each with half of the energy."""

    family, title = "qpsk", "QPSK"


class Rayleigh(Modulated):
    """BPSK with a known gain for each bit. Each side of its LLR's density is an exponential."""

    family, title = "rayleigh", "Rayleigh"

    @property
    def log_z(self) -> float:
        return -math.log1p(0.5 / self.parameter**2)

    def mixture(self, upgraded: bool) -> tuple[Floats, Floats]:
        edges = np.append(np.linspace(0, _LARGEST_FADED_LLR / (1 + self._decay), _LLR_BINS), np.inf)
        right, wrong = self._between(edges)
        return mixture_of_bins(wrong + right, wrong, edges, upgraded)

    def llr_distribution(self, scale: float, limit: int) -> Floats:
        right, wrong = self._between(np.array([0, *(np.arange(limit) + 0.5) / scale, np.inf]))
        return np.concatenate([wrong[:0:-1], [wrong[0] + right[0]], right[1:]])

    @property
    def _decay(self) -> float:
        """Of the right side. The wrong side's is greater by 1."""
        return self.parameter**2 / (1 + math.sqrt(1 + 2 * self.parameter**2))

    def _between(self, edges: Floats) -> tuple[Floats, Floats]:
        """The chance of a magnitude between neighbouring edges, with the right and wrong sign."""

        def side(decay: float, other: float) -> Floats:
            beyond = other / (decay + other) * np.exp(-decay * edges[:-1])
            return beyond * -np.expm1(-decay * np.diff(edges))

        return side(self._decay, self._decay + 1), side(self._decay + 1, self._decay)


class SharedNoise(Modulated):
    """A symbol's bits share their noise, and some are safer than others.

    No calculation follows all of that, so each is an estimate. Its own mixture and distribution are
    those of a bit that is picked at random.
    """

    is_memoryless = False

    @property
    def kinds(self) -> tuple[int, ...]:
        return tuple(place // self.modulation.axes for place in range(self.bits_per_symbol))

    @property
    def reversed_nodes(self) -> Sequence[Channel]:
        return node_channels(self.modulation, self.parameter, str(self))

    @property
    def parts(self) -> tuple[Channel, ...]:
        places = range(self.modulation.axis_bits)
        return tuple(SymbolBit(self.modulation, self.parameter, place) for place in places)

    def mixture(self, upgraded: bool) -> tuple[Floats, Floats]:
        masses, crossovers = np.hstack([part.mixture(upgraded) for part in self.parts])
        return masses / len(self.parts), crossovers

    def llr_distribution(self, scale: float, limit: int) -> Floats:
        return np.mean([part.llr_distribution(scale, limit) for part in self.parts], axis=0)


class Psk8(SharedNoise):
    family, title = "8psk", "8PSK"
    eighths = PSK8_EIGHTHS


class Qam16(SharedNoise):
    family, title = "16qam", "16-QAM"


class Qam64(SharedNoise):
    family, title = "64qam", "64-QAM"


class Qam256(SharedNoise):
    family, title = "256qam", "256-QAM"


@dataclass(frozen=True)
class SymbolBit(Channel):
    """What one bit of an axis sees through the max-log demapper, if all bits are random."""

    modulation: Modulation
    parameter: float
    place: int

    @property
    def is_soft(self) -> bool:
        return True

    def mixture(self, upgraded: bool) -> tuple[Floats, Floats]:
        _, right, wrong = _histograms(self.modulation, self.parameter)[self.place]
        return right + wrong, np.minimum(wrong / (right + wrong), 0.5)

    def llr_distribution(self, scale: float, limit: int) -> Floats:
        sizes, right, wrong = _histograms(self.modulation, self.parameter)[self.place]
        steps = np.minimum(np.rint(scale * sizes), limit).astype(np.intp)
        inputs, chances = limit + np.append(steps, -steps), np.append(right, wrong)
        return np.bincount(inputs, chances, 2 * limit + 1).astype(np.float64)


@lru_cache(maxsize=128)
def _histograms(modulation: Modulation, sigma: float) -> list[Floats]:
    """For each bit of an axis, three rows: magnitudes, and their chances with either sign."""
    points = np.array(modulation.points)
    reach, cells = points.max() + 8 * sigma, _CELLS[points.shape[1]]
    edges = np.linspace(-reach, reach, cells + 1)
    centres = np.meshgrid(*[(edges[:-1] + edges[1:]) / 2] * points.shape[1], indexing="ij")
    chances = np.array(
        [reduce(np.outer, [between(edges, x, sigma) for x in point]).ravel() for point in points]
    )
    histograms = []
    for place, llrs in enumerate(modulation.demapped([each.ravel() for each in centres], sigma)):
        is_one = np.array([modulation.bit_of(label, place) for label in range(len(points))]) == 1
        zeros, ones = chances[~is_one].sum(axis=0), chances[is_one].sum(axis=0)
        step = abs(llrs).max() / _LLR_BINS
        bins = np.rint(abs(llrs) / step).astype(np.intp)
        sides = np.where(llrs < 0, [ones, zeros], [zeros, ones]) / chances.sum()
        right, wrong = (np.bincount(bins, side) for side in sides)
        histograms.append(np.array([np.arange(len(right)) * step, right, wrong])[:, right > 0])
    return histograms
