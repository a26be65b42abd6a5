"""The transmitter of TS 38.212. Arrays hold a frame in each row."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from ..codes.transform import transform
from ..decoding.list_model import CHECK_PERIOD
from .layout import layout_of
from .size import Size

Bits = NDArray[np.uint8]
LEADING_ONES = 24


def send(size: Size, messages: Bits, rnti: int) -> Bits:
    layout, data = layout_of(size), _segmented(size, messages)
    u = np.zeros((*data.shape[:2], size.N), dtype=np.uint8)
    u[..., layout.data] = np.concatenate([data, crc_bits(size, data, rnti)], axis=-1)
    for check in layout.checks:
        covered = layout.data[(layout.data < check) & ((check - layout.data) % CHECK_PERIOD == 0)]
        u[..., check] = np.bitwise_xor.reduce(u[..., covered], axis=-1)
    # Eight frames share a byte on their way through the transform and the interleavers.
    packed = transform(np.packbits(u, axis=0)).take(layout.sent, axis=-1)
    sent = np.unpackbits(packed, axis=0, count=len(u))
    sent = sent.reshape(len(u), size.segments * size.block_length)
    return np.pad(sent, ((0, 0), (0, size.E % size.segments)))


def crc_bits(size: Size, data: Bits, rnti: int) -> Bits:
    """The CRC of each segment's data along the last axis, masked by the RNTI for DCI."""
    terms, ones = _crc_terms(size)
    sums = data.reshape(-1, size.data_bits).astype(np.float32) @ terms  # Exact, and quick.
    bits = (sums.astype(np.uint16) & 1).astype(np.uint8).reshape(*data.shape[:-1], size.crc.bits)
    if size.link == "dci":
        bits ^= ones ^ (rnti >> np.arange(size.crc.bits)[::-1] & 1).astype(np.uint8)
    return bits


@lru_cache(maxsize=256)
def _crc_terms(size: Size) -> tuple[NDArray[np.float32], Bits]:
    """What each data bit adds to the CRC, which is linear, and what DCI's leading ones add."""
    bits = size.crc.bits
    syndromes = size.crc.syndromes(LEADING_ONES + size.K)[:-bits, None]
    terms = (syndromes >> np.arange(bits, dtype=np.uint64)[::-1] & np.uint64(1)).astype(np.uint8)
    return terms[LEADING_ONES:].astype(np.float32), np.bitwise_xor.reduce(terms[:LEADING_ONES])


def message_span(size: Size) -> slice:
    """Where the message lies in its segments' data: after any filler, and before any padding."""
    filler = size.A % size.segments
    return slice(filler, filler + size.A)


def _segmented(size: Size, messages: Bits) -> Bits:
    data = np.zeros((len(messages), size.segments * size.data_bits), dtype=np.uint8)
    data[:, message_span(size)] = messages
    return data.reshape(len(messages), size.segments, size.data_bits)
