"""What a CRC does to the bounds of SC decoding, whose arguments take each leaf's bits as uniform.

The upper bound stands. A tie is decided for 0, and is right if the tied bits are all 0. With a zero
start they are linear in the message, so t of them are all 0 at least once in 2^t, as free bits are.

The lower bound needs care twice. It may use only a leaf whose bits are still uniform. And a wrong
leaf may spoil no more than the check bits, which is no block error; but errors of that kind form a
space of r dimensions, so they start in one of at most r leaves.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np

from ..codes.polar import PolarCode
from ..codes.transform import transform


@dataclass(frozen=True)
class CheckBits:
    """The leaves that a CRC affects. Those that hold information are numbered in decoding order."""

    biased: frozenset[int]  # Those whose bits are not uniform.
    harmless: frozenset[int]  # Those in which an error of the check bits alone can start.

    @classmethod
    def among(cls, code: PolarCode, sizes: Sequence[int]) -> "CheckBits | None":
        """Find them among leaves of these `sizes`, frozen ones included. None with no CRC."""
        if code.crc is None:
            return None
        owners = np.repeat(np.arange(len(sizes)), sizes)[code.info]
        leaf_of = np.unique(owners, return_inverse=True)[1]
        syndromes, bits = syndromes_of_u(code), code.crc.bits

        def is_biased(leaf: int) -> bool:
            """A leaf's bits are uniform if the other leaves' bits can make up any syndrome."""
            start, stop = np.searchsorted(leaf_of, [leaf, leaf + 1])
            return len(_basis(chain(syndromes[stop:], syndromes[:start]), bits)) < bits

        # Only a leaf that supplies a vector of the basis can be biased.
        suspects = {int(leaf_of[place]) for place in _basis(syndromes, bits).values()}
        harmless = {int(leaf_of[place]) for place in _first_errors(code)}
        return cls(frozenset(filter(is_biased, suspects)), frozenset(harmless))

    def lower_bound(self, least: Sequence[float], most: Sequence[float]) -> float:
        """Bound the block error from below, given bounds on each leaf's error for uniform bits."""
        best, excused = 0.0, []
        for leaf, error in enumerate(least):
            if leaf in self.harmless:
                excused.append(most[leaf])
            elif leaf not in self.biased and error > best:
                best = max(best, error - math.fsum(excused))
        return best


def syndromes_of_u(code: PolarCode) -> list[int]:
    """What each information bit of u adds to the payload's remainder."""
    assert code.crc is not None
    syndromes = np.zeros(code.size, dtype=np.uint64)
    syndromes[code.info] = code.crc.syndromes(code.payload_bits)
    for level in range(code.n if code.systematic else 0):
        pairs = syndromes.reshape(-1, 2, 1 << level)
        pairs[:, 1] ^= pairs[:, 0]
    return syndromes[code.info].tolist()


def _first_errors(code: PolarCode) -> list[int]:
    """The information bits of u that can be the first wrong one while the message is right."""
    if not code.systematic:
        return list(range(code.k, code.payload_bits))
    errors = []
    for index in code.info[code.k :]:
        in_u = transform((np.arange(code.size) == index).view(np.uint8))[code.info]
        errors.append(int.from_bytes(np.packbits(in_u).tobytes()))
    padded = -(-code.payload_bits // 8) * 8
    return [padded - top for top in _basis(errors, len(errors))]


def _basis(vectors: Iterable[int], most: int) -> dict[int, int]:
    """Gaussian elimination over GF(2). Maps each pivot to the place of the vector that gave it."""
    reduced: dict[int, int] = {}
    places: dict[int, int] = {}
    for place, vector in enumerate(vectors):
        while (top := vector.bit_length()) in reduced:
            vector ^= reduced[top]
        if vector:
            reduced[top], places[top] = vector, place
        if len(places) == most:
            break
    return places
