"""What every channel is, and the binary memoryless symmetric ones."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError

Floats = NDArray[np.float64]

# Bins of |y| in the first quantisation of the Gaussian channel; their loss is about 1e-7 of Z.
_AWGN_BINS = 8192


class Channel(ABC):
    """A channel with a known noise level."""

    family: ClassVar[str]
    first_format: ClassVar[int] = 1  # The oldest format of manifest that can name it.
    bits_per_symbol: ClassVar[int] = 1
    # If not, neighbouring bits share their noise, and density evolution gives only estimates.
    is_memoryless: ClassVar[bool] = True
    parameter: float | None

    @property
    def kinds(self) -> tuple[int, ...]:
        """Which of the `parts` each bit sees, in turn."""
        return (0,)

    @property
    def reversed_nodes(self) -> Sequence["Channel"]:
        """If neighbouring bits share their noise: what the nodes below those that join them see."""
        return ()

    @property
    def parts(self) -> tuple["Channel", ...]:
        return (self,)

    @property
    def figure(self) -> str:
        """What density evolution gives on it."""
        return "bound" if self.is_memoryless else "estimate"

    @property
    def spec(self) -> str:
        """The channel as `--channel` spells it."""
        return f"{self.family}:{self.parameter}"

    @abstractmethod
    def mixture(self, upgraded: bool) -> tuple[Floats, Floats]:
        """The masses and crossovers of a mixture of BSCs that is degraded, or upgraded, from it."""

    @property
    def log_z(self) -> float:
        """The natural logarithm of the Bhattacharyya parameter."""
        masses, crossovers = self.mixture(upgraded=False)
        z = float(masses @ (2 * np.sqrt(crossovers * (1 - crossovers))))
        return min(math.log(z), 0.0) if z else -math.inf

    @property
    def is_soft(self) -> bool:
        """Whether outputs differ in reliability. If not, they enter a decoder as +1, −1 or 0."""
        return False

    def llr_distribution(self, scale: float, limit: int) -> Floats:
        """The probability of each decoder input from −limit to limit, when 0 is sent."""
        masses, crossovers = self.mixture(upgraded=False)
        with np.errstate(divide="ignore"):
            llrs = np.log1p(-crossovers) - np.log(crossovers)
        steps = np.minimum(np.rint(scale * llrs), limit) if self.is_soft else crossovers < 0.5
        distribution = np.zeros(2 * limit + 1)
        np.add.at(distribution, limit + steps.astype(int), masses * (1 - crossovers))
        np.add.at(distribution, limit - steps.astype(int), masses * crossovers)
        return distribution

    def describe(self, rate: float) -> str:
        """The channel in words. `rate` is the code's, from which AWGN works out its Eb/N0."""
        return str(self)

    def to_json(self) -> dict[str, Any]:
        return {"family": self.family, "parameter": self.parameter}


@dataclass(frozen=True)
class Bsc(Channel):
    family = "bsc"
    parameter: float

    def __post_init__(self) -> None:
        if not 0 <= self.parameter <= 0.5:
            raise InputError(f"a BSC's crossover must be from 0 to 0.5, not {self.parameter}")

    def __str__(self) -> str:
        return f"BSC({self.parameter:g})"

    def mixture(self, upgraded: bool) -> tuple[Floats, Floats]:
        return np.ones(1), np.array([self.parameter], dtype=float)

    def llr_distribution(self, scale: float, limit: int) -> Floats:
        # Even at a crossover of 0.5 the receiver sees a bit, not an erasure.
        return np.pad([self.parameter, 0.0, 1 - self.parameter], limit - 1)


@dataclass(frozen=True)
class Bec(Channel):
    family = "bec"
    parameter: float

    def __post_init__(self) -> None:
        if not 0 <= self.parameter <= 1:
            raise InputError(f"an erasure probability must be from 0 to 1, not {self.parameter}")

    def __str__(self) -> str:
        return f"BEC({self.parameter:g})"

    def mixture(self, upgraded: bool) -> tuple[Floats, Floats]:
        return np.array([1.0 - self.parameter, self.parameter]), np.array([0.0, 0.5])


@dataclass(frozen=True)
class Gaussian(Channel):
    """Symbols of energy 1, with noise of standard deviation `parameter` on each coordinate."""

    title: ClassVar[str]
    parameter: float

    def __post_init__(self) -> None:
        if not 1e-3 <= self.parameter <= 1e3:
            raise InputError(f"sigma must be from 0.001 to 1000 (±60 dB), not {self.parameter:g}")

    def __str__(self) -> str:
        return f"{self.title}(sigma={self.parameter:.4g}, Es/N0 {self.decibels():z.2f} dB)"

    def describe(self, rate: float) -> str:
        return str(self).replace(",", f", Eb/N0 {self.decibels(rate):z.2f} dB,")

    def decibels(self, rate: float | None = None) -> float:
        """Eb/N0 for a code of that rate, or else Es/N0."""
        bits = 1 if rate is None else rate * self.bits_per_symbol
        return -10 * math.log10(2 * bits * self.parameter**2)

    @property
    def spec(self) -> str:
        return f"{self.family}:sigma={self.parameter}"

    @property
    def is_soft(self) -> bool:
        return True


class Awgn(Gaussian):
    """BPSK, in which 0 is sent as +1."""

    family, title = "awgn", "AWGN"

    @property
    def log_z(self) -> float:
        return -0.5 / self._sigma**2

    def mixture(self, upgraded: bool) -> tuple[Floats, Floats]:
        sigma = self._sigma
        edges = np.append(np.linspace(0, min(1 + 8 * sigma, 40 * sigma), _AWGN_BINS), np.inf)
        wrong = between(-edges[::-1], 1, sigma)[::-1]
        masses = wrong + between(edges, 1, sigma)
        return mixture_of_bins(masses, wrong, 2 * edges / sigma**2, upgraded)

    def llr_distribution(self, scale: float, limit: int) -> Floats:
        thresholds = (np.arange(-limit, limit) + 0.5) / scale * self._sigma**2 / 2
        return between(np.concatenate([[-np.inf], thresholds, [np.inf]]), 1, self._sigma)

    @property
    def _sigma(self) -> float:
        """Against a bit's amplitude."""
        return self.parameter * math.sqrt(self.bits_per_symbol)


def between(edges: Floats, mean: float, sigma: float) -> Floats:
    """The chance that a Gaussian falls between neighbouring edges, accurate in both tails."""
    scores = (edges - mean) / (sigma * math.sqrt(2))
    tails = np.array([math.erfc(abs(score)) / 2 for score in scores])
    straddles = (scores[:-1] < 0) & (scores[1:] > 0)
    return np.where(straddles, 1 - tails[:-1] - tails[1:], np.abs(np.diff(tails)))


def mixture_of_bins(
    masses: Floats, wrong: Floats, edges: Floats, upgraded: bool
) -> tuple[Floats, Floats]:
    """From the chance of each bin of |LLR|, in all and with the wrong sign."""
    odds = np.exp(-edges)
    at_edge = odds / (1 + odds)
    means = np.divide(wrong, masses, out=at_edge[1:].copy(), where=masses > 0)
    if not upgraded:
        return masses, np.minimum(means, 0.5)
    # Each bin is split between its two edges, in the shares that keep its mean crossover.
    span = at_edge[:-1] - at_edge[1:]
    share = np.divide(means - at_edge[1:], span, out=np.zeros_like(span), where=span > 0)
    inner = masses * np.clip(share, 0, 1)
    return np.append(inner, 0) + np.append(0, masses - inner), at_edge


@dataclass(frozen=True)
class Bms(Channel):
    """Any symmetric channel, as rows of mass and crossover probability."""

    family = "bms"
    parameter = None
    rows: tuple[tuple[float, float], ...]

    FILE_NAME: ClassVar[str] = "channel.bms"

    def __post_init__(self) -> None:
        for mass, crossover in self.rows:
            self.check_row(mass, crossover)
        total = math.fsum(mass for mass, _ in self.rows)
        if abs(total - 1) > 1e-3:
            raise InputError(f"the masses (first column) must add up to 1, not {total:g}")

    @staticmethod
    def check_row(mass: float, crossover: float) -> None:
        if not 0 <= mass <= 1:
            raise InputError(f"a mass (first column) must be from 0 to 1, not {mass:g}")
        if not 0 <= crossover <= 0.5:
            raise InputError(f"a crossover (second column) must be 0 to 0.5, not {crossover:g}")

    def __str__(self) -> str:
        mean = math.fsum(mass * crossover for mass, crossover in self.rows)
        return f"BMS({len(self.rows)} masses, mean crossover {mean:.4g})"

    @property
    def spec(self) -> str:
        return f"bms:{self.FILE_NAME}"

    @property
    def text(self) -> str:
        """As its file has it."""
        return "".join(f"{mass} {crossover}\n" for mass, crossover in self.rows)

    @property
    def is_soft(self) -> bool:
        return True

    def mixture(self, upgraded: bool) -> tuple[Floats, Floats]:
        masses, crossovers = np.array(self.rows, dtype=float).T
        return masses / masses.sum(), crossovers.copy()

    def to_json(self) -> dict[str, Any]:
        return {**super().to_json(), "rows": [list(row) for row in self.rows]}
