"""The chain round any decoder, for one batch: random frames going in, and errors coming out."""

from typing import NamedTuple, Self

import numpy as np
from numba import uint64
from numpy.typing import NDArray

from ...codes.polar import PolarCode
from ...support.kernels import kernel
from .batches import BATCH, Words, random_word, seed, transform

# For each frame: its wrong message bits, and whether it is marked as failed.
Tally = NDArray[np.int64]


class Link(NamedTuple):
    """A code, with one thread's memory for it."""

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
    nonzero: NDArray[np.int32]  # For each frame, how many of its LLRs are.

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


def new_tallies(batches: int) -> Tally:
    return np.zeros((batches, BATCH, 2), dtype=np.int64)


@kernel
def draw_frames(link: Link, batch: int) -> None:
    seed(link.state, link.key, batch)
    draw_codewords(link)
    repeat_bits(link)


@kernel
def draw_codewords(link: Link) -> None:
    state, mask, codeword = link.state, link.mask, link.codeword
    for i in range(len(mask)):
        codeword[i] = random_word(state) if mask[i] else uint64(0)
    if len(link.taps):
        for i in range(link.k, len(link.info)):
            codeword[link.info[i]] = 0
        _divide(link, codeword)
        for i in range(link.k, len(link.info)):
            codeword[link.info[i]] = link.payload[i]
    transform(codeword)
    # With no CRC, a systematic code has the same words, under other messages.
    if len(link.taps) and link.systematic:
        for i in range(len(mask)):
            codeword[i] = codeword[i] if mask[i] else uint64(0)
        transform(codeword)


@kernel
def repeat_bits(link: Link) -> None:
    """Any other frame is a part of `link.codeword`."""
    if len(link.frame) > len(link.codeword):
        for i in range(len(link.frame)):
            link.frame[i] = link.codeword[i & len(link.codeword) - 1]


@kernel
def _divide(link: Link, word: Words) -> None:
    """Leave the remainder of the information bits of `word` in `link.payload[k:]`."""
    payload = link.payload
    for i in range(len(payload)):
        payload[i] = word[link.info[i]]
    for i in range(link.k):
        for tap in link.taps:
            payload[i + tap] ^= payload[i]


@kernel
def count_nonzero(link: Link, received: NDArray, zero: float) -> None:
    """Before `count_errors`. An LLR of 0 is the value `zero`, which for likelihood ratios is 1."""
    nonzero = link.nonzero
    nonzero[:] = 0
    for i in range(len(link.frame) if link.min_nonzero_llrs else 0):
        row = received[i * BATCH :]
        for frame in range(BATCH):
            nonzero[frame] += row[frame] != zero


@kernel
def count_errors(link: Link, tally: Tally) -> None:
    """Fill one batch's empty tally. Spoils `link.decoded`."""
    errors, wrong_frames = link.decoded, uint64(0)
    for i in range(len(errors)):
        errors[i] ^= link.codeword[i]
        wrong_frames |= errors[i]
    faint_frames = uint64(0)
    for frame in range(BATCH):
        faint_frames |= uint64(link.nonzero[frame] < link.min_nonzero_llrs) << uint64(frame)
    if not wrong_frames | faint_frames:
        return
    # The CRC is linear, so a frame passes if its errors do.
    _add_bits(crc_failures(link, errors) | faint_frames, tally[:, 1])
    for index in link.info[: link.k]:
        if errors[index]:
            _add_bits(errors[index], tally[:, 0])


@kernel
def crc_failures(link: Link, codeword: Words) -> int:
    """A bit for each frame that fails. `codeword` is changed into the word that has the payload."""
    if not link.systematic:
        transform(codeword)
    failed = uint64(0)
    if len(link.taps):
        _divide(link, codeword)
        for remainder in link.payload[link.k :]:
            failed |= remainder
    return failed


@kernel
def _add_bits(word: int, counts: NDArray) -> None:
    for frame in range(BATCH):
        counts[frame] += np.int64((word >> uint64(frame)) & uint64(1))
