"""What a file's numbers can mean, and which meaning the order of bit channels allows.

On every channel, setting a bit of an index gives a better bit channel. A right reading respects
that nearly everywhere; a wrong base, direction or polarity breaks it all over.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..errors import InputError
from ..limits import MAX_N
from .entries import Entries, Integers, is_length

_MEANINGS = {
    "best-first": "an order, most reliable first",
    "worst-first": "an order, least reliable first",
    "ranks-best-low": "each index's rank, the lowest being the most reliable",
    "ranks-best-high": "each index's rank, the highest being the most reliable",
    "info-mask": "a mask, 1 = information",
    "frozen-mask": "a mask, 1 = frozen",
    "info-list": "a list of information indices",
    "frozen-list": "a list of frozen indices",
}
# A reading is settled if it breaks at most this share of pairs, and any other breaks far more.
_MOST_BROKEN = 0.1
_CLEAR_LEAD = 3


@dataclass(frozen=True)
class Reading:
    form: str
    base: int | None
    merit: Integers  # For each index; higher is more reliable. A set has only 0 and 1.

    @property
    def is_set(self) -> bool:
        return self.form.endswith(("mask", "list"))

    @property
    def n(self) -> int:
        return len(self.merit).bit_length() - 1

    @property
    def size(self) -> int:
        """A set's K."""
        return int(self.merit.sum())

    @cached_property
    def broken(self) -> float:
        """The share of pairs, one bit apart, that are the wrong way round."""
        pairs = (self.merit.reshape(-1, 2, 1 << level) for level in range(self.n))
        return _share_falling((pair[:, 0], pair[:, 1]) for pair in pairs)

    def worst_pair(self) -> tuple[int, int]:
        """Of the pairs that are the wrong way round, the one with the lowest index."""
        indices = np.arange(len(self.merit))
        return min(
            (int(index), int(index) | 1 << level)
            for level in range(self.n)
            for index in np.flatnonzero(self.merit > self.merit[indices | 1 << level])[:1]
        )

    @property
    def looks_bit_reversed(self) -> bool:
        """Moving a set bit up also improves an index, and bit reversal turns just that round."""
        fours = (self.merit.reshape(-1, 4, 1 << level) for level in range(self.n - 1))
        return (
            self.broken < 0.5 and _share_falling((four[:, 1], four[:, 2]) for four in fours) > 0.75
        )

    def __str__(self) -> str:
        return _MEANINGS[self.form] + ("" if self.base is None else f", {self.base}-based")


def possible_readings(
    entries: Entries, n: int | None, form: str | None, base: int | None
) -> list[Reading]:
    """Raises `InputError`, naming the place, if the numbers fit no form."""
    values, kind = entries.values, _kind(entries, n, form or entries.form)
    if kind == "mask":
        readings = _masks(entries, n)
    else:
        entries.require_distinct()
        bases = [base] if base is not None else [0] if values.min() == 0 else [1, 0]
        readings = _orders(entries, n, bases[0]) if kind == "order" else _lists(entries, n, bases)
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
    return [Reading("info-mask", None, values), Reading("frozen-mask", None, 1 - values)]


def _orders(entries: Entries, n: int | None, base: int) -> list[Reading]:
    count = len(entries.values)
    if not is_length(count) or (n and count < 1 << n):
        raise _wrong_length(
            entries, f"an order needs {f'{1 << n} or a larger' if n else 'a'} power of two"
        )
    entries.require_within(base, count - 1 + base, f"a {base}-based order of {count}")
    ranks = entries.values - base
    places = np.argsort(ranks)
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
    readings = []
    for base in bases:
        if values.max() - base < size:
            listed = np.zeros(size, dtype=np.int64)
            listed[values - base] = 1
            readings += [
                Reading("info-list", base, listed),
                Reading("frozen-list", base, 1 - listed),
            ]
    return readings


def _wrong_length(entries: Entries, need: str) -> InputError:
    count = len(entries.values)
    return InputError(
        f"{entries.place(count - 1)}: wrong length; it has {count} entries, and {need}"
    )


def _share_falling(pairs: Iterator[tuple[Integers, Integers]]) -> float:
    """Weighted by distance, since tools whose best channels underflow list those in any order."""
    falling = rising = 0.0
    for worse, better in pairs:
        gains = (better - worse).astype(float)
        falling += float(np.square(np.minimum(gains, 0)).sum())
        rising += float(np.square(np.maximum(gains, 0)).sum())
    return falling / max(falling + rising, 1)
