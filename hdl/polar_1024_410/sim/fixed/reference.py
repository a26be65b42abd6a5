"""What the cores must output, worked out from manifest.json alone."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from transform import bit_reversal, transform
from list_model import ListRules, decode_paths, winners
from model import decode_codewords
from flip_model import FlipRules, decode_with_retries


class Reference:
    """Arrays hold a frame in each row."""

    def __init__(self, manifest: dict[str, Any]) -> None:
        self._size, self.k = 1 << manifest["n"], manifest["k"]
        self.length = manifest.get("length", self._size)
        self._decoder, self._systematic = manifest["decoder"], manifest["systematic"]
        self._limit, self._most = (
            max((1 << self._decoder[bits] - 1) - 1, 1) for bits in ("llr_bits", "internal_bits")
        )
        self._polynomial = int(manifest.get("crc_polynomial", "0x1"), 16)
        self.min_nonzero_llrs = self._decoder.get("min_nonzero_llrs", 0)
        self._mask = np.zeros(self._size, dtype=bool)
        self._mask[manifest["info"]] = True
        # For each bit of a frame, the code bit that it carries.
        self._method = manifest.get("rate_matching")
        first = self._size - self.length if self._method == "puncture" else 0
        self._sent = (first + np.arange(self.length)) % self._size
        if manifest["bit_reversed"]:
            self._sent = bit_reversal(manifest["n"])

    def encode(self, messages: NDArray) -> NDArray:
        u = np.zeros((len(messages), self._size), dtype=np.uint8)
        u[:, self._mask] = np.hstack([messages, self._crc(messages)])
        x = transform(transform(u) * self._mask) if self._systematic else transform(u)
        return x[:, self._sent]

    def decoder_input(self, llrs: NDArray) -> NDArray:
        """The bytes, or the bits for hard input, that carry these LLRs."""
        return (llrs < 0 if self._decoder["hard_input"] else llrs).astype(np.uint8)

    def decode(self, items: NDArray, *load: Any) -> tuple[NDArray, dict[str, NDArray]]:
        """The messages, and each field that their status beats may have.

        With retries, `load` may be the `grant` of `decode_with_retries`.
        """
        kinds: Any = {"sc": self._by_sc, "list": self._by_list, "retries": self._by_retries}
        found = kinds[self._decoder.get("kind", "sc")](self.tree_inputs(items), *load)
        codewords, values = found.pop("codewords"), self._saturated(items)
        messages, failed = self.checked(codewords)
        is_faint = np.count_nonzero(items, axis=1) < self.min_nonzero_llrs
        corrected = np.where(codewords[:, self._sent], values > 0, values < 0)
        return messages, found | {
            "crc_failed": failed | is_faint,
            "no_signal": is_faint,
            "corrected_bits": corrected.sum(axis=1),
            "corrected_sum": (abs(values) * corrected).sum(axis=1),
        }

    def _saturated(self, items: NDArray) -> NDArray:
        values, limit = items.astype(np.int8).astype(np.int32), self._limit
        return 1 - 2 * values if self._decoder["hard_input"] else np.clip(values, -limit, limit)

    def tree_inputs(self, items: NDArray) -> NDArray:
        values = self._saturated(items)
        llrs = np.zeros((len(items), self._size), dtype=np.int32)
        for start in range(0, self.length, self._size):
            llrs[:, self._sent[start : start + self._size]] += values[:, start : start + self._size]
        if self._method == "shorten":
            llrs[:, self.length :] = self._most
        return np.clip(llrs, -self._most, self._most)

    def checked(self, codewords: NDArray) -> tuple[NDArray, NDArray]:
        """The messages of codewords along the last axis, and whether each fails its CRC."""
        x, shape = codewords.reshape(-1, self._size), codewords.shape[:-1]
        payloads = (x if self._systematic else transform(x))[:, self._mask]
        messages, checks = np.split(payloads, [self.k], axis=1)
        failed = (checks != self._crc(messages)).any(axis=1)
        return messages.reshape(*shape, self.k), failed.reshape(shape)

    @property
    def list_rules(self) -> ListRules:
        decoder = self._decoder
        stated = (decoder[name] for name in ("leaves", "forks", "list", "keep_sc_path"))
        leaves, forks, paths, keeps = stated
        return ListRules(
            leaves, forks, paths, keeps, self._most, 2 ** decoder["path_metric_bits"] - 1
        )

    def _by_sc(self, llrs: NDArray) -> dict[str, NDArray]:
        return {"codewords": decode_codewords(llrs, self._decoder["leaves"], self._most)}

    def _by_retries(self, llrs: NDArray, *load: Any) -> dict[str, NDArray]:
        rules = FlipRules(self._decoder["leaves"], self._most, self._decoder["flips"])
        return decode_with_retries(llrs, rules, lambda x: ~self.checked(x)[1], *load)._asdict()

    def _by_list(self, llrs: NDArray) -> dict[str, NDArray]:
        codewords, metrics = decode_paths(llrs, self.list_rules)
        slots = winners(metrics, ~self.checked(codewords)[1], self._decoder["keep_sc_path"])
        return {"codewords": codewords[np.arange(len(llrs)), slots]}

    def _crc(self, messages: NDArray) -> NDArray:
        """By long division. With no CRC the divisor is 1, which leaves no bits."""
        divisor = np.array(list(f"{self._polynomial:b}"), dtype=np.uint8)
        rest = np.pad(messages.astype(np.uint8), ((0, 0), (0, len(divisor) - 1)))
        for place in range(self.k if len(divisor) > 1 else 0):
            rest[:, place : place + len(divisor)] ^= rest[:, [place]] * divisor
        return rest[:, self.k :]
