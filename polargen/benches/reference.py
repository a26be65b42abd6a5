"""What the cores must output, worked out from manifest.json alone."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..decoding.model import decode_codewords


class Reference:
    """Arrays hold a frame in each row."""

    def __init__(self, manifest: dict[str, Any]) -> None:
        self.length, self.k = 1 << manifest["n"], manifest["k"]
        self._decoder, self._systematic = manifest["decoder"], manifest["systematic"]
        self._mask = np.zeros(self.length, dtype=bool)
        self._mask[manifest["info"]] = True
        self._order = np.arange(self.length)
        if manifest["bit_reversed"]:
            self._order = self._order.reshape((2,) * manifest["n"]).T.ravel()

    def encode(self, messages: NDArray) -> NDArray:
        u = np.zeros((len(messages), self.length), dtype=np.uint8)
        u[:, self._mask] = messages
        x = _transform(_transform(u) * self._mask) if self._systematic else _transform(u)
        return x[:, self._order]

    def decoder_input(self, llrs: NDArray) -> NDArray:
        """The bytes, or the bits for hard input, that carry these LLRs."""
        return (llrs < 0 if self._decoder["hard_input"] else llrs).astype(np.uint8)

    def decode(self, items: NDArray) -> NDArray:
        decoder = self._decoder
        llrs = items.astype(np.int8).astype(np.int32)
        if decoder["hard_input"]:
            llrs = 1 - 2 * llrs
        limits = (max((1 << decoder[bits] - 1) - 1, 1) for bits in ("llr_bits", "internal_bits"))
        x = decode_codewords(llrs[:, self._order], decoder["leaves"], *limits)
        return (x if self._systematic else _transform(x))[:, self._mask]


def _transform(bits: NDArray) -> NDArray:
    result = np.array(bits, dtype=np.uint8, order="C")
    for level in range(result.shape[1].bit_length() - 1):
        pairs = result.reshape(-1, 2, 1 << level)
        pairs[:, 0] ^= pairs[:, 1]
    return result
