"""Memory images that state their radix: Vivado's .coe and Quartus's .mif."""

import re

from ..errors import InputError
from .addresses import Addresses
from .arrays import MOST_VALUES, Array, quoted
from .numerals import read_digits
from .page import Page
from .words import (
    MOST_ADDRESSES,
    RADIX_NAMES,
    are_image_strings,
    doubted,
    in_any_radix,
    in_radix,
    placed,
    read_address,
    require_few,
    split_words,
)

_MIF_RADICES = {"BIN": 2, "OCT": 8, "DEC": 10, "UNS": 10, "HEX": 16}
_SETTING = re.compile(r"\s*+(\w++)\s*+=([^;]*+)(?:;|\Z)")
_COE_VECTORS = ("memory_initialization_vector", "coefdata")
_COE_COMMENT = re.compile(r"\s*+;.*+|(?<=;)(?![ \t]*+(?:[\d,]|\w++[ \t]*+=)).++")
_MIF_ENTRY = re.compile(r"\s*+(?:(\w++)|\[ *+(\w++) *+\.\. *+(\w++) *+\])\s*+:([^:;]++);")
_MOST_SETTINGS = 10_000


def is_coe(page: Page) -> bool:
    return re.search(rf"(?i)(?:{'|'.join(_COE_VECTORS)})\s*+=", page.text[: 1 << 16]) is not None


def read_coe(page: Page) -> Array:
    settings, offset = _settings(page, _COE_COMMENT)
    _require_end(page, offset, "")
    vector = next((settings[key] for key in _COE_VECTORS if key in settings), None)
    if vector is None:
        raise InputError("it holds no indices")
    words, line_of = split_words(page, *vector.span(2))
    stated = settings.get("memory_initialization_radix") or settings.get("radix")
    radix = stated and read_digits(stated[2].strip(), 10)
    if stated and radix not in RADIX_NAMES:
        raise _bad_setting(page, stated, "2, 8, 10 or 16")
    if radix in (None, 2) and are_image_strings(words):
        return doubted(in_radix(words, line_of, 2, is_string=True))
    if not radix:
        return in_any_radix(words, line_of, (10, 2))
    return doubted(in_radix(words, line_of, radix))


def read_mif(page: Page) -> Array:
    settings, offset = _settings(page, re.compile("(?!)"))
    begin = re.compile(r"(?i)\s*+CONTENT\s++BEGIN\b").match(page.text, offset)
    if begin is None:
        _require_end(page, offset, "(?!)")
    assert begin is not None
    width, depth = (_mif_size(page, settings, key) for key in ("width", "depth"))
    address_radix, radix = (_mif_radix(page, settings, key) for key in ("address", "data"))
    words: list[str] = []
    offsets: list[int] = []

    def line_of(position: int) -> int:
        return page.line_at(offsets[position])

    addresses, offset = Addresses(line_of), begin.end()
    while entry := _MIF_ENTRY.match(page.text, offset):
        given = entry[4].split(maxsplit=MOST_ADDRESSES) or [""]
        positions = range(len(words), len(words) + len(given))
        words += given
        offsets += [entry.start(4)] * len(given)
        require_few(len(words))
        first = read_address(entry[1] or entry[2], address_radix, positions[0], line_of)
        if entry[1]:
            for step, position in enumerate(positions):
                addresses.put(first + step, position)
        else:
            last = read_address(entry[3], address_radix, positions[0], line_of)
            addresses.repeat(first, last, positions)
        offset = entry.end()
    _require_end(page, offset, r"END\s*+;?")
    if not words:
        raise InputError("it holds no indices")
    array = in_radix(words, line_of, radix, width)
    return doubted(placed(array, addresses.positions(range(depth))))


def _settings(page: Page, comment: re.Pattern[str]) -> tuple[dict[str, re.Match[str]], int]:
    """The statements `key = value;` at the top, and where they end."""
    settings: dict[str, re.Match[str]] = {}
    offset = 0
    for _ in range(_MOST_SETTINGS):
        found = comment.match(page.text, offset) or _SETTING.match(page.text, offset)
        if found is None:
            break
        if found.re is _SETTING and settings.setdefault(found[1].lower(), found) is not found:
            raise InputError(f"line {page.line_at(found.start(1))}: {found[1]} is set twice")
        offset = found.end()
    return settings, offset


def _require_end(page: Page, offset: int, ending: str) -> None:
    rest = page.text[offset:].lstrip()
    if not re.fullmatch(rf"(?i){ending}\s*+", rest):
        what = f"cannot read {quoted(rest.partition(chr(10))[0])}" if rest else "it is cut short"
        raise InputError(f"line {page.line_at(len(page.text) - len(rest))}: {what}")


def _mif_size(page: Page, settings: dict[str, re.Match[str]], key: str) -> int:
    if key not in settings:
        raise InputError(f"it does not state its {key.upper()}")
    size = read_digits(settings[key][2].strip(), 10)
    if size is None or not 0 < size <= MOST_VALUES:
        raise _bad_setting(page, settings[key], f"a whole number from 1 to {MOST_VALUES}")
    return size


def _mif_radix(page: Page, settings: dict[str, re.Match[str]], of: str) -> int:
    stated = settings.get(f"{of}_radix")
    if stated and stated[2].strip().upper() not in _MIF_RADICES:
        raise _bad_setting(page, stated, f"one of {', '.join(_MIF_RADICES)}")
    return _MIF_RADICES[stated[2].strip().upper()] if stated else 16


def _bad_setting(page: Page, setting: re.Match[str], due: str) -> InputError:
    line = page.line_at(setting.start(1))
    return InputError(f"line {line}: {setting[1]} must be {due}, not {quoted(setting[2])}")
