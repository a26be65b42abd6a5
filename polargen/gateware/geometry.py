"""How frames are cut into beats. Both cores agree on it."""

from dataclasses import dataclass

from ..decoding.sizes import lanes_for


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
