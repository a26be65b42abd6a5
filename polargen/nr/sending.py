"""The transmitter of TS 38.212. Arrays hold a frame in each row."""

import numpy as np
from numpy.typing import NDArray

from ..codes.transform import transform
from ..decoding.list_model import CHECK_PERIOD
from .layout import layout_of
from .size import Size

Bits = NDArray[np.uint8]
LEADING_ONES, RNTI_BITS = 24, 16


def send(size: Size, messages: Bits, rnti: int) -> Bits:
    layout, data = layout_of(size), _segmented(size, messages)
    u = np.zeros((*data.shape[:2], size.N), dtype=np.uint8)
    u[..., layout.data] = np.concatenate([data, crc_bits(size, data, rnti)], axis=-1)
    for check in layout.checks:
        covered = layout.data[(layout.data < check) & ((check - layout.data) % CHECK_PERIOD == 0)]
        u[..., check] = np.bitwise_xor.reduce(u[..., covered], axis=-1)
    sent = transform(u)[..., layout.sent].reshape(len(u), size.segments * size.block_length)
    return np.pad(sent, ((0, 0), (0, size.E % size.segments)))


def crc_bits(size: Size, data: Bits, rnti: int) -> Bits:
    """Of each segment's data, along the last axis."""
    bits = size.crc.of(data)
    if size.link == "dci":
        # The CRC is linear, so the leading ones add the same to every message's.
        ones = np.pad(np.ones(LEADING_ONES, np.uint8), (0, size.data_bits))
        bits ^= size.crc.of(ones) ^ (rnti >> np.arange(size.crc.bits)[::-1] & 1).astype(np.uint8)
    return bits


def message_span(size: Size) -> slice:
    """Where the message lies in its segments' data: after any filler, and before any padding."""
    filler = size.A % size.segments
    return slice(filler, filler + size.A)


def _segmented(size: Size, messages: Bits) -> Bits:
    data = np.zeros((len(messages), size.segments * size.data_bits), dtype=np.uint8)
    data[:, message_span(size)] = messages
    return data.reshape(len(messages), size.segments, size.data_bits)
