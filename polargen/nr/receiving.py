"""The receiver round any list decoder. Arrays hold a frame in each row."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from ..codes.transform import transform
from ..decoding.evidence import min_nonzero_llrs
from ..decoding.list_model import ListRules, decode_paths, winners
from .layout import Indices, layout_of
from .sending import Bits, crc_bits, message_span
from .size import Size

Passed = NDArray[np.bool_]
# From LLRs to each surviving path's u at some indices, and its metric.
Search = Callable[[NDArray, ListRules, Indices], tuple[Bits, NDArray]]
_VALUES_PER_BATCH = 1 << 22


def plain_search(llrs: NDArray, rules: ListRules, indices: Indices) -> tuple[Bits, NDArray]:
    codewords, metrics = decode_paths(llrs, rules)
    return transform(codewords)[..., indices], metrics


class Receiver(ABC):
    """Each kind has its own numbers."""

    list_size: int
    checks_evidence: bool = True  # The cores in bundles of format 2 do not.

    @abstractmethod
    def rules(self, size: Size, segment: int) -> ListRules: ...

    @abstractmethod
    def tree_inputs(self, size: Size, llrs: NDArray) -> NDArray:
        """From a segment's LLRs to those of its N code bits."""

    def receive(
        self, size: Size, llrs: NDArray, rnti: int, search: Search = plain_search
    ) -> tuple[Bits, Passed]:
        """The best path that passes the CRC, or else the best; and whether every segment passed."""
        data = np.zeros((len(llrs), size.segments, size.data_bits), dtype=np.uint8)
        passed, length = np.ones(len(llrs), dtype=bool), size.block_length
        step = max(_VALUES_PER_BATCH // max(size.N * self.list_size, length), 1)
        for segment in range(size.segments):
            rules = self.rules(size, segment)
            for first in range(0, len(llrs), step):
                frames = slice(first, first + step)
                inputs = self.tree_inputs(size, llrs[frames, segment * length :][:, :length])
                paths, metrics = search(inputs, rules, layout_of(size).data)
                words, checks = np.split(paths, [size.data_bits], axis=-1)
                holds = (checks == crc_bits(size, words, rnti)).all(axis=-1)
                chosen = np.arange(len(paths)), winners(metrics, holds, keeps_sc_path=False)
                data[frames, segment] = words[chosen]
                passed[frames] &= holds[chosen]
                if self.checks_evidence:
                    passed[frames] &= _has_evidence(size, inputs)
        return data.reshape(len(llrs), size.segments * size.data_bits)[
            :, message_span(size)
        ], passed


def _has_evidence(size: Size, inputs: NDArray) -> Passed:
    """Of the tree's inputs, since rounding makes zeros. Shortened bits were never received."""
    nonzero = np.count_nonzero(inputs, axis=1) - len(layout_of(size).shortened)
    return nonzero >= min_nonzero_llrs(min(size.block_length, size.N), size.K, size.crc.bits)


def summed_copies(size: Size, llrs: NDArray) -> NDArray:
    """For each code bit, the sum of the LLRs that were sent for it."""
    padded = np.pad(llrs, ((0, 0), (0, 1)))
    return padded.take(_copies(size), axis=1).sum(axis=1, dtype=llrs.dtype)


@lru_cache(maxsize=64)
def _copies(size: Size) -> Indices:
    """Each code bit's places stand in a column. A missing one is the place past the end."""
    sent = layout_of(size).sent
    order = sent.argsort(kind="stable")
    copies = np.bincount(sent)
    sources = np.full((copies.max(), size.N), len(sent))
    sources[np.arange(len(sent)) - np.repeat(copies.cumsum() - copies, copies), sent[order]] = order
    return sources
