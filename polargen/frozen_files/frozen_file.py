"""Reading a user's frozen set, whatever tool saved it."""

import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from .. import limits
from ..array_text.arrays import Document
from ..codes.crc import parse_crc
from ..construction.request import bits_for
from ..errors import InputError
from ..support.text_files import decode_text, read_bytes
from .array_files import is_mat, read_mat, read_npy
from .backstop import warnings_about
from .candidates import Choice, choose
from .doubts import refuse_doubtful_titles
from .entries import Entries, Integers, OtherSizeError, is_length
from .fitting import Hints, Wanted, fit
from .text_files import read_text_file

MAX_FILE_BYTES = 64 << 20


@dataclass(frozen=True)
class FrozenFile:
    n: int
    k: int | None  # None if the file is an order, and no rate was given.
    order: Integers  # Most reliable first; for a set, just its indices.
    is_set: bool
    reading: str
    warnings: list[str]
    notes: list[str]  # What was passed over though it holds numbers.
    chain: dict[str, Any]  # As it was given, and otherwise as the file says.


def read_frozen_file(
    path: Path,
    n: int | None,
    rate: float | None,
    k: int | None,
    hints: Hints,
    chain: dict[str, Any] | None = None,
) -> FrozenFile:
    """`chain` has those of `length`, `rate_matching` and `crc` that the user gave."""
    if n is not None:
        limits.require_n(n)
    chain = chain or {}
    # So that the file is not blamed for a bad option.
    bits_for(1 << (n or limits.MAX_N), rate, k)
    wanted = _wanted(n, rate, k, hints, chain)
    data = read_bytes(path, MAX_FILE_BYTES)
    try:
        # Infinite values are refused or ranked later; until then they are just data.
        with np.errstate(invalid="ignore", over="ignore"):
            content = _content(path, data, hints)
            if isinstance(content, Entries) and content.chain:
                chain = _overriding(content.chain, chain)
                wanted = _wanted(n, rate, k, hints, chain)
            choice = _choose(content, wanted)
    except InputError as error:
        separator = "," if re.match(r"(line|entry) \d+( \(|:)", str(error)) else ":"
        counts_crc = wanted.crc_bits and isinstance(error, OtherSizeError)
        remark = f" (here k counts the CRC's {wanted.crc_bits} bits too)" if counts_crc else ""
        raise InputError(f"{path}{separator} {error}{remark}") from None
    del data, content
    if (k := choice.fit.k) is not None and (k := k - wanted.crc_bits) < 1:
        raise InputError(f"{path}: its {choice.fit.k} indices leave no room beside the CRC")
    warnings = warnings_about(path, choice, hints)
    order = choice.fit.order(hints.bit_reversed)
    reading = _describe(choice, hints)
    is_set = choice.fit.reading.is_set
    return FrozenFile(choice.fit.n, k, order, is_set, reading, warnings, choice.notes, chain)


def _wanted(
    n: int | None, rate: float | None, k: int | None, hints: Hints, chain: dict[str, Any]
) -> Wanted:
    """A file describes the mother code, whose information bits include the CRC."""
    crc = parse_crc(chain.get("crc"))
    crc_bits = crc.bits if crc else 0
    if "length" in chain:
        limits.require_length(chain["length"])
        rate, k = None, bits_for(chain["length"], rate, k)
    count = k + crc_bits if k and k > 0 else k
    return Wanted(n, rate, count, hints, crc_bits=crc_bits, length=chain.get("length"))


def _overriding(stated: dict[str, Any], given: dict[str, Any]) -> dict[str, Any]:
    if given.get("length", stated.get("length")) != stated.get("length"):
        stated = {key: value for key, value in stated.items() if key != "rate_matching"}
    return stated | given


def _content(path: Path, data: bytes, hints: Hints) -> Document | Entries:
    suffix = path.suffix.lower()
    if data.startswith(b"\x93NUMPY") or suffix == ".npy":
        return read_npy(data)
    if is_mat(data, suffix):
        return read_mat(data, hints.variable)
    return read_text_file(decode_text(data), suffix)


def _choose(content: Document | Entries, wanted: Wanted) -> Choice:
    if isinstance(content, Entries):
        return Choice(fit(content, wanted), "")
    length = content.constants.get("N", 0)
    if 0 < length <= 1 << limits.MAX_N and length == int(length) and is_length(int(length)):
        wanted = replace(wanted, declared_n=int(length).bit_length() - 1)
    try:
        choice = choose(content.arrays, wanted)
    except InputError as error:
        is_short = not content.arrays or "wrong length" in str(error)
        raise (content.lacking(error) if is_short else error) from None
    refuse_doubtful_titles(content.titles, choice.fit.reading)
    choice.notes.extend(
        f"Took line {line.number} for a title: {line.text.strip()[:60]!r}"
        for line in content.numbered_titles
    )
    size = content.constants.get("K", 0)
    is_stated = 0 < size <= 1 << choice.fit.n and not (wanted.k or wanted.rate)
    stated_length = int(length) if wanted.declared_n and not wanted.n else None
    return replace(choice, stated_k=int(size) if is_stated else None, stated_length=stated_length)


def _describe(choice: Choice, hints: Hints) -> str:
    found = choice.fit
    parts = [str(found.reading), found.entries.spelling]
    if found.reading.form.endswith("mask"):
        parts.append("index N-1 first" if found.entries.descending else "index 0 first")
    elif found.entries.descending and not found.reading.is_set:
        parts.append("written from its last element")
    parts.append("bit-reversed indices" if hints.bit_reversed else "natural indices")
    if found.reading.n > found.n:
        parts.append(f"cut down from {1 << found.reading.n} to {1 << found.n}")
    parts.append(choice.source and f"from {choice.source}")
    return ", ".join(filter(None, parts))
