"""Warnings that a file may have been misread, although nothing in it was an error.

A misread code is nearly always a bad one, so readings are compared by their bounds, the sums of Z,
on an erasure channel, where those are quick to find. The noise is chosen to suit the code's rate,
so that the verdict holds even if the user's own channel is hopeless or clean.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from .choose_array import ArrayChoice
from .fitting import Fit, Hints
from .readings import possible_readings

_REFERENCE_BOUND = 1e-3
_SEARCH_STEPS = 9
_LONGEST_SEARCHED = 18  # A longer code of the same rate stands about the same noise.
_BETTER_READING = 1.5  # Another reading's bound must be so many times lower to be suggested.


def warnings_about(path: Path, choice: ArrayChoice, hints: Hints) -> list[str]:
    change = choice.array and choice.array.change
    found = [f"in {path}, {change}; it was taken as it is written"] if change else []
    of_the_code = (_by_bound, _by_order, _by_ties)
    of_the_file = (_by_name, _by_direction, _by_stated_size, _by_cut, _by_length)
    for check in of_the_code + of_the_file:
        if warning := check(path, choice, hints):
            return [*found, warning]
    return found


def _by_bound(path: Path, choice: ArrayChoice, hints: Hints) -> str | None:
    fit = choice.fit
    k = fit.k or 1 << fit.n - 1
    # A set that was made for a rate-matched frame need not suit the mother code.
    is_matched = fit.reading.is_set and fit.wanted.length not in (None, 1 << fit.n)
    if is_matched or fit.reading.is_shortened or not 0 < k < 1 << fit.n:
        return None
    z = _reference(fit.n, k)
    (own, _, _), *others = _readings(fit, hints, z, k)
    bound, flags, is_turned = min(others)
    if own < _BETTER_READING * bound:
        return None
    turn = f"{'leave out' if hints.bit_reversed else 'give'} --frozen-bit-reversed"
    advice = ", and ".join([f"give {flags}"] * bool(flags) + [turn] * is_turned)
    times = f"{own / bound:.2g}" if own < 100 * bound else "over 100"
    return (
        f"the set in {path} looks {'misread' if flags else 'bit-reversed'}, and will decode badly "
        f"as it is; for a bound {times} times lower on an erasure channel, {advice}"
    )


def _readings(fit: Fit, hints: Hints, z: NDArray, k: int) -> Iterator[tuple[float, str, bool]]:
    """Yields the chosen reading, then the others: bound, flags, and whether reversal is toggled."""
    readings = [fit.reading]
    if hints.form or hints.base is not None or fit.entries.form:
        with suppress(InputError):
            unstated = replace(fit.entries, form=None)
            readings += possible_readings(unstated, fit.reading.n, None, None)
    for reading in readings:
        if reading.is_set and reading.size != k:
            continue
        flags = [f"--frozen-as {reading.form}"] * (reading.form != fit.reading.form)
        flags += [f"--frozen-base {reading.base}"] * (reading.base not in (None, fit.reading.base))
        for is_turned in (False, True):
            chosen = replace(fit, reading=reading).order(hints.bit_reversed != is_turned)[:k]
            yield max(float(z[chosen].sum()), 1e-300), " ".join(flags), is_turned


def _reference(n: int, k: int) -> NDArray:
    """Each index's Z, on the erasure channel where the best k add up to about the reference."""
    low, high = -16.0, 8.0  # Bisect on the log-odds of the erasure probability.
    rough = min(n, _LONGEST_SEARCHED)
    count = max(k >> n - rough, 1)
    for _ in range(_SEARCH_STEPS):
        middle = (low + high) / 2
        z = _erasure_z(rough, middle)
        z.partition(count - 1)
        low, high = (middle, high) if z[:count].sum() < _REFERENCE_BOUND else (low, middle)
    return _erasure_z(n, (low + high) / 2)


def _erasure_z(n: int, log_odds: float) -> NDArray:
    z = np.array([1 / (1 + np.exp(-log_odds))], np.float32)
    for _ in range(n):
        children = np.empty((len(z), 2), np.float32)
        np.square(z, out=children[:, 1])
        np.subtract(2 * z, children[:, 1], out=children[:, 0])
        z = children.ravel()
    return z


def _by_order(path: Path, choice: ArrayChoice, hints: Hints) -> str | None:
    reading = replace(choice.fit.reading, merit=choice.fit.merit(hints.bit_reversed))
    if reading.is_set and reading.misordered:
        worse, better = reading.worst_pair()
        advice = "check for a stray number or a wrong reading"
        if reading.misordered > 0.5:
            other = "frozen" if "info" in reading.form else "info"
            advice = f"most pairs are so; try --frozen-as {other}-{reading.form.partition('-')[2]}"
        return (
            f"in {path}, index {worse} (0-based) carries information though index {better}, which "
            f"is better on every channel, is frozen; {advice}"
        )
    if reading.misordered > 0.25:
        return f"read as {reading}, {path} prefers many worse bit channels to better ones"
    return None


def _by_ties(path: Path, choice: ArrayChoice, hints: Hints) -> str | None:
    fit = choice.fit
    if not fit.reading.form.startswith("values") or not fit.k or not 0 < fit.k < 1 << fit.n:
        return None
    merit = np.sort(fit.merit(hints.bit_reversed))
    if merit[-fit.k] != merit[-fit.k - 1]:
        return None
    return (
        f"in {path}, {np.count_nonzero(merit == merit[-fit.k])} indices have the value at which "
        f"K = {fit.k} cuts; polargen chose among them by polarisation weight"
    )


def _by_name(path: Path, choice: ArrayChoice, hints: Hints) -> str | None:
    """A mask read from the wrong end is a sound code too, but with the other polarity."""
    fit, name = choice.fit, choice.name
    says = {"frozen-mask": r"(?i)(?<!un)(?<!non)(?<!no[nt]_)fro?z", "info-mask": r"(?i)info"}
    meant = [form for form, pattern in says.items() if re.search(pattern, name)]
    is_checked = hints.form or fit.entries.is_certain or hints.descending is not None
    if is_checked or fit.reading.form not in says or meant in ([], [fit.reading.form], [*says]):
        return None
    return (
        f"in {path}, {name} reads as {fit.reading}, against its name; "
        f"{fit.entries.other_end()}, and if not, --frozen-as {fit.reading.form} says so"
    )


def _by_direction(path: Path, choice: ArrayChoice, hints: Hints) -> str | None:
    fit = choice.fit
    is_open = choice.array and choice.array.is_direction_unknown and hints.descending is None
    # Read from the other end it would have N - K bits, so K checks the direction unless K = N / 2.
    is_checked = fit.wanted.has_k and 2 * fit.reading.size != 1 << fit.n
    if not is_open or is_checked or not fit.reading.is_mask:
        return None
    name = choice.name or "the mask"
    return f"in {path}, no range was found for {name}; {fit.entries.other_end()}"


def _by_stated_size(path: Path, choice: ArrayChoice, hints: Hints) -> str | None:
    fit = choice.fit
    length = choice.stated_length or 1 << fit.n
    if length != 1 << fit.n:
        advice = f"; if it is to be cut down, give --n {length.bit_length() - 1}"
        said = f"{path} says N = {length}, but gives a code of length {1 << fit.n}"
        return said + advice * (length < 1 << fit.n and not fit.reading.is_set)
    if not fit.reading.is_set or choice.stated_k in (None, fit.k):
        return None
    return f"{path} says K = {choice.stated_k}, but as {fit.reading}, it gives K = {fit.k}"


def _by_cut(path: Path, choice: ArrayChoice, hints: Hints) -> str | None:
    if not (choice.array and choice.array.cut) or choice.fit.wanted.n:
        return None
    return (
        f"in {path}, line {choice.array.cut.line} cuts {choice.name} down in a way that only "
        f"running it would show; all {1 << choice.fit.n} indices were taken, so give --n"
    )


def _by_length(path: Path, choice: ArrayChoice, hints: Hints) -> str | None:
    array, wanted = choice.array, choice.fit.wanted
    is_checked = wanted.n or wanted.k or choice.stated_length or choice.stated_k
    if not (array and array.guessed_length) or is_checked:
        return None
    return (
        f"in {path}, the arms that set {choice.name} cover {array.filled_from} of "
        f"{len(array.values)} addresses; N was taken to be {1 << choice.fit.n}, so give --n"
    )
