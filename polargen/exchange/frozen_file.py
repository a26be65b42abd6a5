"""Reading a user's frozen set, whatever tool saved it."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from .. import limits
from ..code import bit_reversal
from ..construction.request import bits_for
from ..errors import InputError
from ..numbertext import Line
from ..textfile import decode_text, read_bytes
from .array_files import read_mat, read_npy
from .entries import Entries, Integers
from .readings import Reading, possible_readings, settle
from .text_files import read_entries

MAX_FILE_BYTES = 64 << 20


@dataclass(frozen=True)
class Hints:
    """What the user says about the file."""

    form: str | None = None
    base: int | None = None
    bit_reversed: bool = False
    descending: bool = False
    variable: str | None = None


@dataclass(frozen=True)
class FrozenFile:
    n: int
    k: int | None  # None if the file is an order, and no rate was given.
    order: Integers  # Most reliable first; for a set, just its indices.
    reading: str
    warnings: list[str]
    titles: tuple[Line, ...]


def read_frozen_file(
    path: Path, n: int | None, rate: float | None, k: int | None, hints: Hints
) -> FrozenFile:
    if n is not None:
        limits.require_integer("n", n, 1, limits.MAX_N)
    data = read_bytes(path, MAX_FILE_BYTES)
    try:
        entries = _entries(path, data, hints)
        if entries.n and n and entries.n != n:
            raise InputError(f"it holds a code with n = {entries.n}, not {n}; leave --n out")
        n = n or entries.n
        reading, k = _choose(entries, n, rate, k, hints)
    except InputError as error:
        separator = "," if str(error).startswith(("line ", "entry ")) else ":"
        raise InputError(f"{path}{separator} {error}") from None

    text, n = str(reading), n or reading.n
    if reading.form.endswith("mask"):
        text += ", index N-1 first" if hints.descending else ", index 0 first"
    if hints.bit_reversed:
        reading = replace(reading, merit=reading.merit[bit_reversal(reading.n)])
    text += ", bit-reversed indices" if hints.bit_reversed else ", natural indices"
    if reading.n > n:
        text += f", cut down from {1 << reading.n} to {1 << n}"
    order = np.argsort(-reading.merit[: 1 << n], kind="stable")
    if reading.is_set:
        order = order[:k]
    return FrozenFile(n, k, order, text, _warnings(path, reading, hints), entries.titles)


def _entries(path: Path, data: bytes, hints: Hints) -> Entries:
    suffix = path.suffix.lower()
    if data.startswith(b"\x93NUMPY") or suffix == ".npy":
        entries = read_npy(data)
    elif (data[126:128] in (b"IM", b"MI") and data.startswith(b"MATLAB")) or suffix == ".mat":
        entries = read_mat(data, hints.variable)
    else:
        entries = read_entries(decode_text(data), is_pc=suffix == ".pc")
    if hints.descending:
        lines = entries.lines and entries.lines[::-1]
        entries = replace(entries, values=entries.values[::-1], lines=lines)
    return entries


def _choose(
    entries: Entries, n: int | None, rate: float | None, k: int | None, hints: Hints
) -> tuple[Reading, int | None]:
    """K never settles a reading: a mistaken K would then turn a good set inside out."""
    form, base = hints.form, hints.base
    if entries.is_certain:
        form, base = form or entries.form, base or 0
    readings = possible_readings(entries, n, form, base)
    k = bits_for(n or readings[0].n, rate, k)
    if not readings[0].is_set:
        return settle(readings, entries.form), k
    if k is not None and n is not None and all(reading.size != k for reading in readings):
        raise _other_size(entries, min(readings, key=lambda reading: reading.broken), k)
    if form is None and k != len(entries.values) and _is_order_with_gaps(entries, readings[0]):
        raise _other_size(entries, readings[0], k)
    reading = settle(readings, entries.form)
    if reading.form.endswith("list"):
        _refuse_doubtful_titles(entries)
        shows_length = reading.form == "info-list" and reading.merit[-1] and not reading.merit.all()
        if n is None and not shows_length:
            raise InputError(f"as {reading}, it does not show the code's length; give --n")
    if k not in (None, reading.size):
        raise _other_size(entries, reading, k)
    return reading, reading.size


def _refuse_doubtful_titles(entries: Entries) -> None:
    """No length check would catch an index that a list lost to its title."""
    for line in entries.titles:
        first = re.match(r"\s*(\d{1,8})\s", line.text)
        if first and int(first[1]) < entries.values.max():
            raise InputError(
                f"line {line.number}: {line.text.strip()[:40]!r} could be a title or an index; "
                "put # before the words"
            )


def _is_order_with_gaps(entries: Entries, reading: Reading) -> bool:
    """Nearly every index, unsorted, is likelier a damaged order than a set of rate near 1."""
    steps = np.diff(entries.values)
    is_sorted = (steps > 0).all() or (steps < 0).all()
    is_nearly_whole = 0.9 * len(reading.merit) < len(entries.values) < len(reading.merit)
    return reading.form.endswith("list") and is_nearly_whole and not is_sorted


def _other_size(entries: Entries, reading: Reading, k: int | None) -> InputError:
    count, length = len(entries.values), len(reading.merit)
    place = entries.place(count - 1)
    if reading.form.endswith("list"):
        as_set = f"as a set it does not give K = {k}" if k else "for a set, give --frozen-as"
        return InputError(
            f"{place}: wrong length; it has {count} indices, an order needs {length}, and {as_set}"
        )
    advice = "a mask needs no --rate or --k"
    if reading.size + (k or 0) == length:
        advice += ", and if it starts at index N-1, give --frozen-descending"
    return InputError(f"as {reading}, it gives K = {reading.size}, not {k}; {advice}")


def _warnings(path: Path, reading: Reading, hints: Hints) -> list[str]:
    if reading.looks_bit_reversed:
        action = "leave out" if hints.bit_reversed else "give"
        return [
            f"the set in {path} looks bit-reversed, and will decode badly as it is; "
            f"to turn it round, {action} --frozen-bit-reversed"
        ]
    if reading.is_set and reading.broken:
        worse, better = reading.worst_pair()
        return [
            f"in {path}, index {worse} (0-based) carries information though index {better}, which "
            "is better on every channel, is frozen; check for a stray number or a wrong reading"
        ]
    if reading.broken > 0.25:
        return [f"read as {reading}, {path} prefers many worse bit channels to better ones"]
    return []
