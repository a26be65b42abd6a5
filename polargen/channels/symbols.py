"""The mapper, the noise and the max-log demapper of each modulation.

It needs only NumPy, because every bundle's benches carry a copy.
"""

import math
from collections.abc import Sequence
from functools import reduce
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

# For each label from 000 to 111, its angle in eighths of a turn (ETSI EN 302 307-1, 5.4.2).
PSK8_EIGHTHS = (1, 0, 4, 5, 2, 7, 3, 6)


class Modulation(NamedTuple):
    """Symbols have a mean energy of 1. QAM has two `axes`, I and Q, which take bits in turn."""

    points: tuple[tuple[float, ...], ...]  # Of one axis, by label. The first bit is the highest.
    axes: int = 1
    is_faded: bool = False  # Each symbol has a Rayleigh gain of its own, which the receiver knows.

    @property
    def axis_bits(self) -> int:
        return len(self.points).bit_length() - 1

    @property
    def bits(self) -> int:
        return self.axes * self.axis_bits

    def bit_of(self, label: int, place: int) -> int:
        return label >> self.axis_bits - 1 - place & 1

    def mapped(self, frames: NDArray) -> list[NDArray[np.float32]]:
        """Each coordinate, of shape (frames, symbols, axes). Zeros fill a frame's last symbol."""
        padded = np.pad(frames.astype(np.uint8), ((0, 0), (0, -frames.shape[1] % self.bits)))
        bits = padded.reshape(len(frames), -1, self.axis_bits, self.axes)
        labels = reduce(lambda high, low: 2 * high + low, np.moveaxis(bits, 2, 0))
        return [coordinate.take(labels) for coordinate in np.array(self.points, np.float32).T]

    def demapped(
        self, received: Sequence[NDArray], sigma: float, gains: NDArray | float = 1
    ) -> list[NDArray]:
        """The LLRs of an axis's first bit, of its second, and so on."""
        distances = [
            reduce(np.add, [np.square(y - gains * x) for y, x in zip(received, point, strict=True)])
            for point in self.points
        ]

        def nearest(place: int, bit: int) -> NDArray:
            own = (d for label, d in enumerate(distances) if self.bit_of(label, place) == bit)
            return reduce(np.minimum, own)

        return [(nearest(p, 1) - nearest(p, 0)) / (2 * sigma**2) for p in range(self.axis_bits)]

    def llrs(self, frames: NDArray, sigma: float, random: np.random.Generator) -> NDArray:
        """From a frame's bits in each row to their LLRs, with noise `sigma` on each coordinate."""
        sent = self.mapped(frames)
        shape = sent[0].shape
        gains = np.sqrt(random.standard_exponential(shape, np.float32)) if self.is_faded else 1
        received = [gains * x + sigma * random.standard_normal(shape, np.float32) for x in sent]
        llrs = np.stack(self.demapped(received, sigma, gains), axis=2)
        return llrs.reshape(len(frames), -1)[:, : frames.shape[1]]


def _square(axis_bits: int) -> Modulation:
    """As 3GPP TS 38.211, 5.1: the first bit is the sign, and each further one folds the rest."""
    levels = []
    for signs in product((1, -1), repeat=axis_bits):
        level = 0
        for power, sign in enumerate(reversed(signs)):
            level = sign * (2**power - level)
        levels.append((level / math.sqrt(2 * (4**axis_bits - 1) / 3),))
    return Modulation(tuple(levels), axes=2)


_ANGLES = [eighths * math.pi / 4 for eighths in PSK8_EIGHTHS]
MODULATIONS = {
    "qpsk": _square(1),
    "8psk": Modulation(tuple((math.cos(angle), math.sin(angle)) for angle in _ANGLES)),
    "16qam": _square(2),
    "64qam": _square(3),
    "256qam": _square(4),
    "rayleigh": Modulation(((1.0,), (-1.0,)), is_faded=True),
}
