"""Reading one vector as a code of the N and K that were asked for."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from ..codes.transform import bit_reversal
from ..construction.request import bits_for
from ..errors import InputError
from .entries import Entries, Integers, NeedsLengthError, OtherSizeError
from .readings import Reading, polarisation_weights, possible_readings, settle

# A guess at a radix or a packing counts only if at most this share of its pairs are misordered.
_MOST_MISORDERED_BY_A_GUESS = 0.03


@dataclass(frozen=True)
class Hints:
    """What the user says about the file, with the --frozen-* options."""

    form: str | None = None
    base: int | None = None
    bit_reversed: bool = False
    descending: bool | None = None  # None leaves it to the file.
    variable: str | None = None


@dataclass(frozen=True)
class WantedCode:
    n: int | None
    rate: float | None
    k: int | None
    hints: Hints
    declared_n: int | None = None  # It comes from an `N = 1024` in the file.
    crc_bits: int = 0  # `k` includes them, and `rate` does not.
    length: int | None = None  # This is the length of the frame that is sent.

    @property
    def has_k(self) -> bool:
        return bool(self.k or self.rate)


@dataclass(frozen=True)
class Fit:
    entries: Entries
    reading: Reading
    n: int
    k: int | None
    wanted: WantedCode

    def merit(self, bit_reversed: bool) -> Integers:
        merit = self.reading.merit
        return (_bit_reversed(merit, self.reading.n) if bit_reversed else merit)[: 1 << self.n]

    def order(self, bit_reversed: bool) -> Integers:
        """The indices, most reliable first. A set gives only its own indices, in rising order."""
        merit = self.merit(bit_reversed)
        if self.reading.is_set:
            return np.flatnonzero(merit)
        if self.reading.form.startswith("values"):
            return np.lexsort((polarisation_weights(self.n), merit))[::-1]
        return np.argsort(-merit)

    def agrees_with(self, other: "Fit", bit_reversed: bool) -> bool:
        """Whether the other gives the same code, or could if its ties were settled suitably."""
        if self.n != other.n or (other.reading.is_set and other.k != self.k):
            return False
        order, merit = self.order(bit_reversed), other.merit(bit_reversed)
        if self.k is None:
            return bool((np.diff(merit[order]) <= 0).all())
        chosen = order[: self.k]
        return bool(merit[chosen].min() >= np.delete(merit, chosen).max(initial=0))


def _bit_reversed(merit: Integers, n: int) -> Integers:
    """Reverses each half of the index and swaps them, which misses the cache far less often."""
    high, low = bit_reversal(n - n // 2), bit_reversal(n // 2)
    return merit.reshape(len(high), -1)[high].T[low].ravel()


def best_fit(encodings: Iterable[Entries], wanted: WantedCode) -> Fit:
    """Fits the first of an array's encodings, unless one of the guesses gives a sounder code."""
    fits: list[Fit] = []
    errors: list[tuple[Entries, InputError]] = []
    for entries in encodings:
        try:
            found = fit(entries, wanted)
        except InputError as error:
            errors.append((entries, error))
            continue
        if not entries.is_guess or found.reading.misordered <= _MOST_MISORDERED_BY_A_GUESS:
            fits.append(found)
    if not fits:
        raise _most_telling(errors)
    best, *others = sorted(fits, key=lambda found: found.reading.misordered)
    # A lone number such as 1023 always passes for a packed mask too, so that is no rival.
    for other in others if len(best.entries.values) > 1 or best.entries.encoding else ():
        if other.reading.misordered == best.reading.misordered and not best.agrees_with(
            other, False
        ):
            first, second = (found.entries.encoding or found.reading for found in (best, other))
            raise InputError(
                f"it gives one sound code as {first} and another as {second}; "
                "give --n and --k, or save plain decimal indices as .txt"
            )
    return best


def _most_telling(errors: list[tuple[Entries, InputError]]) -> InputError:
    """The first encoding's error, unless the other bit order gives a mask of another size."""
    plain, first = errors[0]
    packed = (error for entries, error in errors if entries.form == plain.form == "mask")
    return next((error for error in packed if isinstance(error, OtherSizeError)), first)


def fit(entries: Entries, wanted: WantedCode) -> Fit:
    n, hints = wanted.n, wanted.hints
    if entries.n and n and entries.n != n:
        raise OtherSizeError(f"it holds a code with n = {entries.n}, not {n}; leave --n out")
    if entries.form == "mask" and hints.form and not hints.form.endswith("mask"):
        raise InputError(f"its words are the bits of a mask, so it cannot be {hints.form}")
    descending = entries.descending if hints.descending is None else hints.descending
    turned = replace(entries.reversed() if descending else entries, descending=descending)
    reading, k = _choose(turned, replace(wanted, n=n or entries.n))
    return Fit(turned, reading, n or reading.n, k, wanted)


def _choose(entries: Entries, wanted: WantedCode) -> tuple[Reading, int | None]:
    """K only checks the reading. If it chose one, a wrong K could swap frozen and information."""
    n, form, base = wanted.n, wanted.hints.form, wanted.hints.base
    if entries.is_certain:
        form, base = form or entries.form, base or 0
    elif entries.form and entries.form.endswith("list"):
        form = form or entries.form
    readings = possible_readings(entries, n, form, base)
    if n is None and readings[0].is_list and readings[0].n <= (wanted.declared_n or 0):
        n = wanted.declared_n
        readings = possible_readings(entries, n, form, base)
    readings = [replace(reading, frame_length=wanted.length) for reading in readings]
    k = bits_for(1 << (n or readings[0].n), wanted.rate, wanted.k)
    if k and wanted.rate:
        k += wanted.crc_bits
    if not readings[0].is_set:
        if k is not None and k > (length := 1 << (n or readings[0].n)):
            raise OtherSizeError(
                f"it ranks {length} indices, so k must be from 1 to {length}, not {k}"
            )
        return settle(readings, entries.form), k
    if k is not None and n is not None and all(reading.size != k for reading in readings):
        raise _other_size(entries, min(readings, key=lambda reading: reading.misordered), k)
    if form is None and k != len(entries.values) and _is_order_with_gaps(entries, readings[0]):
        raise _other_size(entries, readings[0], k)
    reading = settle(readings, entries.form)
    if reading.is_list:
        shows_length = reading.form == "info-list" and reading.merit[-1] and not reading.merit.all()
        if n is None and not shows_length:
            raise NeedsLengthError(f"as {reading}, it does not show the code's length; give --n")
    if k not in (None, reading.size):
        raise _other_size(entries, reading, k)
    return reading, reading.size


def _is_order_with_gaps(entries: Entries, reading: Reading) -> bool:
    """An unsorted list of nearly all indices is likelier a damaged order than a set."""
    values = entries.values
    is_nearly_whole = 0.9 * len(reading.merit) < len(values) < len(reading.merit)
    is_sorted = (values[1:] > values[:-1]).all() or (values[1:] < values[:-1]).all()
    return reading.is_list and is_nearly_whole and not is_sorted


def _other_size(entries: Entries, reading: Reading, k: int | None) -> InputError:
    count, length = len(entries.values), len(reading.merit)
    place = entries.place(count - 1)
    is_whole = reading.misordered == 0 and not _is_order_with_gaps(entries, reading)
    kind = OtherSizeError if is_whole else InputError
    if reading.is_list:
        as_set = f"as a set it does not give K = {k}" if k else "for a set, give --frozen-as"
        return kind(
            f"{place}: wrong length; it has {count} indices, an order needs {length}, and {as_set}"
        )
    advice = "a mask needs no --rate or --k"
    if reading.size + (k or 0) == length:
        advice += f", and {entries.other_end()}"
    return kind(f"as {reading}, it gives K = {reading.size}, not {k}; {advice}")
