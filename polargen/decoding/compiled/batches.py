"""Random frames, 64 at a time. Bits are words: bit f of word i is position i of frame f.

Each batch is seeded from its own number, so no result depends on how batches are shared out.
"""

import numpy as np
from numba import uint64
from numpy.typing import NDArray

from ...support.kernels import kernel

BATCH = 64
Words = NDArray[np.uint64]

_TABLE_BITS = 12
_BETWEEN = -128  # A table cell in which one LLR ends and another begins.
# For each byte: its bits as eight bytes of 0 or 1.
_SPREAD = np.unpackbits(np.arange(256, dtype=np.uint8), bitorder="little").view(np.uint64)


@kernel
def _mix(z: int) -> int:
    """SplitMix64's output function."""
    z = (z ^ (z >> uint64(30))) * uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> uint64(27))) * uint64(0x94D049BB133111EB)
    return z ^ (z >> uint64(31))


@kernel
def seed(state: Words, key: Words, batch: int) -> None:
    for i in range(4):
        state[i] = _mix(key[i] + uint64(batch) * uint64(0x9E3779B97F4A7C15))


@kernel
def random_word(state: Words) -> int:
    """xoshiro256++, by Blackman and Vigna."""
    a, b, c, d = state[0], state[1], state[2], state[3]
    total = a + d
    c ^= a
    d ^= b
    state[0], state[1] = a ^ d, b ^ c
    state[2], state[3] = c ^ (b << uint64(17)), (d << uint64(45)) | (d >> uint64(19))
    return ((total << uint64(23)) | (total >> uint64(41))) + a


@kernel
def transform(words: Words) -> None:
    span = 1
    while span < len(words):
        for block in range(0, len(words), 2 * span):
            for i in range(uint64(block), uint64(block + span)):
                words[i] ^= words[i + uint64(span)]
        span *= 2


@kernel
def through_bsc(state: Words, codewords: Words, threshold: int, llrs: NDArray[np.int8]) -> None:
    """Flip each bit with the chance threshold / 2^64, comparing 64 random numbers bit by bit."""
    out = llrs.view(np.uint64)
    for i in range(len(codewords)):
        received, tied, rest = codewords[i], ~uint64(0), uint64(threshold)
        while tied:
            # Eight digits settle all 64 most of the time, and spare as many hard-to-guess branches.
            for _ in range(8):
                digit = uint64(0) - (rest >> uint64(63))
                differs = random_word(state) & tied
                received ^= differs & digit
                tied ^= differs
                rest <<= uint64(1)
        for part in range(8):
            bits = _SPREAD[(received >> uint64(8 * part)) & uint64(255)]
            out[8 * i + part] = bits * uint64(254) + uint64(0x0101010101010101)


def edges_of(distribution: NDArray) -> Words:
    """The thresholds that divide 64-bit random numbers among the outcomes of a distribution."""
    sums = np.cumsum(distribution)[:-1] / distribution.sum()
    return np.array([min(int(total * 2**64), 2**64 - 1) for total in sums], dtype=np.uint64)


def sampling_tables(distribution: NDArray) -> tuple[NDArray[np.int8], Words]:
    """A table from a random number's top bits to its LLR, and the edges that settle the rest."""
    edges = edges_of(distribution)
    starts = np.arange(1 << _TABLE_BITS, dtype=np.uint64) << np.uint64(64 - _TABLE_BITS)
    first, last = (
        np.searchsorted(edges, starts + np.uint64(offset), "right")
        for offset in (0, (1 << 64 - _TABLE_BITS) - 1)
    )
    return np.where(first == last, first - len(edges) // 2, _BETWEEN).astype(np.int8), edges


@kernel
def through_any(
    state: Words,
    codewords: Words,
    table: NDArray[np.int8],
    edges: Words,
    llrs: NDArray[np.int8],
    is_paired: bool = False,
) -> None:
    """Draw each bit's LLR from a table. With `is_paired`, any table gets the same noise."""
    for start in range(0, len(llrs), 4):
        random = random_word(state)
        for place in range(4):
            cell = (random >> uint64(16 * place)) & uint64((1 << _TABLE_BITS) - 1)
            llr = table[cell]
            if llr == _BETWEEN:
                rest = _mix(random + uint64(place)) if is_paired else random_word(state)
                exact = (cell << uint64(64 - _TABLE_BITS)) | (rest >> uint64(_TABLE_BITS))
                passed = 0
                for edge in edges:
                    passed += edge <= exact
                llr = passed - len(edges) // 2
            llrs[uint64(start + place)] = llr
    out = llrs.view(np.uint64)
    for i in range(len(codewords)):
        for part in range(8):
            bits = _SPREAD[(codewords[i] >> uint64(8 * part)) & uint64(255)]
            # Negate those bytes, with no carry from one into the next.
            flipped, tops = out[8 * i + part] ^ (bits * uint64(255)), uint64(0x8080808080808080)
            out[8 * i + part] = ((flipped & ~tops) + bits) ^ (flipped & tops)


@kernel
def pack(bits: NDArray[np.int8], words: Words) -> None:
    eights = bits.view(np.uint64)
    for i in range(len(words)):
        word = uint64(0)
        for part in range(8):
            byte = (eights[8 * i + part] * uint64(0x0102040810204080)) >> uint64(56)
            word |= byte << uint64(8 * part)
        words[i] = word


def frames_of(words: Words) -> NDArray[np.uint8]:
    """Unpack words of shape (..., positions) into bits of shape (frames, positions)."""
    rows = np.ascontiguousarray(words).reshape(-1, words.shape[-1], 1)
    bits = np.unpackbits(rows.view(np.uint8), axis=2, bitorder="little")
    return bits.transpose(0, 2, 1).reshape(-1, words.shape[-1])
