"""The polar transform, and the order in which Arıkan sends its bits. Benches carry a copy."""

import numpy as np
from numpy.typing import NDArray


def bit_reversal(n: int) -> NDArray[np.intp]:
    return np.arange(1 << n).reshape((2,) * n).T.ravel()


def transform(bits: NDArray[np.uint8]) -> NDArray[np.uint8]:
    """Multiply by F^⊗n along the last axis. The transform is its own inverse."""
    result = np.array(bits, dtype=np.uint8, order="C")
    for level in range(result.shape[-1].bit_length() - 1):
        pairs = result.reshape(-1, 2, 1 << level)
        pairs[:, 0] ^= pairs[:, 1]
    return result
