"""A cyclic redundancy check with a zero start and no reflection. The first bit is the highest."""

import re
import warnings
from dataclasses import dataclass
from functools import lru_cache
from numbers import Integral

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..limits import CRCS, MAX_CRC_BITS

# Well-known polynomials with their top terms, from which to guess what a user meant. Most CRCs of
# whole bytes need no entry, since the number of hex digits that were typed gives their width.
_CATALOGUE = (
    *CRCS.values(),
    *(0x107, 0x10589, 0x1080B, 0x100065B, 0x1000000AF, 0x10004820009, 0x1000000000000001B),
    *(0x89, 0xC5, 0xCF, 0x25, 0x29, 0x35, 0x633, 0x7D9, 0x575, 0xB85, 0xB07),
    *(0x180F, 0x1D31, 0x1F13, 0x3CF5, 0x4805, 0x602D, 0xC599, 0xE815, 0x3685B, 0x302899),
    0x6030B9C7,
)
# These complete polynomials draw no warning either. None is offered as a guess, because without its
# top term each could stand for another CRC too.
_ALSO_WHOLE = (0x13, 0x19, 0x43, 0x47, 0x59, 0x67, 0x6F)
_REFLECTED = {0xA001: 0x18005}  # Modbus's. Most other reflected forms are even, and are refused.


@dataclass(frozen=True)
class Crc:
    polynomial: int  # With its top term.

    def __post_init__(self) -> None:
        if self.polynomial < 2 or self.bits > MAX_CRC_BITS:
            raise InputError(
                f"a CRC has 1 to {MAX_CRC_BITS} bits, so its polynomial, top term included, is "
                f"from 0x3 to {(2 << MAX_CRC_BITS) - 1:#x}"
            )
        if not self.polynomial & 1:
            raise InputError(
                f"the CRC polynomial {self.polynomial:#x} has no constant term; write it with "
                "every term, highest first, as 0x11021 for x^16 + x^12 + x^5 + 1"
            )

    def __str__(self) -> str:
        return self.name

    @property
    def bits(self) -> int:
        return self.polynomial.bit_length() - 1

    @property
    def name(self) -> str:
        """The name that `--crc` takes, or else the polynomial in hex."""
        named = (name for name, polynomial in CRCS.items() if polynomial == self.polynomial)
        return next(named, hex(self.polynomial))

    @property
    def terms(self) -> str:
        powers = (power for power in range(self.bits, -1, -1) if self.polynomial >> power & 1)
        return " + ".join({0: "1", 1: "x"}.get(power, f"x^{power}") for power in powers)

    @property
    def description(self) -> str:
        return f"{self.name}, {self.bits} bit{'s' * (self.bits > 1)}, {self.terms}"

    def syndromes(self, count: int) -> NDArray[np.uint64]:
        """The remainder that each bit of a word of `count` bits would leave by itself."""
        return _powers_of_x(self.polynomial, count)[::-1]

    def of(self, messages: NDArray[np.uint8]) -> NDArray[np.uint8]:
        """The check bits of each message along the last axis."""
        syndromes = self.syndromes(messages.shape[-1] + self.bits)[: -self.bits]
        packed, checks = np.packbits(messages, axis=-1), []
        for power in reversed(range(self.bits)):
            covered = np.packbits(syndromes & np.uint64(1 << power) != 0)
            checks.append(np.bitwise_count(np.bitwise_xor.reduce(packed & covered, axis=-1)) & 1)
        return np.stack(checks, axis=-1)


def parse_crc(spec: "str | int | Crc | None") -> Crc | None:
    if spec is None or isinstance(spec, Crc):
        return spec
    if isinstance(spec, Integral) and not isinstance(spec, bool):
        return Crc(int(spec))
    text = re.sub(r"[-_]", "", str(spec).strip().lower()) if isinstance(spec, str) else ""
    if text == "none":
        return None
    if text in CRCS:
        return Crc(CRCS[text])
    if re.fullmatch(r"0x[0-9a-f]+", text) and not str(spec).strip().startswith("-"):
        return Crc(int(text, 16))
    raise InputError(
        f"cannot read the CRC {spec!r:.60}; give one of {', '.join(CRCS)}, or a polynomial in hex "
        "with its top term, as 0x11021"
    )


def missing_top_term(spec: "str | int | Crc | None") -> str | None:
    """A warning, if `spec` seems to come from a catalogue, which leaves the top term out."""
    crc = None if isinstance(spec, Crc) else parse_crc(spec)
    if crc is None or crc.polynomial in (*_CATALOGUE, *_ALSO_WHOLE):
        return None
    text = spec if isinstance(spec, str) else hex(crc.polynomial)
    digits = len(re.sub(r"[-_\s]", "", text)) - len("0x")
    guesses = [each for each in _CATALOGUE if each ^ 1 << Crc(each).bits == crc.polynomial]
    if digits in (2, 4, 6, 8, 16):
        guesses.append(_REFLECTED.get(crc.polynomial, 1 << 4 * digits | crc.polynomial))
    if not guesses:
        return None
    meant = Crc(guesses[0])
    name = meant.name if meant.name in CRCS else "it"
    return (
        f"{crc.name} is a CRC of {crc.bits} bit{'s' * (crc.bits > 1)}, since a polynomial includes "
        f"its top term; if you meant a catalogue's {meant.bits}-bit CRC, {name} is "
        f"{meant.polynomial:#x}"
    )


def warn_of_a_missing_top_term(spec: "str | int | Crc | None") -> None:
    """Call this from a public function, since the warning names the line of that one's caller."""
    if doubt := missing_top_term(spec):
        warnings.warn(doubt, stacklevel=3)


@lru_cache(maxsize=8)
def _powers_of_x(polynomial: int, count: int) -> NDArray[np.uint64]:
    powers, power = np.empty(count, dtype=np.uint64), 1
    for exponent in range(count):
        powers[exponent] = power
        power = min(power << 1, power << 1 ^ polynomial)
    powers.flags.writeable = False
    return powers
