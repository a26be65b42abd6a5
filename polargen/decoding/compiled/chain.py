"""What surrounds any decoder, for one batch: the encoder, the channel and the count of errors."""

from abc import ABC, abstractmethod
from typing import NamedTuple, Self

import numpy as np
from numba import uint64
from numpy.typing import NDArray

from ...channels import Channel
from ...codes.polar import PolarCode
from ...support.kernels import kernel
from ..interface import DecoderModel
from .batches import (
    BATCH,
    Words,
    random_word,
    sampling_tables,
    seed,
    through_any,
    through_bsc,
    transform,
)

# For each frame: its wrong message bits, and whether it is marked as failed.
Tally = NDArray[np.int64]


class Chain(NamedTuple):
    """A code's encoder and CRC, with one thread's memory for a batch of frames."""

    key: Words
    mask: NDArray[np.bool_]
    info: NDArray[np.intp]
    k: int
    systematic: bool
    taps: NDArray[np.intp]  # How far each of the CRC's lower terms is from its top one.
    first: int  # The code bit that is sent first.
    min_nonzero_llrs: int
    state: Words
    payload: Words
    codeword: Words
    frame: Words  # What is sent.
    decoded: Words
    nonzero: NDArray[np.int32]  # The number of non-zero LLRs in each frame.

    @classmethod
    def of(cls, code: PolarCode, key: Words, min_nonzero_llrs: int = 0) -> Self:
        bits, polynomial = (code.crc.bits, code.crc.polynomial) if code.crc else (0, 0)
        taps = [bits - power for power in range(bits) if polynomial >> power & 1]
        first, codeword = code.matching.first, np.zeros(code.size, np.uint64)
        is_part = code.length <= code.size
        return cls(
            key,
            code.mask,
            code.info,
            code.k,
            code.systematic,
            np.array(taps, dtype=np.intp),
            first,
            min_nonzero_llrs,
            state=np.zeros(4, np.uint64),
            payload=np.zeros(code.payload_bits, np.uint64),
            codeword=codeword,
            frame=codeword[first:][: code.length] if is_part else np.zeros(code.length, np.uint64),
            decoded=np.zeros(code.size, np.uint64),
            nonzero=np.zeros(BATCH, np.int32),
        )


class FrontEnd(NamedTuple):
    """The channel, the quantiser and the rate recovery before a fixed-point decoder."""

    is_bsc: bool
    is_paired: bool
    table: NDArray[np.int8]
    edges: Words
    limit: int  # The largest magnitude of the decoder's internal LLRs.
    received: NDArray[np.int8]
    sums: NDArray[np.int32]  # The sums of the copies of repeated bits.

    @classmethod
    def of(cls, model: DecoderModel, channel: Channel, is_paired: bool = False) -> Self:
        code, zero = model.code, model.schedule.llr_limit
        inputs = model.input_distribution(channel)
        is_bsc = bool(np.delete(inputs, [zero - 1, zero + 1]).max() == 0)
        return cls(
            is_bsc,
            is_paired,
            *sampling_tables(inputs[zero - 1 : zero + 2] if is_bsc else inputs),
            limit=model.schedule.internal_limit,
            received=np.zeros(code.length * BATCH, np.int8),
            sums=np.zeros(code.size * BATCH * (code.length > code.size), np.int32),
        )


class BatchDecoder(ABC):
    """A decoder's part in the `model` and `rtl` engines."""

    counted = np.ones(BATCH, np.bool_)  # The frames of the last batch whose errors count.

    @abstractmethod
    def decode_received(self, chain: Chain, front_end: FrontEnd) -> None:
        """Decode `front_end.received` into `chain.decoded`."""

    def count(self, chain: Chain, front_end: FrontEnd, first: int, tallies: Tally) -> None:
        """Send and decode a batch for each of the tallies, from the batch `first` on."""
        for batch, tally in enumerate(tallies, start=first):
            self.decode(chain, front_end, batch)
            count_errors(chain, tally)

    def decode(self, chain: Chain, front_end: FrontEnd, batch: int) -> None:
        """Send and decode one batch."""
        send_batch(chain, front_end, batch)
        self.decode_received(chain, front_end)


def new_tallies(batches: int) -> Tally:
    return np.zeros((batches, BATCH, 2), dtype=np.int64)


@kernel
def draw_frames(chain: Chain, batch: int) -> None:
    seed(chain.state, chain.key, batch)
    draw_codewords(chain)
    repeat_bits(chain)


@kernel
def draw_codewords(chain: Chain) -> None:
    state, mask, codeword = chain.state, chain.mask, chain.codeword
    for i in range(len(mask)):
        codeword[i] = random_word(state) if mask[i] else uint64(0)
    if len(chain.taps):
        for i in range(chain.k, len(chain.info)):
            codeword[chain.info[i]] = 0
        _divide(chain, codeword)
        for i in range(chain.k, len(chain.info)):
            codeword[chain.info[i]] = chain.payload[i]
    transform(codeword)
    # With no CRC, a systematic code has the same words, under other messages.
    if len(chain.taps) and chain.systematic:
        for i in range(len(mask)):
            codeword[i] = codeword[i] if mask[i] else uint64(0)
        transform(codeword)


@kernel
def repeat_bits(chain: Chain) -> None:
    """Fill a frame that is longer than the codeword. A shorter one is a view of the codeword."""
    if len(chain.frame) > len(chain.codeword):
        for i in range(len(chain.frame)):
            chain.frame[i] = chain.codeword[i & len(chain.codeword) - 1]


@kernel
def _divide(chain: Chain, word: Words) -> None:
    """Leave the remainder of the information bits of `word` in `chain.payload[k:]`."""
    payload = chain.payload
    for i in range(len(payload)):
        payload[i] = word[chain.info[i]]
    for i in range(chain.k):
        for tap in chain.taps:
            payload[i + tap] ^= payload[i]


@kernel
def count_nonzero(chain: Chain, received: NDArray, zero: float) -> None:
    """Count each frame's non-zero LLRs, for `count_errors`. For likelihood ratios, `zero` is 1."""
    nonzero = chain.nonzero
    nonzero[:] = 0
    for i in range(len(chain.frame) if chain.min_nonzero_llrs else 0):
        row = received[i * BATCH :]
        for frame in range(BATCH):
            nonzero[frame] += row[frame] != zero


@kernel
def count_errors(chain: Chain, tally: Tally) -> None:
    """Compare `chain.decoded`, which is overwritten, with what was sent. Fills an empty tally."""
    errors, wrong_frames = chain.decoded, uint64(0)
    for i in range(len(errors)):
        errors[i] ^= chain.codeword[i]
        wrong_frames |= errors[i]
    faint_frames = uint64(0)
    for frame in range(BATCH):
        faint_frames |= uint64(chain.nonzero[frame] < chain.min_nonzero_llrs) << uint64(frame)
    if not wrong_frames | faint_frames:
        return
    # The CRC is linear, so a frame passes if its errors do.
    _add_bits(crc_failures(chain, errors) | faint_frames, tally[:, 1])
    for index in chain.info[: chain.k]:
        if errors[index]:
            _add_bits(errors[index], tally[:, 0])


@kernel
def crc_failures(chain: Chain, codeword: Words) -> int:
    """Return a bit for each frame that fails its CRC. It turns `codeword` into u, if needed."""
    if not chain.systematic:
        transform(codeword)
    failed = uint64(0)
    if len(chain.taps):
        _divide(chain, codeword)
        for remainder in chain.payload[chain.k :]:
            failed |= remainder
    return failed


@kernel
def _add_bits(word: int, counts: NDArray) -> None:
    for frame in range(BATCH):
        counts[frame] += np.int64((word >> uint64(frame)) & uint64(1))


@kernel
def send_batch(chain: Chain, front_end: FrontEnd, batch: int) -> None:
    """Draw the frames of that batch, and leave their quantised LLRs in `front_end.received`."""
    draw_frames(chain, batch)
    received = front_end.received
    if front_end.is_bsc:
        through_bsc(chain.state, chain.frame, front_end.edges[0], received)
    else:
        table, edges = front_end.table, front_end.edges
        through_any(chain.state, chain.frame, table, edges, received, front_end.is_paired)


@kernel
def recover(chain: Chain, front_end: FrontEnd, root: NDArray) -> None:
    """Undo the rate matching of what was received, into `root`, and count its non-zero LLRs."""
    received, sums, limit = front_end.received, front_end.sums, front_end.limit
    count_nonzero(chain, received, 0)
    if len(sums):
        sums[:] = 0
        for start in range(0, len(received), len(sums)):
            copy = received[start : start + len(sums)]
            for i in range(len(copy)):
                sums[i] += copy[i]
        for i in range(len(sums)):
            root[i] = min(max(sums[i], -limit), limit)
        return
    sent = root[chain.first * BATCH :]
    root[: chain.first * BATCH] = 0
    sent[len(received) :] = limit
    for i in range(len(received)):
        sent[i] = received[i]
