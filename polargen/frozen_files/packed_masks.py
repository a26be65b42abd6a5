"""Masks that are packed into words, such as `{0x00, 0xc0, 0xe0, 0xfe}` or `32'hfee0c000`.

The same words could be indices, and either end of a word could come first, so each way is tried.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache

import numpy as np
from numpy.typing import NDArray

from ..array_text.arrays import MOST_VALUES, Array, Words
from .entries import Entries, is_length
from .readings import Reading

_MOST_DECIMAL_WORDS = 1 << 17
_CHECKED_LENGTHS = range(16, (1 << 20) + 1)


def encodings_of(array: Array, plain: Entries, n: int | None) -> Iterator[Entries]:
    """Each way to take the array's digits. The plainest comes first, and the rest are guesses."""
    length = 1 << n if n else array.guessed_length
    if length and array.filled_from and array.filled_from <= length:
        plain = replace(plain, values=plain.values[:length])
    if array.words is None:
        array = replace(array, words=_decimal_words(plain.values))
    count = 0
    for each in (array, *array.other_radices):
        numbers = replace(
            plain,
            values=plain.values if each is array else each.values,
            are_words=each.words is not None,
            encoding=each.radix and f"{each.radix} numbers",
        )
        masks = (
            _masks(each.words, plain, n, each.radix)
            if each.words and len(plain.values) == len(each.values)
            else []
        )
        for entries in (
            masks if each.words and each.words.is_packed and masks else [numbers, *masks]
        ):
            yield replace(entries, is_guess=count > 0)
            count += 1


def as_packed(array: Array, n: int | None) -> Array | None:
    """The array marked as packed bits, if its words make a mask with no misordered pair."""
    words = array.words or _decimal_words(array.values)
    if not words or not isinstance(words.widths, int) or max(words.values) <= 1:
        return None
    for width in dict.fromkeys(_width(words, words.widths, each) for each in (n, None)):
        length = width * len(words.values)
        if not is_length(length) or length not in _CHECKED_LENGTHS:
            continue
        # One or two runs of ones are sound by chance, as in {0xff, 0, 0, 0} or the list 254, 255.
        distinct = set(words.values)
        if len(distinct) <= 2 and all(is_a_run(word, width) for word in distinct):
            return None
        packed = Words(words.values, width, is_string=words.is_string, is_packed=True)
        for mask in _masks(packed, Entries(array.values), None, ""):
            if Reading("info-mask", None, mask.values.astype(np.int8)).misordered in (0, 1):
                return replace(array, words=packed)
    return None


def is_a_run(ones: int, width: int) -> bool:
    """Whether the word's ones are all at one end."""
    return any(word & (word + 1) == 0 for word in (ones, ones ^ ((1 << width) - 1)))


def _decimal_words(values: NDArray) -> Words | None:
    """Recognises a packed mask that is printed in decimal, and could pass for counts of errors.

    The sign is that the bits within each word keep to the order of bit channels, from either end.
    """
    if not is_length(len(values)) or len(values) > _MOST_DECIMAL_WORDS:
        return None
    distinct = np.unique(values)
    if len(distinct) <= 4 or distinct[0] < 0 or not distinct[-1] < 2**32 or (distinct % 1).any():
        return None
    words = distinct.astype(np.int64)
    width = next(width for width in (8, 16, 32) if not words[-1] >> width)
    bits = (words[:, None] >> np.arange(width) & 1).astype(np.int8)
    steps = np.array([np.diff(bits.reshape(-1, 2, gap), axis=1).ravel() for gap in (1, 2, 4)])
    fewer, more = sorted(np.count_nonzero(steps == step) for step in (1, -1))
    fills_the_width = words[-1] >= (1 << width - 1) - 1 or bits.sum(1).max() >= max(width // 2, 8)
    if not fills_the_width or 32 * fewer > more:
        return None
    return Words(values.astype(np.int64).tolist(), width, is_packed=True)


def _masks(words: Words, plain: Entries, n: int | None, radix: str) -> list[Entries]:
    """Unpacks the words into a mask, once for each order of bits that they could have."""
    count, line_of = len(words.values), plain.line_of
    widths = _width(words, words.widths, n) if isinstance(words.widths, int) else words.widths
    ends = np.cumsum(np.broadcast_to(widths, count))
    is_wanted = ends[-1] == 1 << n if n else is_length(int(ends[-1]))
    if ends[-1] > MOST_VALUES or not (words.is_packed or (is_wanted and max(words.values) > 1)):
        return []
    digits = cache(lambda value, width: format(value, f"0{width}b"))
    text = "".join(map(digits, words.values, np.diff(ends, prepend=0).tolist()))
    bits = np.frombuffer(text.encode(), np.uint8) - ord("0")
    written = replace(
        plain,
        values=bits,
        line_of=line_of and (lambda bit: line_of(int(np.searchsorted(ends, bit, "right")))),
        form="mask",
        encoding=radix and f"a {radix} word",
    )
    if not isinstance(widths, int) or (count == 1 and words.is_string):
        return [written]
    if count == 1:  # Bit i of a number is index i.
        return [replace(written, descending=True)]
    packing = f"{widths}-bit {radix and radix + ' '}words"
    high_first = replace(written, encoding=f"{packing}, high bit first")
    low_first = replace(
        written,
        values=bits.reshape(count, widths)[:, ::-1].ravel(),
        encoding=f"{packing}, low bit first",
    )
    return [high_first, low_first] if words.is_string else [low_first, high_first]


def _width(words: Words, width: int, n: int | None) -> int:
    """Leading zeros are often left out, so a word may be wider than its digits."""
    if words.is_width_stated:
        return width
    share, rest = divmod(1 << n, len(words.values)) if n else (0, 0)
    if share and not rest and not max(words.values) >> share:
        return share
    return 1 << (width - 1).bit_length()
