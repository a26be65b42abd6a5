"""What the top of the decoding tree makes of a symbol's bits, in the bit-reversed order.

There the first levels combine neighbouring bits, which share their noise. To take those for
independent would misjudge some indices, at a cost of up to ten times the errors. So a fixed sample
of real symbols goes through these levels, a block of bits at a time. Each of the nodes that they
lead to has a channel of its own, and its LLRs hardly depend on each other.
"""

import hashlib
import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from .binary import Bms, Channel, Floats
from .symbols import Modulation

_SAMPLES = 1 << 16
# The noise is drawn this much wider, and weighted back, so that the sample has errors enough.
_WIDENING = 1.25
_LARGEST_LLR = 300


@dataclass(frozen=True)
class NodeChannel(Channel):
    """What one node's LLRs see. It has a part for each place in a symbol that a block starts at."""

    is_memoryless = False
    name: str
    phases: tuple[Bms, ...]

    def __str__(self) -> str:
        return self.name

    @property
    def kinds(self) -> tuple[int, ...]:
        return tuple(range(len(self.phases)))

    @property
    def parts(self) -> tuple[Channel, ...]:
        return self.phases

    def mixture(self, upgraded: bool) -> tuple[Floats, Floats]:
        masses, crossovers = np.hstack([part.mixture(upgraded) for part in self.phases])
        return masses / len(self.phases), crossovers


def block_levels(modulation: Modulation) -> int:
    return (modulation.bits - 1).bit_length()


@lru_cache(maxsize=32)
def node_channels(modulation: Modulation, sigma: float, name: str) -> list[NodeChannel]:
    """For the nodes `block_levels` below the root, in their order."""
    block, period = 1 << block_levels(modulation), modulation.bits
    starts = [start % period for start in range(0, math.lcm(block, period), block)]
    llrs, weights = _sampled(modulation, sigma, symbols=-(-(max(starts) + block) // period))
    phases = []
    for start in starts:
        nodes = llrs[None, start : start + block]
        while nodes.shape[1] > 1:
            a, b = nodes[:, 0::2], nodes[:, 1::2]
            least = np.copysign(np.minimum(abs(a), abs(b)), a * b)
            nodes = np.stack([least, a + b], axis=1).reshape(2 * len(nodes), -1, _SAMPLES)
        phases.append([_binned(node[0], weights) for node in nodes])
    return [NodeChannel(name, parts) for parts in zip(*phases, strict=True)]


def _sampled(modulation: Modulation, sigma: float, symbols: int) -> tuple[NDArray, Floats]:
    """A row of LLRs for each bit, times that bit's sign, and the weight of each column."""
    bits, noise = _draws(symbols * modulation.bits, symbols)
    sent = modulation.mapped(bits)
    noises = np.split(noise, len(sent), axis=2)
    received = [x + sigma * _WIDENING * own for x, own in zip(sent, noises, strict=True)]
    llrs = np.stack(modulation.demapped(received, sigma), axis=2).reshape(_SAMPLES, -1)
    weights = np.exp((1 - _WIDENING**2) / 2 * np.square(noise).sum(axis=(1, 2)))
    return np.where(bits, -llrs, llrs).T.copy(), weights / weights.sum()


@lru_cache(maxsize=4)
def _draws(bits: int, symbols: int) -> tuple[NDArray, Floats]:
    # Unlike a random generator, a hash gives the same bytes in every release of NumPy.
    content = hashlib.shake_128(b"polargen").digest(_SAMPLES * (8 * symbols + bits))
    radii, turns = (np.frombuffer(content, "<u4", 2 * _SAMPLES * symbols) + 0.5).reshape(
        2, -1
    ) / 2**32
    noise = np.sqrt(-2 * np.log(radii)) * np.exp(2j * np.pi * turns)
    labels = np.frombuffer(content[-_SAMPLES * bits :], np.uint8) & 1
    return labels.reshape(_SAMPLES, bits), noise.view(np.float64).reshape(_SAMPLES, symbols, 2)


def _binned(llrs: Floats, weights: Floats) -> Bms:
    """By magnitude. Where wrong signs are too rare for the sample, the LLRs are taken on trust."""
    sizes = abs(llrs)
    bins = np.sqrt(8 * np.minimum(sizes, _LARGEST_LLR)).astype(np.intp)
    masses, wrong = np.bincount(bins, weights), np.bincount(bins, weights * (llrs < 0))
    trusted = np.bincount(bins, weights * np.exp(-np.logaddexp(0, sizes)))
    wrong = np.where(np.bincount(bins, llrs < 0) > 0, wrong, trusted)
    used = masses > 0
    crossovers = np.minimum(wrong[used] / masses[used], 0.5)
    return Bms(tuple(zip(masses[used].clip(0, 1).tolist(), crossovers.tolist(), strict=True)))
