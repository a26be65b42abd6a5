"""Retries side by side, as retries/flip_model.py has them. Each lane may hold any frame."""

from typing import NamedTuple

import numpy as np
from numba import uint64
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy.typing import NDArray

from ...support.kernels import kernel
from ..retries.decoder import RetryDecoder
from ..retries.sharing import Numbers, search_retries, share_slots
from .batches import BATCH, Words, frames_of, pack
from .chain import BatchDecoder, Chain, FrontEnd, crc_failures
from .sc import PARITY, RATE1, REPETITION, ScBatches, decode_fixed
from .simd import load

compiled_share_slots = kernel(share_slots)


class _Retrying(NamedTuple):
    flips: Numbers  # A row for each retry.
    thresholds: NDArray  # Of each lane.
    masks: Numbers
    bars: NDArray  # The magnitude under which a lane's LLR is weak, in the leaf in hand.
    weakest: Numbers
    scratch: Words


class RetryBatches(BatchDecoder):
    """As a `BatchDecoder`, it gives each frame all the retries that it needs."""

    def __init__(self, model: RetryDecoder) -> None:
        self.first_attempts, self.model = ScBatches(model.sc), model
        self._memory = self.first_attempts.memory
        thresholds, bars = np.zeros((2, BATCH), self._memory.llrs.dtype)
        masks, weakest = np.zeros((2, BATCH), np.int64)
        flips, scratch = np.array(model.flips, np.int64), np.zeros(model.code.size, np.uint64)
        self._own = _Retrying(flips, thresholds, masks, bars, weakest, scratch)

    def failures(self, chain: Chain, among: NDArray[np.bool_]) -> tuple[Numbers, NDArray]:
        """Of the first attempts just decoded, those that fail the CRC, and their trees' inputs."""
        self._own.scratch[:] = chain.decoded
        failed = np.array([crc_failures(chain, self._own.scratch)], np.uint64)
        lanes = np.flatnonzero(frames_of(failed)[:, 0] & among)
        return lanes, self._memory.llrs[len(self._memory.bits) :].reshape(-1, BATCH).T[lanes]

    def try_out(self, chain: Chain, llrs: NDArray, frames: Numbers, retries: Numbers) -> NDArray:
        """Whether each pair of a row of `llrs` and a retry passes."""
        failed = np.zeros(-(-len(frames) // BATCH), np.uint64)
        _try_out(chain, self._memory, self._own, llrs, frames, retries, failed)
        return frames_of(failed[:, None])[: len(frames), 0] == 0

    def codewords(self, llrs: NDArray, frames: Numbers, retries: Numbers) -> NDArray[np.uint8]:
        words = np.zeros((-(-len(frames) // BATCH), llrs.shape[1]), np.uint64)
        for start, row in zip(range(0, len(frames), BATCH), words, strict=True):
            _decode(self._memory, self._own, llrs, frames[start:], retries[start:], row)
        return frames_of(words)[: len(frames)]

    def decode_received(self, chain: Chain, front_end: FrontEnd) -> None:
        self.first_attempts.decode_received(chain, front_end)
        lanes, llrs = self.failures(chain, self.counted)
        given, won = search_retries(
            len(lanes),
            self.model.retries,
            lambda *pairs: self.try_out(chain, llrs, *pairs),
            np.copy,
        )
        bits = frames_of(chain.decoded)
        bits[lanes[won]] = self.codewords(llrs, np.flatnonzero(won), given[won])
        pack(bits.T.ravel().view(np.int8), chain.decoded)


@kernel
def _try_out(
    chain: Chain,
    memory: tuple,
    own: _Retrying,
    llrs: NDArray,
    frames: Numbers,
    retries: Numbers,
    failed: Words,
) -> None:
    for row in range(len(failed)):
        _decode(memory, own, llrs, frames[row * BATCH :], retries[row * BATCH :], own.scratch)
        failed[row] = crc_failures(chain, own.scratch)


@kernel
def _decode(
    memory: tuple, own: _Retrying, llrs: NDArray, frames: Numbers, retries: Numbers, out: Words
) -> None:
    """The first BATCH pairs of a frame and a retry."""
    program, tree, bits, spare, limit = memory
    own.masks[:] = 0
    for lane in range(min(len(frames), BATCH)):
        own.thresholds[lane], own.masks[lane] = own.flips[retries[lane] - 1]
        root, frame = tree[len(bits) + lane :], llrs[frames[lane]]
        for i in range(len(frame)):
            root[uint64(i * BATCH)] = frame[i]
    start = 0
    for row in range(len(program)):
        operation, size, place = program[row, 0], program[row, 1], program[row, 2]
        if operation in (RATE1, REPETITION, PARITY):
            decode_fixed(program[start : row + 1], tree, limit, bits, spare)
            values, decided, start = tree[size : 2 * size], bits[place : place + size], row + 1
            if operation == REPETITION:
                _flip_repetition(own, spare, decided)
            else:
                _flip_bits(own, values, decided, operation == PARITY, limit)
    decode_fixed(program[start:], tree, limit, bits, spare)
    pack(bits, out)


@kernel
def _takes_flip(masks: Numbers, lane: int) -> int:
    """Counts one weak decision."""
    flip = masks[lane] & 1
    masks[lane] >>= 1
    return flip


@kernel
def _flip_repetition(own: _Retrying, sums: NDArray, bits: NDArray) -> None:
    for lane in range(BATCH):
        if abs(sums[lane]) < own.thresholds[lane] and _takes_flip(own.masks, lane):
            for i in range(lane, len(bits), BATCH):
                bits[i] ^= 1


@kernel
def _flip_bits(own: _Retrying, values: NDArray, bits: NDArray, is_parity: bool, limit: int) -> None:
    bars, weakest = own.bars, own.weakest
    for lane in range(BATCH):
        bars[lane] = own.thresholds[lane] if own.masks[lane] else 0
        if is_parity and own.masks[lane]:
            place, least = lane, limit + 1
            for i in range(lane, len(values), BATCH):
                place, least = (i, abs(values[i])) if abs(values[i]) < least else (place, least)
            is_odd = bits[place] != (values[place] < 0)
            bars[lane], weakest[lane] = (
                min(bars[lane] + (least if is_odd else -least), limit),
                place,
            )
    bar = load(bars)
    for start in range(0, len(values), BATCH):
        row = load(values[start:])
        weak = (row < bar) & ((bar - bar - bar) < row)
        while weak:
            lane = int(trailing_zeros(weak))
            weak &= weak - uint64(1)
            if not (is_parity and weakest[lane] == start + lane) and _takes_flip(own.masks, lane):
                bits[start + lane] ^= 1
                if is_parity:
                    bits[weakest[lane]] ^= 1
