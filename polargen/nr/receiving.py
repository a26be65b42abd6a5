"""The receiver of TS 38.212 round a list decoder. Arrays hold a frame in each row."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..codes.transform import transform
from ..decoding.evidence import min_nonzero_llrs
from ..decoding.list_model import CHECK, ListRules, decode_paths, exact_forks, winners
from .layout import Indices, layout_of
from .sending import Bits, crc_bits, message_span
from .size import Size

Passed = NDArray[np.bool_]
# A list decoder, which turns LLRs into each surviving path's u at some indices, and its metric.
Search = Callable[[NDArray, ListRules, Indices], tuple[Bits, NDArray]]
Rntis = int | Sequence[int] | None  # Those with which a DCI may pass. None stands for any.
_VALUES_PER_BATCH = 1 << 22
# Sums of all of a block's LLRs stay finite in single precision, and below a shortened bit's.
_SUREST, _SHORTENED = 1e24, 1e30
WIDEST_NR_LEAF = 8  # Unless it is frozen.
_FROZEN, _DATA, _CHECK = "0", "1", "c"


class Received(NamedTuple):
    messages: Bits
    passed: Passed
    rntis: NDArray[np.uint16]  # With which each DCI passed, or else 0.
    has_evidence: Passed
    metrics: NDArray  # Of the paths that were given, as the search counts them. Searches differ.


def plain_search(llrs: NDArray, rules: ListRules, indices: Indices) -> tuple[Bits, NDArray]:
    codewords, metrics = decode_paths(llrs, rules)
    return transform(codewords)[..., indices], metrics


class Receiver(ABC):
    """Rate recovery, list decoding and the CRC. A subclass gives the number format and forks."""

    list_size: int
    checks_evidence: bool = True  # False for bundles of format 2, whose cores do not.

    @abstractmethod
    def rules(self, size: Size, segment: int) -> ListRules: ...

    @abstractmethod
    def tree_inputs(self, size: Size, llrs: NDArray) -> NDArray:
        """Turn a segment's received LLRs into those of its N code bits."""

    def receive(
        self, size: Size, llrs: NDArray, rntis: Rntis, search: Search = plain_search
    ) -> Received:
        """Each frame's message, from the best path that passes if any does, and its verdict."""
        data = np.zeros((len(llrs), size.segments, size.data_bits), dtype=np.uint8)
        holding, heard = np.ones((2, len(llrs)), dtype=bool)
        found, metric = np.zeros(len(llrs), np.uint16), np.zeros(len(llrs))
        length = size.block_length
        step = max(_VALUES_PER_BATCH // max(size.N * self.list_size, length), 1)
        for segment in range(size.segments):
            rules = self.rules(size, segment)
            for first in range(0, len(llrs), step):
                frames = slice(first, first + step)
                inputs = self.tree_inputs(size, llrs[frames, segment * length :][:, :length])
                paths, metrics = search(inputs, rules, layout_of(size).data)
                words, checks = np.split(paths, [size.data_bits], axis=-1)
                masks = (checks ^ crc_bits(size, words, 0)) @ (1 << np.arange(size.crc.bits)[::-1])
                holds = _is_among(masks, rntis if size.link == "dci" else 0)
                chosen = np.arange(len(paths)), winners(metrics, holds, keeps_sc_path=False)
                data[frames, segment], found[frames] = words[chosen], masks[chosen]
                holding[frames] &= holds[chosen]
                metric[frames] += metrics[chosen]
                if self.checks_evidence:
                    heard[frames] &= _has_evidence(size, inputs)
        joined, passed = data.reshape(len(llrs), size.segments * size.data_bits), holding & heard
        return Received(joined[:, message_span(size)], passed, found * passed, heard, metric)


def _is_among(masks: NDArray, rntis: Rntis) -> Passed:
    """A path's mask is what was added to its CRC. An RNTI is added to the last 16 bits."""
    return masks < 1 << 16 if rntis is None else np.isin(masks, rntis)


def _has_evidence(size: Size, inputs: NDArray) -> Passed:
    """Whether enough of the tree's inputs are non-zero. Shortened bits do not count."""
    nonzero = np.count_nonzero(inputs, axis=1) - len(layout_of(size).shortened)
    return nonzero >= min_nonzero_llrs(min(size.block_length, size.N), size.K, size.crc.bits)


def summed_copies(size: Size, llrs: NDArray) -> NDArray:
    """For each code bit, the sum of the LLRs that were sent for it."""
    padded = np.pad(llrs, ((0, 0), (0, 1)))
    return padded.take(_copies(size), axis=1).sum(axis=1, dtype=llrs.dtype)


@lru_cache(maxsize=64)
def _copies(size: Size) -> Indices:
    """Column i lists the places at which code bit i is sent, padded with the place past the end."""
    sent = layout_of(size).sent
    order = sent.argsort(kind="stable")
    copies = np.bincount(sent)
    sources = np.full((copies.max(), size.N), len(sent))
    sources[np.arange(len(sent)) - np.repeat(copies.cumsum() - copies, copies), sent[order]] = order
    return sources


@dataclass(frozen=True)
class FloatReceiver(Receiver):
    """The ideal receiver: min-sum in floating point, with every fork."""

    list_size: int

    def rules(self, size: Size, segment: int) -> ListRules:
        leaves = leaves_of(size, segment)
        forks = [exact_forks(*leaf, self.list_size) for leaf in leaves]
        return ListRules(leaves, forks, self.list_size, False, math.inf, math.inf)

    def tree_inputs(self, size: Size, llrs: NDArray) -> NDArray:
        finite = np.clip(llrs, np.float64(-_SUREST), _SUREST).astype(np.float32)
        inputs = summed_copies(size, finite)
        inputs[:, layout_of(size).shortened] = _SHORTENED
        return inputs


@lru_cache(maxsize=256)
def leaves_of(size: Size, segment: int) -> tuple[tuple[str, int], ...]:
    """The kinds and sizes of a segment's leaves. Filler and padding are known, so are frozen."""
    layout, is_known = layout_of(size), np.ones(size.segments * size.data_bits, dtype=bool)
    is_known[message_span(size)] = False
    roles = np.full(size.N, _FROZEN)
    roles[layout.data], roles[layout.checks] = _DATA, _CHECK
    roles[layout.data[np.flatnonzero(is_known.reshape(size.segments, -1)[segment])]] = _FROZEN
    return tuple(_pruned("".join(roles)))


def _pruned(roles: str) -> Iterator[tuple[str, int]]:
    size = len(roles)
    kinds = {_FROZEN * size: "rate0"}
    if size <= WIDEST_NR_LEAF:
        kinds[_CHECK] = CHECK
        kinds.setdefault(_DATA * size, "rate1")
        kinds.setdefault(_FROZEN * (size - 1) + _DATA, "repetition")
        kinds.setdefault(_FROZEN + _DATA * (size - 1), "parity")
    if roles in kinds:
        yield kinds[roles], size
    else:
        yield from _pruned(roles[: size // 2])
        yield from _pruned(roles[size // 2 :])
