"""A polar code as a plain value, and its encoder."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import InputError
from ..limits import MAX_N, require_integer
from .transform import bit_reversal, transform


class PolarCode:
    """The code x = u·F^⊗n in natural order, with u zero outside the indices `info`.

    Message bit j sits at the j-th smallest information index: of u, or of x if `systematic`.
    With `bit_reversed`, x is sent in Arıkan's original order: position j carries x[reverse(j)].
    """

    def __init__(
        self, n: int, info: ArrayLike, *, systematic: bool = False, bit_reversed: bool = False
    ) -> None:
        require_integer("n", n, 1, MAX_N)
        indices = np.asarray(info)
        if indices.ndim != 1 or indices.size == 0 or indices.dtype.kind not in "iu":
            raise InputError("info must be a non-empty list of integer indices")
        if indices.min() < 0 or indices.max() >= 1 << n:
            raise InputError(f"information indices must be from 0 to {(1 << n) - 1}")
        self.n = int(n)
        self.k = indices.size
        self.systematic, self.bit_reversed = bool(systematic), bool(bit_reversed)
        self.mask = np.zeros(1 << n, dtype=np.bool_)
        self.mask[indices] = True
        self.mask.flags.writeable = False
        if np.count_nonzero(self.mask) != self.k:
            raise InputError("info holds an index twice")
        if systematic:
            self._require_contiguous()

    @property
    def length(self) -> int:
        return 1 << self.n

    @property
    def rate(self) -> float:
        return self.k / self.length

    @cached_property
    def info(self) -> NDArray[np.intp]:
        """The information indices, ascending."""
        indices = np.flatnonzero(self.mask)
        indices.flags.writeable = False
        return indices

    def encode(self, messages: ArrayLike) -> NDArray[np.uint8]:
        """Turn bits of shape (..., K) into codewords of shape (..., N)."""
        bits = require_frames("messages", messages, self.k)
        if not ((bits == 0) | (bits == 1)).all():
            raise InputError("messages must hold only 0 and 1")
        u = np.zeros((*bits.shape[:-1], self.length), dtype=np.uint8)
        u[..., self.info] = bits
        x = transform(transform(u) * self.mask) if self.systematic else transform(u)
        return reorder(self, x)

    def _require_contiguous(self) -> None:
        """Encoding twice is systematic if no frozen index lies between two information ones."""
        above, below = self.mask.copy(), self.mask.copy()
        for level in range(self.n):
            up, down = above.reshape(-1, 2, 1 << level), below.reshape(-1, 2, 1 << level)
            up[:, 1] |= up[:, 0]
            down[:, 0] |= down[:, 1]
        gaps = np.flatnonzero(above & below & ~self.mask)
        if gaps.size:
            raise InputError(
                f"this frozen set does not permit systematic encoding: frozen index {gaps[0]} lies "
                "between two information indices in bit domination; use a non-systematic code"
            )

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, PolarCode):
            return NotImplemented
        return self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    def _identity(self) -> tuple[bool, bool, bytes]:
        return self.systematic, self.bit_reversed, self.mask.tobytes()

    def __repr__(self) -> str:
        return f"<{'systematic ' if self.systematic else ''}PolarCode ({self.length}, {self.k})>"


def message_of(code: PolarCode, codewords: NDArray[np.uint8]) -> NDArray[np.uint8]:
    """The messages of codewords that are in natural order."""
    return (codewords if code.systematic else transform(codewords))[..., code.info]


def reorder(code: PolarCode, frames: NDArray) -> NDArray:
    """From natural order to the order on the channel, or back."""
    return frames[..., bit_reversal(code.n)] if code.bit_reversed else frames


def require_frames(name: str, values: ArrayLike, length: int) -> NDArray:
    """`values` as a numeric array with one frame of `length` along the last axis."""
    array = np.asarray(values)
    if array.ndim == 0 or array.shape[-1] != length:
        raise InputError(f"{name} must have shape (..., {length}), not {array.shape}")
    if array.dtype.kind not in "biuf" or np.isnan(array).any():
        raise InputError(f"{name} must hold real numbers, and no NaN")
    return array
