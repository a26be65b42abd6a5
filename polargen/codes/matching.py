"""Rate matching: which bits of a codeword of 2^n are sent, when a frame has another length."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import limits
from ..errors import InputError


class BitRun(NamedTuple):
    """Neighbouring code bits that are each sent equally often."""

    bits: int
    copies: int | None  # 0 for punctured bits, and None for shortened ones, which are known.


@dataclass(frozen=True)
class RateMatching:
    """Bit j of a frame is x[(first + j) mod 2^n].

    Shortening leaves out the last bits, which freezing the last indices makes 0. Puncturing leaves
    out the first, and the first indices then carry nothing. Repetition starts again from x[0].
    A whole codeword may instead be sent `bit_reversed`, which `polar.reorder` does.
    """

    n: int
    length: int
    method: str | None = None  # None if the frame is just the codeword.
    bit_reversed: bool = False

    @classmethod
    def checked(cls, n: int, length: int | None, method: str | None) -> "RateMatching":
        size = 1 << n
        if method is not None:
            limits.require_choice("rate_matching", method, limits.RATE_MATCHINGS)
        if length is not None:
            limits.require_length(length)
        if length is None or length == size:
            return cls(n, size)
        possible = methods_for(n, length)
        if method is None and len(possible) == 1:
            (method,) = possible
        if method not in possible:
            raise InputError(
                f"the length {length} is {'over' if length > size else 'under'} 2^{n} = {size}, so "
                f"the rate matching must be {' or '.join(possible)}"
                + (f", not {method}" if method else "")
            )
        if length > limits.MAX_COPIES * size:
            raise InputError(
                f"a code bit is sent at most {limits.MAX_COPIES} times, so with n = {n} the length "
                f"is at most {limits.MAX_COPIES * size}, not {length}; raise n"
            )
        return cls(n, int(length), method)

    def in_order(self, bit_reversed: bool) -> "RateMatching":
        if self.method and bit_reversed:
            raise InputError(
                f"bit-reversed order is defined for a whole codeword of 2^n bits, not for "
                f"{self.length} {self}; leave out --bit-reversed or --length"
            )
        return replace(self, bit_reversed=bit_reversed)

    def __str__(self) -> str:
        done = {"shorten": "shortened", "puncture": "punctured", "repeat": "repeated"}
        return f"{done[self.method]} from {self.size}" if self.method else "no rate matching"

    @property
    def size(self) -> int:
        """The length of the mother code."""
        return 1 << self.n

    @property
    def first(self) -> int:
        return self.size - self.length if self.method == "puncture" else 0

    @property
    def capacity(self) -> int:
        """The most information bits that a frame can hold, the CRC's included."""
        return min(self.length, self.size)

    @property
    def usable(self) -> slice:
        """The indices of u that may hold information."""
        return slice(self.first, self.first + self.capacity)

    @property
    def most_copies(self) -> int:
        return -(-self.length // self.size)

    @property
    def runs(self) -> list[BitRun]:
        """The codeword's bits, grouped by how often they are sent. There are one or two groups."""
        if self.method == "puncture":
            return [BitRun(self.first, 0), BitRun(self.length, 1)]
        copies, further = divmod(self.length, self.size)
        runs = [BitRun(further, copies + 1), BitRun(self.size - further, copies or None)]
        return [run for run in runs if run.bits]

    @property
    def positions(self) -> NDArray[np.intp]:
        return (self.first + np.arange(self.length)) % self.size

    def allows(self, indices: NDArray) -> NDArray[np.bool_]:
        return (indices >= self.usable.start) & (indices < self.usable.stop)

    def send(self, codewords: NDArray) -> NDArray:
        return codewords[..., self.positions] if self.method else codewords

    def recover(self, llrs: NDArray, known: float) -> NDArray:
        """Each code bit's LLR: the sum of its copies', or `known` if it was shortened."""
        if self.method is None:
            return llrs
        rounds = np.zeros((*llrs.shape[:-1], self.most_copies * self.size), dtype=llrs.dtype)
        rounds[..., self.first : self.first + self.length] = llrs
        if self.method == "shorten":
            rounds[..., self.length :] = known
        rounds = rounds.reshape(*llrs.shape[:-1], self.most_copies, self.size)
        return rounds.sum(axis=-2, dtype=llrs.dtype)


def methods_for(n: int, length: int) -> tuple[str, ...]:
    return ("repeat",) if length > 1 << n else ("shorten", "puncture")


def candidates(n: int | None, length: int | None, method: str) -> list[RateMatching]:
    """The ways to make a frame of `length`, smallest mother code first. `method` may be auto."""
    limits.require_choice("rate_matching", method, ("auto", *limits.RATE_MATCHINGS))
    if n is not None:
        limits.require_n(n)
    if length is None:
        if n is None:
            raise InputError(
                "give --n, for a code of 2^n bits, or --length; for example --n 10 --rate 0.4. "
                "For polargen to find the length, it needs all of --k, --channel and --budget"
            )
        if method != "auto":
            raise InputError(f"--rate-matching {method} needs --length, the bits in a frame")
        return [RateMatching(int(n), 1 << int(n))]
    limits.require_length(length)
    length = int(length)
    below, above = (max(bits, 1) for bits in (length.bit_length() - 1, (length - 1).bit_length()))
    mothers = sorted({below, above}) if n is None else [int(n)]
    if length == 1 << mothers[0]:
        return [RateMatching(mothers[0], length)]
    ways = [(mother, way) for mother in mothers for way in methods_for(mother, length)]
    wanted = [way for way in ways if method in ("auto", way[1])] or [(mothers[0], method)]
    return [RateMatching.checked(mother, length, way) for mother, way in wanted]
