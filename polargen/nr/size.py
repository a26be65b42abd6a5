"""A link and its two sizes, and all that TS 38.212 derives from them."""

import re
from dataclasses import dataclass
from math import isqrt
from numbers import Integral

from ..codes.crc import Crc
from ..errors import InputError
from ..limits import CRCS, NR_LINKS, require_integer

MESSAGE_BITS = {"uci": range(12, 1707), "dci": range(1, 141), "bch": range(32, 33)}
BCH_LENGTH = 864
LONGEST_BLOCK = 8192
SMALLEST_N, LARGEST_N = 5, {"uci": 10, "dci": 9, "bch": 9}
SHORTEST_DCI = 12  # A shorter one is padded.
LONGEST_WITH_CHECKS = 19
CHECK_BITS = 3
# UCI is cut in two from this A on, or from both this A and this E on.
ALWAYS_SEGMENTED, SEGMENTED_A, SEGMENTED_E = 1013, 360, 1088


@dataclass(frozen=True)
class Size:
    """A link's message of A bits, which is sent as E bits. Every `Size` is legal."""

    link: str
    A: int
    E: int

    def __post_init__(self) -> None:
        require_link(self.link)
        _require_within(f"A, the message bits of {self.link},", self.A, MESSAGE_BITS[self.link])
        object.__setattr__(self, "A", int(self.A))
        lengths = legal_lengths(self.link, self.A)
        _require_within(f"E, the bits sent for {self.link} with A = {self.A},", self.E, lengths)
        object.__setattr__(self, "E", int(self.E))

    def __str__(self) -> str:
        return f"{self.link}:{self.A},{self.E}"

    @property
    def is_uplink(self) -> bool:
        return self.link == "uci"

    @property
    def segments(self) -> int:
        return 1 + _is_segmented(self.link, self.A, self.E)

    @property
    def block_length(self) -> int:
        """The bits that are sent for each segment."""
        return self.E // self.segments

    @property
    def crc(self) -> Crc:
        return _crc(self.link, self.A)

    @property
    def data_bits(self) -> int:
        """The bits before a segment's CRC, with any filler or padding."""
        return _data_bits(self.link, self.A, self.segments)

    @property
    def K(self) -> int:
        return self.data_bits + self.crc.bits

    @property
    def check_bits(self) -> int:
        return _check_bits(self.link, self.A)

    @property
    def n(self) -> int:
        length, above = self.block_length, (self.block_length - 1).bit_length()
        is_barely_above = 8 * length <= 9 << above - 1 and 9 * length > 16 * self.K
        at_lowest_rate = (self.K - 1).bit_length() + 3
        return max(SMALLEST_N, min(above - is_barely_above, at_lowest_rate, LARGEST_N[self.link]))

    @property
    def N(self) -> int:
        return 1 << self.n

    @property
    def mode(self) -> str:
        if self.block_length >= self.N:
            return "repetition"
        return "puncturing" if 7 * self.block_length >= 16 * self.K else "shortening"

    @property
    def first_sent(self) -> int:
        """The place, after the sub-block interleaver, of the first bit that is sent."""
        return self.N - self.block_length if self.mode == "puncturing" else 0

    @property
    def lowest_index(self) -> int:
        """Puncturing bars the indices of u below this."""
        if self.mode != "puncturing":
            return 0
        if 4 * self.block_length >= 3 * self.N:
            return -(-(3 * self.N - 2 * self.block_length) // 4)
        return -(-(9 * self.N - 4 * self.block_length) // 16)

    @property
    def has_light_check(self) -> bool:
        """Whether one check bit sits at the lightest row of the generator."""
        return bool(self.check_bits) and self.block_length - self.K + 3 > 192

    @property
    def side(self) -> int:
        """The side of the channel interleaver's triangle."""
        return (isqrt(8 * self.block_length - 7) + 1) // 2


def require_link(link: object) -> None:
    if not isinstance(link, str) or link not in NR_LINKS:
        raise InputError(f"the link must be one of {', '.join(NR_LINKS)}, not {link!r:.60}")


def require_rnti(rnti: object) -> None:
    require_integer("rnti", rnti, 0, 0xFFFF)


def legal_lengths(link: str, A: int) -> range:
    if link == "bch":
        return range(BCH_LENGTH, BCH_LENGTH + 1)
    segments = 1 + _is_segmented(link, A, 0)
    least = _data_bits(link, A, segments) + _crc(link, A).bits + _check_bits(link, A)
    most = 2 * LONGEST_BLOCK + 1 if _is_segmented(link, A, SEGMENTED_E) else LONGEST_BLOCK
    return range(segments * least, most + 1)


def parse_size(text: str) -> Size:
    found = re.fullmatch(r"\s*([a-z]+)\s*:\s*(\d{1,9})\s*,\s*(\d{1,9})\s*", text.lower(), re.ASCII)
    if not found:
        raise InputError(f"cannot read the size {text!r:.60}; write LINK:A,E, as uci:64,216")
    return Size(found[1], int(found[2]), int(found[3]))


def _is_segmented(link: str, A: int, E: int) -> bool:
    return link == "uci" and (A >= ALWAYS_SEGMENTED or (A >= SEGMENTED_A and E >= SEGMENTED_E))


def _data_bits(link: str, A: int, segments: int) -> int:
    return max(A, SHORTEST_DCI) if link == "dci" else -(-A // segments)


def _check_bits(link: str, A: int) -> int:
    return CHECK_BITS if link == "uci" and A <= LONGEST_WITH_CHECKS else 0


def _crc(link: str, A: int) -> Crc:
    return Crc(CRCS["crc24c" if link != "uci" else "crc6" if _check_bits(link, A) else "crc11"])


def _require_within(name: str, value: object, legal: range) -> None:
    if isinstance(value, Integral) and not isinstance(value, bool) and int(value) in legal:
        return
    due = f"from {legal[0]} to {legal[-1]}" if legal[1:] else legal[0]
    raise InputError(f"{name} must be {due}, not {value!r:.60}")
