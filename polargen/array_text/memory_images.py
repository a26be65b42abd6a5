"""Memory images: Vivado's .coe, Quartus's .mif, and the .mem of $readmemb and $readmemh.

The first two state their radix. A .mem or .hex file does not, so each radix that fits is offered.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from ..errors import InputError
from .addresses import AddressMap
from .arrays import MOST_VALUES, Array, NotANumberError, Words, quoted
from .numerals import as_float, read_digits, width_of
from .preprocess import TextFile, in_batches

_MIF_RADICES = {"BIN": 2, "OCT": 8, "DEC": 10, "UNS": 10, "HEX": 16}
_SETTING = re.compile(r"\s*+(\w++)\s*+=([^;]*+)(?:;|\Z)")
_COE_VECTORS = ("memory_initialization_vector", "coefdata")
_COE_COMMENT = re.compile(r"\s*+;.*+|(?<=;)(?![ \t]*+(?:[\d,]|\w++[ \t]*+=)).++")
# An entry is `3 : 1;` or `[0..7] : 0;`.
_MIF_ENTRY = re.compile(r"\s*+(?:(\w++)|\[ *+(\w++) *+\.\. *+(\w++) *+\])\s*+:([^:;]++);")
_MOST_SETTINGS = 10_000

_RADIX_NAMES = {2: "binary", 8: "octal", 10: "decimal", 16: "hexadecimal"}
IMAGE_SUFFIXES = (".mem", ".hex")
_MOST_ADDRESSES = 1 << 22
_MOST_DISTINCT_WORDS = 1 << 22
_WORD = re.compile(r"[^\s,]++")


def is_coe(file: TextFile) -> bool:
    return re.search(rf"(?i)(?:{'|'.join(_COE_VECTORS)})\s*+=", file.text[: 1 << 16]) is not None


def read_coe(file: TextFile) -> Array:
    settings, offset = _settings(file, _COE_COMMENT)
    _require_end(file, offset, "")
    vector = next((settings[key] for key in _COE_VECTORS if key in settings), None)
    if vector is None:
        raise InputError("it holds no indices")
    words, line_of = _split_words(file, *vector.span(2))
    stated = settings.get("memory_initialization_radix") or settings.get("radix")
    radix = stated and read_digits(stated[2].strip(), 10)
    if stated and radix not in _RADIX_NAMES:
        raise _bad_setting(file, stated, "2, 8, 10 or 16")
    if radix in (None, 2) and _are_mask_strings(words):
        return _with_direction(_in_radix(words, line_of, 2, is_string=True))
    if not radix:
        return _in_any_radix(words, line_of, (10, 2))
    return _with_direction(_in_radix(words, line_of, radix))


def read_mif(file: TextFile) -> Array:
    settings, offset = _settings(file, re.compile("(?!)"))
    begin = re.compile(r"(?i)\s*+CONTENT\s++BEGIN\b").match(file.text, offset)
    if begin is None:
        _require_end(file, offset, "(?!)")
    assert begin is not None
    width, depth = (_mif_size(file, settings, key) for key in ("width", "depth"))
    address_radix, radix = (_mif_radix(file, settings, key) for key in ("address", "data"))
    words: list[str] = []
    offsets: list[int] = []

    def line_of(position: int) -> int:
        return file.line_at(offsets[position])

    addresses, offset = AddressMap(line_of), begin.end()
    while entry := _MIF_ENTRY.match(file.text, offset):
        given = entry[4].split(maxsplit=_MOST_ADDRESSES) or [""]
        positions = range(len(words), len(words) + len(given))
        words += given
        offsets += [entry.start(4)] * len(given)
        _require_few(len(words))
        first = _read_address(entry[1] or entry[2], address_radix, positions[0], line_of)
        if entry[1]:
            for step, position in enumerate(positions):
                addresses.put(first + step, position)
        else:
            last = _read_address(entry[3], address_radix, positions[0], line_of)
            addresses.repeat(first, last, positions)
        offset = entry.end()
    _require_end(file, offset, r"END\s*+;?")
    if not words:
        raise InputError("it holds no indices")
    array = _in_radix(words, line_of, radix, width)
    return _with_direction(_by_address(array, addresses.positions(range(depth))))


def _settings(file: TextFile, comment: re.Pattern[str]) -> tuple[dict[str, re.Match[str]], int]:
    """Reads the `key = value;` statements at the top, and says where they end."""
    settings: dict[str, re.Match[str]] = {}
    offset = 0
    for _ in range(_MOST_SETTINGS):
        found = comment.match(file.text, offset) or _SETTING.match(file.text, offset)
        if found is None:
            break
        if found.re is _SETTING and settings.setdefault(found[1].lower(), found) is not found:
            raise InputError(f"line {file.line_at(found.start(1))}: {found[1]} is set twice")
        offset = found.end()
    return settings, offset


def _require_end(file: TextFile, offset: int, ending: str) -> None:
    rest = file.text[offset:].lstrip()
    if not re.fullmatch(rf"(?i){ending}\s*+", rest):
        what = f"cannot read {quoted(rest.partition(chr(10))[0])}" if rest else "it is cut short"
        raise InputError(f"line {file.line_at(len(file.text) - len(rest))}: {what}")


def _mif_size(file: TextFile, settings: dict[str, re.Match[str]], key: str) -> int:
    if key not in settings:
        raise InputError(f"it does not state its {key.upper()}")
    size = read_digits(settings[key][2].strip(), 10)
    if size is None or not 0 < size <= MOST_VALUES:
        raise _bad_setting(file, settings[key], f"a whole number from 1 to {MOST_VALUES}")
    return size


def _mif_radix(file: TextFile, settings: dict[str, re.Match[str]], of: str) -> int:
    stated = settings.get(f"{of}_radix")
    if stated and stated[2].strip().upper() not in _MIF_RADICES:
        raise _bad_setting(file, stated, f"one of {', '.join(_MIF_RADICES)}")
    return _MIF_RADICES[stated[2].strip().upper()] if stated else 16


def _bad_setting(file: TextFile, setting: re.Match[str], due: str) -> InputError:
    line = file.line_at(setting.start(1))
    return InputError(f"line {line}: {setting[1]} must be {due}, not {quoted(setting[2])}")


def find_words(file: TextFile) -> int | None:
    """Where a .mem or .hex file's first word is. A word such as `ff` must not pass for a title."""
    first = re.search(r"^[ \t]*+[@\da-fA-F][ \t@\da-fA-F_]*+$", file.text, re.MULTILINE)
    if first and file.suffix in IMAGE_SUFFIXES and not re.search(r"\d", file.text[: first.start()]):
        return first.start()
    return None


def read_words(file: TextFile, start: int) -> Array | None:
    """Reads words of no stated radix. None if they are ordinary numbers, or not words at all."""
    body = file.text[start:]
    has_addresses = re.match(r"\s*+@[\da-fA-F]", body) or file.suffix == ".mem"
    if has_addresses and "@" in body:
        return _read_addressed(file, start)
    is_image = file.suffix in IMAGE_SUFFIXES
    if re.fullmatch(r"[\s01_,]*+", body) and not re.search(r"(?<![01_])[01](?![01_])", body):
        words, line_of = _split_words(file, start, len(file.text))
        if is_image and _are_mask_strings(words):
            return _with_direction(_in_radix(words, line_of, 2, is_string=True))
        if not is_image and are_bit_strings(_shapes(words)):
            return _in_radix(words, line_of, 2, is_string=True)
    if is_image and re.fullmatch(r"[\s\da-fA-F_]*+", body):
        return _with_direction(
            _in_any_radix(*_split_words(file, start, len(file.text)), (10, 16, 2))
        )
    return None


def _with_direction(image: Array) -> Array:
    """A memory of one word does not say at which end index 0 is, so its direction is unknown."""
    return replace(image, is_direction_unknown=len(image.values) == 1)


def are_bit_strings(shapes: Sequence[tuple[int, bool]]) -> bool:
    """Whether words of 0 and 1 are bit strings, as 0110 is. 1000 is too short to tell.

    Each shape is a word's length, and whether the word starts with 0.
    """
    lengths = {length for length, _ in shapes}
    is_padded = any(is_led_by_zero for _, is_led_by_zero in shapes)
    if len(lengths) == 1 and min(lengths) > 1 and is_padded:
        return True
    return min(lengths, default=0) >= 4 and (is_padded or max(lengths) >= 8)


def _are_mask_strings(words: list[str]) -> bool:
    """Whether they are bit strings of one length, or of lengths that add up to a power of two."""
    shapes = _shapes(words)
    is_one_nibble = len(words) == 1 and len(words[0]) == 4
    if any(word.strip("01_") for word in set(words)) or not (
        is_one_nibble or are_bit_strings(shapes)
    ):
        return False
    return len({length for length, _ in shapes}) == 1 or sum(map(len, words)).bit_count() == 1


def _shapes(words: list[str]) -> list[tuple[int, bool]]:
    return [(len(word), word[0] == "0") for word in set(words)]


def _split_words(file: TextFile, start: int, end: int) -> tuple[list[str], Callable[[int], int]]:
    known: dict[str, str] = {}  # Equal words share one string, to save memory.
    words: list[str] = []
    for batch in in_batches(_WORD, file.text[start:end]):
        words += map(known.setdefault, batch, batch)
        if len(known) > _MOST_DISTINCT_WORDS:
            raise InputError(f"it has over {_MOST_DISTINCT_WORDS} distinct words, the limit")
    if gap := re.compile(r",\s*+,").search(file.text, start, end):
        raise InputError(f"line {file.line_at(gap.end())}: a number is missing between two others")

    def line_of(position: int) -> int:
        found = next(islice(_WORD.finditer(file.text, start, end), position, None))
        return file.line_at(found.start())

    return words, line_of


def _in_any_radix(words: list[str], line_of: Callable[[int], int], radices: Sequence[int]) -> Array:
    """The words in the first radix that fits them, with the others as `other_radices`."""
    distinct = set(words)
    digits = set("".join(distinct).lower()) - {"_"}
    fitting = [radix for radix in radices if digits <= set("0123456789abcdef"[:radix])]
    if len(words) == 1 and len(words[0]) < 4 and 10 in fitting:  # It is a single index.
        return _in_radix(words, line_of, 10)
    if all(len(word) == 1 for word in distinct) or not fitting:
        return _in_radix(words, line_of, max(radices))
    if 2 in fitting and are_bit_strings(_shapes(words)):
        fitting.sort()
    first, *others = (
        replace(_in_radix(words, line_of, radix), radix=_RADIX_NAMES[radix]) for radix in fitting
    )
    return replace(first, other_radices=tuple(others))


def _in_radix(
    words: list[str],
    line_of: Callable[[int], int],
    radix: int,
    width: int = 0,
    is_string: bool = False,
) -> Array:
    if not words:
        raise InputError("it holds no indices")
    meanings = {}
    for word in dict.fromkeys(words):
        if (value := read_digits(word, radix)) is None:
            error = NotANumberError(line_of(words.index(word)), word)
            raise error if radix == 10 else InputError(f"{error} in radix {radix}")
        if width and value >> width:
            line = line_of(words.index(word))
            raise InputError(f"line {line}: {quoted(word)} does not fit the width of {width} bits")
        meanings[word] = value
    reals = {word: as_float(value) for word, value in meanings.items()}
    array = Array(np.fromiter(map(reals.__getitem__, words), float, len(words)), line_of)
    spans = {width or width_of(word, radix) for word in meanings}
    is_one_digit = len(words) == 1 and re.fullmatch(
        r"\d", words[0]
    )  # That is the same in any radix.
    if max(spans) <= 1 or is_one_digit:
        return array
    is_ragged = is_string and len(spans) > 1
    values = list(map(meanings.__getitem__, words))
    # Taken as numbers, these strings would give a code of only one or two information bits.
    is_tiny = is_string and max(spans).bit_count() == 1 and (len(words) == 2 or sum(values) == 1)
    packing = Words(
        values,
        [width_of(word, radix) for word in words] if is_ragged else max(spans),
        is_width_stated=bool(width) or radix == 2,
        is_string=is_string,
        is_packed=is_ragged or is_tiny or len(words) == 1 or max(values) > MOST_VALUES,
    )
    return replace(array, words=packing)


def _by_address(array: Array, positions: np.ndarray) -> Array:
    words, line_of = array.words, array.line_of
    assert line_of is not None
    if words:
        values = np.array(words.values, dtype=object)[positions].tolist()
        is_packed = len(positions) == 1 or max(words.values) > MOST_VALUES
        words = replace(words, values=values, is_packed=is_packed)
    return replace(
        array,
        values=array.values[positions],
        line_of=lambda position: line_of(positions[position]),
        words=words,
        other_radices=tuple(_by_address(other, positions) for other in array.other_radices),
    )


def _read_address(digits: str, radix: int, position: int, line_of: Callable[[int], int]) -> int:
    if (address := read_digits(digits, radix)) is None:
        line = line_of(position)
        raise InputError(f"line {line}: {quoted(digits)} is not an address in radix {radix}")
    return address


def _require_few(count: int) -> None:
    if count > _MOST_ADDRESSES:
        raise InputError(f"it has over {_MOST_ADDRESSES} addressed words, which is the limit")


def _read_addressed(file: TextFile, start: int) -> Array:
    if re.search(r"\d", file.text[:start]):  # Digits above are data, not a title.
        start = 0
    tokens, token_line = _split_words(file, start, len(file.text))
    _require_few(len(tokens))
    places = [place for place, token in enumerate(tokens) if token[0] != "@"]

    def line_of(position: int) -> int:
        return token_line(places[position])

    addresses, address, position = AddressMap(line_of), 0, 0
    for place, token in enumerate(tokens):
        if token[0] == "@":
            address = _read_address(token[1:], 16, place, token_line)
        else:
            addresses.put(address, position)
            address, position = address + 1, position + 1
    words = [tokens[place] for place in places]
    if len(words) == 1 and _are_mask_strings(words):
        array = _in_radix(words, line_of, 2, is_string=True)
    else:
        array = _in_any_radix(words, line_of, (16, 2))
    return _with_direction(_by_address(array, addresses.positions(None)))
