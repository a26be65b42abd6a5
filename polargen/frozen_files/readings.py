"""What a file's numbers can mean, and which meaning the order of bit channels allows.

On every channel, setting a bit of an index gives a better bit channel. A right reading respects
that nearly everywhere; a wrong base, direction or polarity breaks it all over.
"""

import numpy as np

from ..errors import InputError
from ..limits import MAX_N
from .entries import Entries, NeedsLengthError, OtherSizeError, is_length
from .reading import Reading
from .values import could_be_counts, holds_fractions, ranks_of

# A reading is settled if it breaks at most this share of pairs, and any other breaks far more.
_MOST_BROKEN = 0.1
_CLEAR_LEAD = 3
_MOST_BROKEN_BIT = 0.3


def possible_readings(
    entries: Entries, n: int | None, form: str | None, base: int | None
) -> list[Reading]:
    """Raises `InputError`, naming the place, if the numbers fit no form."""
    if entries.values.size == 0:
        raise InputError("it holds no indices")
    stated = form or entries.form
    if stated.startswith("values") if stated else holds_fractions(entries.values):
        readings = _values(entries, n, is_inferred=not stated)
    elif not stated and (counts := _counts(entries, n)):
        readings = [counts]
    else:
        readings = _of_indices(entries.whole(), n, stated, base)
    readings = [
        reading for reading in readings if form in (None, reading.form) and reading.merit.any()
    ]
    if not readings:
        raise InputError("read that way, it leaves no information bit")
    return readings


def settle(readings: list[Reading], stated_form: str | None) -> Reading:
    readings = sorted(readings, key=lambda reading: reading.broken)
    best = readings[0]
    rivals = [other for other in readings if not np.array_equal(other.merit, best.merit)]
    close = [other for other in rivals if other.broken <= _CLEAR_LEAD * best.broken]
    if not rivals or (best.broken <= _MOST_BROKEN and not close):
        return best
    if stated := [reading for reading in readings if reading.form == stated_form]:
        return stated[0]
    doubts = [best, *(close or rivals)]
    forms = list(dict.fromkeys(reading.form for reading in doubts))
    flags = [f"--frozen-as {' or '.join(forms)}"] if len(forms) > 1 else []
    if len({reading.base for reading in doubts}) > 1:
        flags.append("--frozen-base 0 or 1")
    raise InputError(f"its content does not settle how to read it; give {', and '.join(flags)}")


def _of_indices(
    entries: Entries, n: int | None, form: str | None, base: int | None
) -> list[Reading]:
    kind = _kind(entries, n, form)
    if kind == "mask":
        return _masks(entries, n)
    entries.require_distinct()
    bases = [base] if base is not None else [0] if entries.values.min() == 0 else [1, 0]
    return _orders(entries, n, bases[0]) if kind == "order" else _lists(entries, n, bases)


def _values(entries: Entries, n: int | None, is_inferred: bool) -> list[Reading]:
    _require_length(entries, n, "a value for each index")
    ranks = ranks_of(entries, is_inferred)
    readings = [
        Reading("values-best-low", None, ranks.max() + 1 - ranks),
        Reading("values-best-high", None, ranks),
    ]
    if is_inferred and min(reading.most_broken_bit for reading in readings) > _MOST_BROKEN_BIT:
        raise InputError(
            "its numbers are not whole, and as a value for each index they go against the order "
            "of bit channels; if that is what they are, give --frozen-as values-best-low or "
            "values-best-high"
        )
    return readings


def _counts(entries: Entries, n: int | None) -> Reading | None:
    """Whole numbers are taken for values only if they plainly count errors."""
    is_too_short = n and len(entries.values) < 1 << n
    if is_too_short or entries.are_words or not could_be_counts(entries.values):
        return None
    reading = _values(entries, n, is_inferred=False)[0]
    is_sound = reading.broken <= _MOST_BROKEN and reading.most_broken_bit <= _MOST_BROKEN_BIT
    return reading if is_sound else None


def _kind(entries: Entries, n: int | None, form: str | None) -> str:
    if form:
        return next((kind for kind in ("mask", "list") if form.endswith(kind)), "order")
    values, count = entries.values, len(entries.values)
    if np.count_nonzero(values <= 1) > max(count // 2, 2) or (count == 2 and values.max() <= 1):
        return "mask"
    if n and count < 1 << n:
        is_shorter_order = (
            is_length(count) and values.max() <= count and (np.diff(values) < 0).any()
        )
        return "order" if is_shorter_order and count > 4 else "list"
    is_nearly_whole = np.count_nonzero(values <= count) >= count - max(count // 16, 1)
    return "order" if n or (is_length(count) and count > 4 and is_nearly_whole) else "list"


def _masks(entries: Entries, n: int | None) -> list[Reading]:
    values = entries.values
    if values.max() > 1:
        position = int(np.argmax(values > 1))
        raise InputError(f"{entries.place(position)}: a mask holds 0 and 1, not {values[position]}")
    if not is_length(len(values)) or (n and len(values) != 1 << n):
        raise _wrong_length(entries, f"a mask needs {1 << n if n else 'a power of two'}")
    if entries.needs_n and n is None:
        raise InputError("its rows could be one mask or several; give --n if they are one")
    mask = values.astype(np.int8)
    return [Reading("info-mask", None, mask), Reading("frozen-mask", None, 1 - mask)]


def _orders(entries: Entries, n: int | None, base: int) -> list[Reading]:
    count = len(entries.values)
    _require_length(entries, n, "an order")
    entries.require_within(base, count - 1 + base, f"a {base}-based order of {count}")
    ranks = entries.values - base
    places = np.argsort(ranks).astype(np.int32)
    return [
        Reading("best-first", base, count - 1 - places),
        Reading("worst-first", base, places),
        Reading("ranks-best-low", base, count - 1 - ranks),
        Reading("ranks-best-high", base, ranks),
    ]


def _lists(entries: Entries, n: int | None, bases: list[int]) -> list[Reading]:
    values = entries.values
    # An information set holds the last index, so it shows its own length.
    size = 1 << (n or min(max(int(values.max() - bases[0]).bit_length(), 1), MAX_N))
    entries.require_within(
        bases[0], size - 1 + bases[0], f"a {bases[0]}-based index for N = {size}"
    )
    if n is None and size > max(64 * len(values), 1 << 12) and values.max() < size - 1:
        raise NeedsLengthError("as a list of indices, it does not show the code's length; give --n")
    readings = []
    for base in bases:
        if values.max() - base < size:
            listed = np.zeros(size, dtype=np.int8)
            listed[values - base] = 1
            readings += [
                Reading("info-list", base, listed),
                Reading("frozen-list", base, 1 - listed),
            ]
    return readings


def _require_length(entries: Entries, n: int | None, what: str) -> None:
    count = len(entries.values)
    if not is_length(count) or (n and count < 1 << n):
        raise _wrong_length(
            entries, f"{what} needs {f'{1 << n} or a larger' if n else 'a'} power of two"
        )


def _wrong_length(entries: Entries, need: str) -> InputError:
    count = len(entries.values)
    kind = OtherSizeError if is_length(count) else InputError
    return kind(f"{entries.place(count - 1)}: wrong length; it has {count} entries, and {need}")
