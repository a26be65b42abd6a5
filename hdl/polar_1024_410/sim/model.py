"""The bit-exact model of the decoder.

It needs only NumPy, because every bundle's benches carry a copy.
"""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

Bits = NDArray[np.uint8]


def decode_codewords(
    llrs: NDArray,
    leaves: Sequence[tuple[str, int]],
    internal_limit: int,
    decide: Callable[[str, NDArray[np.int32]], Bits] | None = None,
) -> Bits:
    """Saturating min-sum SC decoding of (frames, N) integers. An LLR of 0 decides for bit 0."""
    pending = list(reversed(leaves))

    def decode(alpha: NDArray[np.int32]) -> Bits:
        if pending[-1][1] == len(alpha):
            return (decide or decide_leaf)(pending.pop()[0], alpha)
        a, b = np.split(alpha, 2)
        left = decode(np.sign(a) * np.sign(b) * np.minimum(np.abs(a), np.abs(b)))
        right = decode(np.clip(b + np.where(left, -a, a), -internal_limit, internal_limit))
        return np.concatenate([left ^ right, right])

    return decode(llrs.T.astype(np.int32, order="C")).T


def decide_leaf(kind: str, alpha: NDArray[np.int32]) -> Bits:
    if kind == "rate0":
        return np.zeros(alpha.shape, dtype=np.uint8)
    if kind == "repetition":
        return np.broadcast_to(alpha.sum(axis=0) < 0, alpha.shape).astype(np.uint8)
    bits = (alpha < 0).astype(np.uint8)
    if kind == "parity":
        weakest = np.abs(alpha).argmin(axis=0)  # The first, among equals.
        bits[weakest, np.arange(alpha.shape[1])] ^= np.bitwise_xor.reduce(bits, axis=0)
    return bits
