"""Regaining a key from a noisy reading, with public helper data.

The key is the reading's own bits at a systematic code's message positions. The helper data is the
rest of the reading, XORed with that key's codeword. XORed into a later reading, it leaves the
codeword plus the bits that changed, so the decoder and its bounds are those of a link.
"""

import warnings
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..codes.polar import require_messages
from ..errors import InputError
from .fixed_point import FixedPointDecoder
from .model import Bits


@dataclass(frozen=True)
class HelperDataModel(FixedPointDecoder):
    """The bit-exact model of both helper-data cores. Make one with `for_code` or `load_decoder`.

    Readings have shape (..., length), keys (..., k), and helper data (..., length - k).

    >>> from polargen import HelperDataModel, PolarCode
    >>> code = PolarCode(3, [3, 5, 6, 7], systematic=True)
    >>> model = HelperDataModel.for_code(code, llr_bits=1, internal_bits=4, lanes=1)
    >>> key, helper = model.enrol([0, 1, 1, 0, 1, 1, 1, 0])
    >>> again, passed = model.reconstruct([0, 1, 1, 1, 1, 1, 1, 0], helper)  # One bit has changed.
    >>> key.tolist(), again.tolist(), bool(passed)
    ([0, 1, 1, 0], [0, 1, 1, 0], True)
    """

    def __post_init__(self) -> None:
        code = self.code
        if code.bit_reversed or not (code.systematic and self.hard_input):
            raise InputError(
                "helper data needs a systematic code in natural order, and hard input (llr_bits=1)"
            )
        if code.length == code.k:
            raise InputError(
                f"a key of {code.k} bits leaves no helper data in a reading of {code.length}; "
                "read more bits, or lower K"
            )

    @classmethod
    def of(cls, decoder: FixedPointDecoder) -> Self:
        return cls(decoder.code, decoder.schedule, decoder.lanes, decoder.llr_scale)

    @cached_property
    def key_positions(self) -> NDArray[np.intp]:
        """Where the key's bits lie in a reading, ascending."""
        positions = self.code.info[: self.code.k] - self.code.matching.first
        positions.flags.writeable = False
        return positions

    @property
    def is_key(self) -> NDArray[np.bool_]:
        return np.isin(np.arange(self.code.length), self.key_positions)

    def is_stuck(self, reading: ArrayLike) -> NDArray[np.bool_]:
        """Whether each reading is all 0 or all 1. Both cores mark such a one."""
        bits = require_messages(reading, self.code.length, "reading")
        return np.asarray((bits == bits[..., :1]).all(axis=-1))

    def enrol(self, reading: ArrayLike) -> tuple[Bits, Bits]:
        """The key and its helper data. It warns if a reading `is_stuck`."""
        bits = require_messages(reading, self.code.length, "reading")
        if self.is_stuck(bits).any():
            warnings.warn(
                "a reading is stuck at 0 or at 1, so its key is no secret; do not use it",
                stacklevel=2,
            )
        key = bits[..., self.key_positions]
        return key, (bits ^ self.code.encode(key))[..., ~self.is_key]

    def reconstruct(self, reading: ArrayLike, helper: ArrayLike) -> tuple[Bits, NDArray[np.bool_]]:
        """The key, and whether it passed. It is zeros if the CRC fails or the reading `is_stuck`.

        With no CRC, a wrong key passes. One frame of helper data may serve many readings.
        """
        length = self.code.length
        bits = require_messages(reading, length, "reading")
        given = require_messages(helper, length - self.code.k, "helper")
        offsets = np.zeros((*given.shape[:-1], length), np.uint8)
        offsets[..., ~self.is_key] = given
        try:
            received = bits ^ offsets
        except ValueError:
            raise InputError(
                f"readings of shape {bits.shape} do not go with helper data of shape {given.shape}"
            ) from None
        key, passed = self.decode_checked(1 - 2 * received.astype(np.int8))
        passed = np.asarray(passed & ~self.is_stuck(bits))
        return key * passed[..., None], passed
