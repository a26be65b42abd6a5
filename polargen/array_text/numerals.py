"""One number in any of the languages: `14`, `1.4e1`, `0x0eU`, `8'h0e`, `x"0e"`, `16#0e#`."""

import re
from dataclasses import dataclass

from .arrays import MOST_VALUES

# Programs write these in place of a number, so they must not pass for a comment or a title.
MISSING = r"#N/A|#[A-Z/0]{1,9}+[!?]|(?i:[-+]?nan|<?n/?a>?|null|none)"
TYPED = r"(?:np|numpy)\.(?:u?int|float|bool)\w{0,4}+\([-+.\w]{1,40}+\)"

_DECIMAL = re.compile(
    r"(?P<whole>[-+]?\d[\d_]*+(?<!_))(?i:u?l{0,2}|ll?u|[iu](?:8|16|32|64|size))"
    r"|(?P<real>[-+]?(?:\d++\.\d*+|\.\d++|\d++(?=[eE]))(?:[eE][-+]?\d++)?)[fFL]?"
    r"|(?P<infinite>[-+]?(?i:inf|infinity))",
    re.ASCII,
)
_PREFIXED = re.compile(
    r"0(?P<radix>[xbo])(?P<digits>[\da-f_]++)(?:u?l{0,2}|[uis](?P<width>8|16|32|64))", re.I | re.A
)
_VERILOG = re.compile(
    r"(?P<width>\d{1,8}+)? ?'s?(?P<radix>[bodh]) ?(?P<digits>[\da-f_]++)", re.I | re.A
)
_VHDL_STRING = re.compile(
    r'(?P<width>\d{1,8}+)?u?(?P<radix>[boxd])"(?P<digits>[\da-f_]++)"', re.I | re.A
)
_VHDL_BASED = re.compile(r"(?P<radix>2|8|10|16)#(?P<digits>[\da-f_]++)#(?P<width>)", re.I | re.A)
_RADICES = {"b": 2, "o": 8, "d": 10, "x": 16, "h": 16}
_TRUTH = {"true": 1, "false": 0, "np.true_": 1, "np.false_": 0}
_MOST_DECIMAL_DIGITS = 4000  # Python converts no more, since that takes quadratic time.


@dataclass(slots=True)
class Numeral:
    value: int | float
    width: int = 0  # It is in bits, and is 0 for a plain decimal number.
    is_width_stated: bool = False
    is_string: bool = False  # It is a bit string, such as "0111" or x"7f".
    binary: "Numeral | None" = None  # For digits such as 0110, this is their meaning as bits.


def read_numeral(text: str, has_octal: bool = False) -> Numeral | None:
    """None if it is not a number. With `has_octal`, a leading 0 means octal, as in C."""
    if text.isdigit() and text.isascii():
        return _whole(text, has_octal)
    if len(text) > 2 and text[0] == text[-1] and text[0] in "\"'":
        inner = text[1:-1].strip()
        numeral = None if inner[:1] in "\"'" else read_numeral(inner)
        if numeral and numeral.binary:
            numeral.is_string = True
        return numeral
    if found := _DECIMAL.fullmatch(text):
        if found["whole"]:
            return _whole(found["whole"].replace("_", ""), has_octal)
        return Numeral(float(found["real"] or found["infinite"]))
    if text[:1].isalpha() and (lower := text[:10].lower()) in _TRUTH:
        return Numeral(_TRUTH[lower])
    if text.endswith(")") and re.fullmatch(TYPED, text):
        return read_numeral(text[text.index("(") + 1 : -1])
    for pattern in (_PREFIXED, _VERILOG, _VHDL_STRING, _VHDL_BASED):
        if found := pattern.fullmatch(text):
            radix = _RADICES.get(found["radix"].lower()) or int(found["radix"])
            return _based(found["digits"], radix, found["width"], pattern is _VHDL_STRING)
    return None


def is_missing(text: str) -> bool:
    return re.fullmatch(MISSING, text) is not None


def read_digits(digits: str, radix: int) -> int | None:
    """Stricter than `int`, which also takes signs, spaces and prefixes."""
    digits = digits.replace("_", "").lower()
    if not digits or digits.strip("0123456789abcdef"[:radix]):
        return None
    return None if radix == 10 and len(digits) > _MOST_DECIMAL_DIGITS else int(digits, radix)


def width_of(digits: str, radix: int) -> int:
    """How many bits these digits span, or 0 if they are decimal."""
    return 0 if radix == 10 else (len(digits) - digits.count("_")) * (radix.bit_length() - 1)


def as_float(value: int | float) -> float:
    """An integer too large for a float becomes 1e300, which is finite and out of every range."""
    if isinstance(value, float) or -1e300 < value < 1e300:
        return float(value)
    return 1e300 if value > 0 else -1e300


def _whole(digits: str, has_octal: bool) -> Numeral | None:
    if has_octal and digits[0] == "0" and len(digits) > 1:
        value = read_digits(digits, 8)
        return None if value is None else Numeral(value)
    numeral = Numeral(int(digits) if len(digits) <= _MOST_DECIMAL_DIGITS else float(digits))
    if not digits.strip("01"):
        numeral.binary = Numeral(int(digits, 2), len(digits), True, True)
    return numeral


def _based(digits: str, radix: int, stated: str | None, is_string: bool) -> Numeral | None:
    value, width = read_digits(digits, radix), int(stated) if stated else width_of(digits, radix)
    if value is None or width > MOST_VALUES or (stated and (not width or value >> width)):
        return None
    return Numeral(value, width, bool(stated) or is_string, is_string)
