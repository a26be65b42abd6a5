"""What a vector of numbers can mean: an order, ranks, a mask, a list, or a value for each index.

On every channel, setting a bit of an index gives a better bit channel: 7 is better than 5 or 6.
Call such a pair misordered if a reading prefers the worse one. The right reading has few or none,
and is called sound. A wrong base, direction or polarity gives misordered pairs all over.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..limits import MAX_N
from .entries import Entries, Integers, NeedsLengthError, OtherSizeError, is_length

_MEANINGS = {
    "best-first": "an order, most reliable first",
    "worst-first": "an order, least reliable first",
    "ranks-best-low": "each index's rank, the lowest being the most reliable",
    "ranks-best-high": "each index's rank, the highest being the most reliable",
    "values-best-low": "a value for each index, the lowest being the most reliable",
    "values-best-high": "a value for each index, the highest being the most reliable",
    "info-mask": "a mask, 1 = information",
    "frozen-mask": "a mask, 1 = frozen",
    "info-list": "a list of information indices",
    "frozen-list": "a list of frozen indices",
}

# A reading is taken if at most this share of its pairs are misordered, and if every other reading
# has over `_CLEAR_LEAD` times its share.
_MOST_MISORDERED = 0.1
_CLEAR_LEAD = 3
_MOST_MISORDERED_BIT = 0.3

_MOST_VALUED_INDICES = 1 << 23
_FEWEST_COUNTS = 8
_MOST_ERRORS = 1 << 53  # Larger numbers are likelier a mask in 64-bit words.


@dataclass(frozen=True)
class Reading:
    form: str
    base: int | None
    merit: Integers  # This scores each index: higher is more reliable. A set has only 0 and 1.
    frame_length: int | None = None  # It is set if the code is to be rate matched.

    @property
    def is_set(self) -> bool:
        return self.is_mask or self.is_list

    @property
    def is_mask(self) -> bool:
        return self.form.endswith("mask")

    @property
    def is_list(self) -> bool:
        return self.form.endswith("list")

    @property
    def n(self) -> int:
        return len(self.merit).bit_length() - 1

    @property
    def size(self) -> int:
        """The count of information bits, if it is a set."""
        return int(np.count_nonzero(self.merit))

    @property
    def misordered(self) -> float:
        """The share of misordered pairs, among those pairs that are not tied."""
        falling, rising = self._falls_and_rises.sum(axis=0)
        return float(falling / max(falling + rising, 1))

    @property
    def most_misordered_bit(self) -> float:
        """The same share for the pairs that differ in one given bit, at the worst such bit."""
        falling, rising = self._falls_and_rises.T
        return float((falling / np.maximum(falling + rising, 1)).max())

    @property
    def is_shortened(self) -> bool:
        """Whether it puts the indices from `frame_length` on last, as shortening requires."""
        if self.frame_length is None or self.frame_length >= len(self.merit):
            return False
        kept, barred = np.split(self.merit, [self.frame_length])
        return bool(barred.max() <= kept.min())

    @property
    def _judged_merit(self) -> Integers:
        if not self.is_shortened:
            return self.merit
        kept, barred = np.split(self.merit, [self.frame_length or 0])
        return np.append(kept, np.full_like(barred, self.merit.max()))

    @cached_property
    def _falls_and_rises(self) -> NDArray[np.float64]:
        """For each bit of the index, the weight of the misordered pairs and that of the others.

        In an order, a pair weighs its squared distance. That forgives tools whose best channels all
        underflow to 0, and which therefore list those in any order.
        """
        sums = []
        for level in range(self.n):
            pairs = self._judged_merit.reshape(-1, 2, 1 << level)
            gains = (pairs[:, 1] - pairs[:, 0]).ravel()
            if self.is_set:
                sums.append([np.count_nonzero(gains < 0), np.count_nonzero(gains > 0)])
            else:
                parts = (part(gains, 0).astype(float) for part in (np.minimum, np.maximum))
                sums.append([np.square(part, out=part).sum() for part in parts])
        return np.array(sums, dtype=float)

    def worst_pair(self) -> tuple[int, int]:
        """The misordered pair with the lowest index, as the worse index and then the better."""
        found = []
        for level in range(self.n):
            pairs = self._judged_merit.reshape(-1, 2, 1 << level)
            if (is_wrong := pairs[:, 0] > pairs[:, 1]).any():
                block, offset = divmod(int(np.argmax(is_wrong)), 1 << level)
                index = (block << level + 1) + offset
                found.append((index, index | 1 << level))
        return min(found)

    def is_as_sound_with(self, indices: list[int]) -> bool:
        """Whether adding these indices to a list would leave it no more misordered."""
        merit = self.merit.copy()
        merit[indices] = self.form == "info-list"
        return replace(self, merit=merit).misordered <= self.misordered

    def __str__(self) -> str:
        return _MEANINGS[self.form] + ("" if self.base is None else f", {self.base}-based")


def possible_readings(
    entries: Entries, n: int | None, form: str | None, base: int | None
) -> list[Reading]:
    """Raises `InputError`, naming the place, if the numbers fit no form."""
    if entries.values.size == 0:
        raise InputError("it holds no indices")
    stated = form or entries.form
    if stated.startswith("values") if stated else holds_fractions(entries.values):
        readings = _values(entries, n, is_inferred=not stated)
    elif not stated and (counts := _error_counts(entries, n)):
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
    """Takes the clearly soundest reading, or else the file's own claim, or else asks for flags."""
    readings = sorted(readings, key=lambda reading: reading.misordered)
    best = readings[0]
    rivals = [other for other in readings if not np.array_equal(other.merit, best.merit)]
    close = [other for other in rivals if other.misordered <= _CLEAR_LEAD * best.misordered]
    if not rivals or (best.misordered <= _MOST_MISORDERED and not close):
        return best
    if stated := [reading for reading in readings if reading.form == stated_form]:
        return stated[0]
    possible = [best, *(close or rivals)]
    forms = list(dict.fromkeys(reading.form for reading in possible))
    flags = [f"--frozen-as {' or '.join(forms)}"] if len(forms) > 1 else []
    if len({reading.base for reading in possible}) > 1:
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
    ranks = _ranks_of(entries, is_inferred)
    readings = [
        Reading("values-best-low", None, ranks.max() + 1 - ranks),
        Reading("values-best-high", None, ranks),
    ]
    if (
        is_inferred
        and min(reading.most_misordered_bit for reading in readings) > _MOST_MISORDERED_BIT
    ):
        raise InputError(
            "its numbers are not whole, and as a value for each index they go against the order "
            "of bit channels; if that is what they are, give --frozen-as values-best-low or "
            "values-best-high"
        )
    return readings


def _error_counts(entries: Entries, n: int | None) -> Reading | None:
    """Whole numbers count as a value for each index only if they plainly are counts of errors."""
    is_too_short = n and len(entries.values) < 1 << n
    if is_too_short or entries.are_words or not _could_be_counts(entries.values):
        return None
    reading = _values(entries, n, is_inferred=False)[0]
    is_sound = (
        reading.misordered <= _MOST_MISORDERED
        and reading.most_misordered_bit <= _MOST_MISORDERED_BIT
    )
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
    # An information set holds the last index, N - 1, so its largest index shows N.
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


def holds_fractions(values: NDArray) -> bool:
    """Whether it has more fractions than typing errors in a list or a mask would explain."""
    if values.dtype.kind != "f":
        return False
    fractions = values[values != np.rint(values)]
    is_chances = bool(values.min() >= 0 and values.max() <= 1)
    return 2 * len(fractions) > max(len(values), 2) or (
        is_chances and len(np.unique(fractions)) > 2
    )


def _could_be_counts(values: NDArray) -> bool:
    """Counts of errors are spread out, unlike a mask, an order or a list with a mistake in it."""
    if not is_length(len(values)) or not _FEWEST_COUNTS <= len(values) <= _MOST_VALUED_INDICES:
        return False
    distinct = np.unique(values)
    is_like_an_order = 2 * np.count_nonzero(distinct <= len(values)) >= len(values)
    has_many_best = 8 * np.count_nonzero(values == distinct[0]) > len(values) + 8
    is_spread = len(distinct) > 4 and 0 <= 16 * float(distinct[0]) <= distinct[-1] < _MOST_ERRORS
    return bool(is_spread and (has_many_best or not is_like_an_order) and not _is_sorted(values))


def _ranks_of(entries: Entries, is_inferred: bool) -> Integers:
    """Equal values share a rank, so that ties count neither for a reading nor against it."""
    values = entries.values
    if len(values) > _MOST_VALUED_INDICES:
        raise InputError(f"values are read for up to {_MOST_VALUED_INDICES} indices")
    if np.isnan(values).any():
        raise InputError(f"{entries.place(int(np.argmax(np.isnan(values))))}: NaN is not a value")
    if is_inferred and len(values) >= _FEWEST_COUNTS and _is_sorted(values):
        raise InputError("its values are sorted, so they do not say which index each is for")
    _, groups, sizes = np.unique(values, return_inverse=True, return_counts=True)
    return (2 * np.cumsum(sizes) - sizes).astype(np.int32)[groups]


def polarisation_weights(n: int) -> NDArray[np.float64]:
    """A measure of reliability that does not depend on the channel, for settling ties."""
    weights = np.zeros(1)
    for level in range(n):
        weights = np.concatenate([weights, weights + 2 ** (level / 4)])
    return weights


def _is_sorted(values: NDArray) -> bool:
    """Allows for a few mistakes. Real Z values change direction at about every fourth index."""
    rises, falls = (
        np.count_nonzero(a > b) for a, b in ((values[1:], values[:-1]), (values[:-1], values[1:]))
    )
    return bool(min(rises, falls) <= (rises + falls) // 12)
