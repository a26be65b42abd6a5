"""One value that describes a hardware decoder, and gives its model and its bound."""

import math
from dataclasses import dataclass
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import limits
from ..channel_spec import parse_known_channel
from ..channels import Channel
from ..code import PolarCode, message_of, reorder
from ..errors import InputError
from .bound import Bounds, block_error_bounds
from .llrs import require_llrs
from .model import decode_codewords
from .schedule import Schedule, Split, largest_leaves, prune

_VALUES_PER_BATCH = 1 << 20


@dataclass(frozen=True)
class FixedPointDecoder:
    """The bit-exact model of an emitted decoder. Make one with `for_code` or `load_decoder`."""

    code: PolarCode
    schedule: Schedule
    lanes: int
    llr_scale: float

    @classmethod
    def for_code(
        cls,
        code: PolarCode,
        *,
        llr_bits: int,
        internal_bits: int,
        llr_scale: float = 1.0,
        lanes: int | None = None,
    ) -> "FixedPointDecoder":
        """The decoder that `polargen build` emits for these options. One LLR bit is hard input."""
        lanes = checked_lanes(code.n, lanes)
        check_formats(llr_bits, internal_bits, llr_scale)
        schedule = Schedule(tree_for(code, lanes), int(llr_bits), int(internal_bits))
        return cls(code, schedule, lanes, float(llr_scale))

    @property
    def hard_input(self) -> bool:
        return self.schedule.llr_bits == 1

    def quantise(self, llrs: ArrayLike) -> NDArray[np.int8]:
        """Turn a soft channel's LLRs, log P(0)/P(1), into decoder inputs."""
        values = require_llrs(llrs, self.code.length).astype(np.float64)
        if self.hard_input:
            return np.where(values < 0, -1, 1).astype(np.int8)
        limit = self.schedule.llr_limit
        return np.rint(np.clip(values * self.llr_scale, -limit, limit)).astype(np.int8)

    def decode(self, llrs: ArrayLike) -> NDArray[np.uint8]:
        """Decode integer inputs of shape (..., N) into messages of shape (..., K)."""
        values = require_llrs(llrs, self.code.length)
        if values.dtype.kind != "i":
            raise InputError(
                "decode takes signed integers; use quantise() for soft LLRs, "
                "or 1 - 2 * bits.astype(int) for hard bits"
            )
        frames = reorder(self.code, values.reshape(-1, self.code.length))
        if self.hard_input:
            frames = self.quantise(frames)
        schedule, leaves = self.schedule, self.schedule.leaf_list()
        batches = np.array_split(frames, 1 + frames.size // _VALUES_PER_BATCH)
        codewords = [
            decode_codewords(batch, leaves, schedule.llr_limit, schedule.internal_limit)
            for batch in batches
        ]
        messages = message_of(self.code, np.concatenate(codewords))
        return messages.reshape(*values.shape[:-1], self.code.k)

    def bound(self, channel: str | Channel) -> Bounds:
        """Lower and upper bounds on this decoder's block error, for uniformly random messages."""
        known = parse_known_channel(channel, self.code.rate)
        return block_error_bounds(self.schedule, known, self.llr_scale)


def tree_for(code: PolarCode, lanes: int) -> Split:
    return prune(code.mask, largest_leaves(lanes))


def lanes_for(n: int, lanes: int | None, arch: str) -> int:
    limits.require_choice("arch", arch, limits.ARCHITECTURES)
    if arch != "unrolled":
        return checked_lanes(n, lanes)
    if not 1 <= n <= limits.MAX_UNROLLED_N:
        raise InputError(
            f"unrolled cores need n from 1 to {limits.MAX_UNROLLED_N}, not {n}{_as_length(n)}; "
            "use the semi-parallel architecture"
        )
    if lanes not in (None, 1 << n):
        raise InputError(f"unrolled cores take a frame a clock; leave lanes out, or give {1 << n}")
    return 1 << n


def checked_lanes(n: int, lanes: int | None) -> int:
    if not 1 <= n <= limits.MAX_HARDWARE_N:
        raise InputError(
            f"hardware needs n from 1 to {limits.MAX_HARDWARE_N}, not {n}{_as_length(n)}; "
            f"`polargen construct` goes up to {limits.MAX_N}"
        )
    if lanes is None:
        return min(limits.DEFAULT_LANES, 1 << n - 1)
    limits.require_integer("lanes", lanes, 1, min(1 << n, limits.MAX_LANES))
    if lanes & (lanes - 1):
        raise InputError(f"lanes must be a power of two, not {lanes}")
    return int(lanes)


def _as_length(n: int) -> str:
    """For a user who gave the code's length in place of its exponent."""
    return f" ({limits.about_length(int(n))})" if n > 1 and int(n).bit_count() == 1 else ""


def check_formats(llr_bits: int | None, internal_bits: int | None, scale: float | None) -> None:
    if llr_bits is not None:
        limits.require_integer("llr_bits", llr_bits, 1, limits.MAX_LLR_BITS)
    if internal_bits is not None:
        limits.require_integer("internal_bits", internal_bits, 2, limits.MAX_INTERNAL_BITS)
    if llr_bits and internal_bits and internal_bits < llr_bits:
        raise InputError(f"internal_bits ({internal_bits}) must be at least llr_bits ({llr_bits})")
    if scale is not None and not (isinstance(scale, Real) and 0 < float(scale) < math.inf):
        raise InputError(f"llr_scale must be a positive number, not {scale!r}")
