"""How frames are cut into words inside the cores. Both agree on it."""

from dataclasses import dataclass

from ..codes.polar import PolarCode
from .sizes import lanes_for, require_buildable


@dataclass(frozen=True)
class Geometry:
    unrolled: bool
    lanes: int  # Bits or LLRs in a word of the mother code.
    words: int  # Such words in a codeword.
    code_bits: int  # In a word of the frame that is sent.
    message_bits: int  # In a word of the message.
    payload_bits: int  # In a word of the message and its CRC.
    short_paths: bool = False  # Whether to spend latency for a faster clock.

    @classmethod
    def checked(cls, code: PolarCode, lanes: int | None, arch: str) -> "Geometry":
        lanes = lanes_for(code.n, lanes, arch)
        require_buildable(code.length, arch)
        if arch == "unrolled":
            return cls(True, lanes, 1, code.length, code.k, code.payload_bits)
        packed = max(lanes, 8)
        return cls(False, lanes, code.size // lanes, lanes, packed, packed, arch == "pipelined")
