"""A polar code as a plain value, and its encoder."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import InputError
from ..limits import MAX_N, require_integer, require_type
from .crc import Crc, parse_crc, warn_of_a_missing_top_term
from .matching import RateMatching
from .transform import bit_reversal, transform


class PolarCode:
    """The chain from a message to a frame: CRC, x = u·F^⊗n in natural order, rate matching.

    The payload is the message and then its CRC. Payload bit j sits at the j-th smallest index of
    `info`: in u, or in x if `systematic`; the rest of u is zero.
    With `bit_reversed`, x is sent in Arıkan's original order: position j carries x[reverse(j)].
    `info` has shape (k + the CRC's bits,). A `length` other than 2^n needs `rate_matching`.

    >>> import polargen
    >>> polargen.PolarCode(5, range(16, 32), crc="crc6", length=40, rate_matching="repeat")
    <PolarCode (40, 10), crc6 of 6 bits, repeated from 32>
    """

    def __init__(
        self,
        n: int,
        info: ArrayLike,
        *,
        systematic: bool = False,
        bit_reversed: bool = False,
        crc: str | int | Crc | None = None,
        length: int | None = None,
        rate_matching: str | None = None,
    ) -> None:
        require_integer("n", n, 1, MAX_N)
        indices = require_array("info", info)
        if indices.ndim != 1 or indices.size == 0 or indices.dtype.kind not in "iu":
            raise InputError("info must be a non-empty list of integer indices")
        if indices.min() < 0 or indices.max() >= 1 << n:
            raise InputError(f"information indices must be from 0 to {(1 << n) - 1}")
        self.n = int(n)
        self.crc = parse_crc(crc)
        warn_of_a_missing_top_term(crc)
        self.matching = RateMatching.checked(self.n, length, rate_matching)
        self.payload_bits = indices.size
        self.k = indices.size - (self.crc.bits if self.crc else 0)
        self.systematic, self.bit_reversed = bool(systematic), bool(bit_reversed)
        self.mask = np.zeros(1 << n, dtype=np.bool_)
        self.mask[indices] = True
        self.mask.flags.writeable = False
        if np.count_nonzero(self.mask) != indices.size:
            raise InputError("info holds an index twice")
        if self.k < 1:
            raise InputError(f"the CRC takes all {indices.size} information indices")
        if self.rate_matching:
            require_usable(self.matching, indices)
        self.matching = self.matching.in_order(self.bit_reversed)
        if systematic:
            self._require_contiguous()

    @property
    def length(self) -> int:
        """The bits that are sent for a frame."""
        return self.matching.length

    @property
    def size(self) -> int:
        """The mother code's length, 2^n."""
        return self.matching.size

    @property
    def rate(self) -> float:
        return self.k / self.length

    @property
    def rate_matching(self) -> str | None:
        return self.matching.method

    @property
    def options(self) -> dict[str, Any]:
        """The constructor's arguments for the CRC and the rate matching, if the code has those."""
        chain: dict[str, Any] = {"crc": self.crc.name} if self.crc else {}
        if self.rate_matching:
            chain |= {"length": self.length, "rate_matching": self.rate_matching}
        return chain

    @cached_property
    def info(self) -> NDArray[np.intp]:
        """The information indices, ascending."""
        indices = np.flatnonzero(self.mask)
        indices.flags.writeable = False
        return indices

    def encode(self, messages: ArrayLike) -> NDArray[np.uint8]:
        """Turn bits of shape (..., k) into frames of shape (..., length).

        >>> import polargen
        >>> polargen.PolarCode(3, [3, 5, 6, 7]).encode([1, 0, 1, 1]).tolist()
        [1, 0, 1, 0, 0, 1, 0, 1]
        """
        bits = require_messages(messages, self.k)
        u = np.zeros((*bits.shape[:-1], self.size), dtype=np.uint8)
        u[..., self.info] = np.append(bits, self.crc.of(bits), axis=-1) if self.crc else bits
        x = transform(transform(u) * self.mask) if self.systematic else transform(u)
        return self.matching.send(reorder(self, x))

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

    def _identity(self) -> tuple[object, ...]:
        return self.systematic, self.bit_reversed, self.crc, self.matching, self.mask.tobytes()

    def __repr__(self) -> str:
        chain = [f"{self.crc.name} of {self.crc.bits} bits"] if self.crc else []
        chain += [str(self.matching)] if self.rate_matching else []
        title = f"{'systematic ' if self.systematic else ''}PolarCode ({self.length}, {self.k})"
        return f"<{', '.join([title, *chain])}>"


def code_with(
    matching: RateMatching, info: ArrayLike, crc: Crc | None, *, systematic: bool = False
) -> PolarCode:
    return PolarCode(
        matching.n,
        info,
        systematic=systematic,
        bit_reversed=matching.bit_reversed,
        crc=crc,
        length=matching.length,
        rate_matching=matching.method,
    )


def require_usable(matching: RateMatching, indices: NDArray) -> None:
    if (barred := indices[~matching.allows(indices)]).size:
        usable = matching.usable
        raise InputError(
            f"index {barred[0]} cannot hold information in {matching.length} bits {matching}; "
            f"only {usable.start} to {usable.stop - 1} can"
        )


def message_of(code: PolarCode, codewords: NDArray[np.uint8]) -> NDArray[np.uint8]:
    """The messages of the mother code's words, which are in natural order."""
    return checked_message_of(code, codewords)[0]


def checked_message_of(
    code: PolarCode, codewords: NDArray[np.uint8]
) -> tuple[NDArray[np.uint8], NDArray[np.bool_]]:
    """The messages of those words, and whether each passes the CRC. With no CRC, all pass."""
    payloads = (codewords if code.systematic else transform(codewords))[..., code.info]
    messages, checks = payloads[..., : code.k], payloads[..., code.k :]
    return messages, (checks == (code.crc.of(messages) if code.crc else checks)).all(axis=-1)


def reorder(code: PolarCode, frames: NDArray) -> NDArray:
    """Convert from natural order to the order on the channel, or back."""
    return frames[..., bit_reversal(code.n)] if code.bit_reversed else frames


def require_code(code: object) -> None:
    require_type("code", code, PolarCode, "a PolarCode")


def require_array(name: str, values: ArrayLike) -> NDArray:
    try:
        return np.asarray(values)
    except ValueError:
        raise InputError(f"{name} is ragged; all its rows must have one length") from None


def require_frames(name: str, values: ArrayLike, length: int) -> NDArray:
    """Return `values` as a numeric array, with frames of `length` along its last axis."""
    array = require_array(name, values)
    if array.ndim == 0 or array.shape[-1] != length:
        raise InputError(f"{name} must have shape (..., {length}), not {array.shape}")
    if array.dtype.kind not in "biuf" or np.isnan(array).any():
        raise InputError(f"{name} must hold real numbers, and no NaN")
    return array


def require_messages(messages: ArrayLike, k: int, name: str = "messages") -> NDArray[np.uint8]:
    bits = require_frames(name, messages, k)
    if not ((bits == 0) | (bits == 1)).all():
        raise InputError(f"{name} must hold only 0 and 1")
    return bits.astype(np.uint8)
