"""How frames are cut into beats. Both cores agree on it."""

from dataclasses import dataclass

from .. import limits
from ..decoding.fixed_point import checked_lanes
from ..errors import InputError


def lanes_for(n: int, lanes: int | None, arch: str) -> int:
    limits.require_choice("arch", arch, limits.ARCHITECTURES)
    if arch != "unrolled":
        return checked_lanes(n, lanes)
    if not 1 <= n <= limits.MAX_UNROLLED_N:
        raise InputError(
            f"unrolled cores need n from 1 to {limits.MAX_UNROLLED_N}, not {n}; "
            "use the semi-parallel architecture"
        )
    if lanes not in (None, 1 << n):
        raise InputError(f"unrolled cores take a frame a clock; leave lanes out, or give {1 << n}")
    return 1 << n


@dataclass(frozen=True)
class Geometry:
    unrolled: bool
    lanes: int  # Code bits or LLRs in a beat.
    words: int  # Such beats in a frame.
    message_bits: int  # Message bits in a beat.
    message_beats: int

    @classmethod
    def checked(cls, n: int, k: int, lanes: int | None, arch: str) -> "Geometry":
        lanes, unrolled = lanes_for(n, lanes, arch), arch == "unrolled"
        message_bits = k if unrolled else max(lanes, 8)
        return cls(unrolled, lanes, (1 << n) // lanes, message_bits, -(-k // message_bits))
