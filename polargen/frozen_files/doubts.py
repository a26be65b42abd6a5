"""Titles and short arrays that could be a list's lost indices, which no length check catches."""

import re
from dataclasses import replace

import numpy as np

from ..array_text.arrays import Array, Line, quoted
from ..errors import InputError
from .reading import Reading

_MISTYPED = re.compile(r"\D?[\d.]{1,30}(?:[eE][-+]?\d+|\D)?|\d+\D\d+|[OoIl]|[^\w\s]{1,3}")
_LAST_NUMBERS = re.compile(r"(?<![\w.(-])(?:(\d{1,8})[ \t,;]++)?(\d{1,8})[\s,;]*+$")
_SIZE = re.compile(r"(?i)(?:\b[nk]|length|size|count)[\s=:,;]*+$")


def refuse_doubtful_titles(titles: tuple[Line, ...], reading: Reading) -> None:
    if not reading.form.endswith("list"):
        return
    for line in titles:
        text = line.text.strip(" \t,;\"'")[:200]
        is_last = line is titles[-1]
        if _starts_with_an_index(text, reading) or (
            is_last and (_MISTYPED.fullmatch(text) or _holds_indices(text, reading))
        ):
            raise InputError(
                f"line {line.number}: {quoted(line.text)} could be a title or an index; "
                "put # before the words"
            )


def could_be_the_rest(array: Array, reading: Reading) -> bool:
    """Of a list, as when a program goes on to join the two."""
    if array.damage or not reading.form.endswith("list") or not len(array.values):
        return False
    indices, listed = array.values - np.float64(reading.base or 0), reading.form == "info-list"
    if not ((indices >= 0) & (indices < len(reading.merit)) & (indices == np.rint(indices))).all():
        return False
    lacking = np.flatnonzero(reading.merit != listed)
    is_a_part = len(np.unique(indices)) == len(indices) < len(lacking)
    return bool(is_a_part and np.isin(indices, lacking).all()) and _is_as_sound(
        reading, indices.astype(int).tolist(), listed
    )


def _starts_with_an_index(text: str, reading: Reading) -> bool:
    first = re.match(r"(\d{1,8})(?:[\s,;]|$)", text)
    return first is not None and int(first[1]) < len(reading.merit)


def _holds_indices(text: str, reading: Reading) -> bool:
    """At its end or as cells, like `info: 14`, such that the set is no less sound with them."""
    numbers = re.findall(r"[,;|\t] ?(\d{1,8})(?=[,;|\t])", re.sub(r"\([^()]*\)", "", text))
    if reading.base == 1 and "0" in numbers:  # With index 0, it would have had the other base.
        return True
    if (last := _LAST_NUMBERS.search(text)) and not _SIZE.search(text[: last.start()]):
        sizes = (reading.size, len(reading.merit), len(reading.merit) - reading.size)
        is_a_count = not last[1] and int(last[2]) in sizes and "bits" in text.lower()
        numbers += () if is_a_count else filter(None, last.groups())
    listed = reading.form == "info-list"
    indices = [int(number) - (reading.base or 0) for number in numbers]
    lacking = [i for i in indices if 0 <= i < len(reading.merit) and reading.merit[i] != listed]
    return any(
        _is_as_sound(reading, added, listed)
        for added in (lacking, lacking[:1], lacking[-1:])
        if added
    )


def _is_as_sound(reading: Reading, indices: list[int], listed: bool) -> bool:
    merit = reading.merit.copy()
    merit[indices] = listed
    return replace(reading, merit=merit).broken <= reading.broken
