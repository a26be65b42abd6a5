"""Reading a user's frozen set, whatever tool saved it."""

import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from .. import limits
from ..array_text.arrays import Document, Title, quoted
from ..codes.crc import parse_crc
from ..construction.request import bits_for
from ..errors import InputError
from ..support.text_files import read_bytes
from .choose_array import ArrayChoice, choose
from .entries import Entries, Integers, OtherSizeError, is_length
from .fitting import Hints, WantedCode, fit
from .formats import read_content
from .readings import Reading
from .warnings import warnings_about

MAX_FILE_BYTES = 64 << 20

_MISTYPED = re.compile(r"\D?[\d.]{1,30}(?:[eE][-+]?\d+|\D)?|\d+\D\d+|[OoIl]|[^\w\s]{1,3}")
_LAST_NUMBERS = re.compile(r"(?<![\w.(-])(?:(\d{1,8})[ \t,;]++)?(\d{1,8})[\s,;]*+$")
_SIZE = re.compile(r"(?i)(?:\b[nk]|length|size|count)[\s=:,;]*+$")


@dataclass(frozen=True)
class FrozenFile:
    n: int
    k: int | None  # None if the file is an order, and no rate was given.
    order: Integers  # The most reliable index comes first. A set has only its own indices.
    is_set: bool
    reading: str  # It says how the file was read, such as "a mask, 1 = frozen, index 0 first".
    warnings: list[str]
    notes: list[str]  # These name the titles and columns whose numbers were passed over.
    chain: dict[str, Any]  # The CRC and rate matching are the user's, or else the file's.


def read_frozen_file(
    path: Path,
    n: int | None,
    rate: float | None,
    k: int | None,
    hints: Hints,
    chain: dict[str, Any] | None = None,
) -> FrozenFile:
    """`chain` holds whichever of `length`, `rate_matching` and `crc` the user gave."""
    if n is not None:
        limits.require_n(n)
    chain = chain or {}
    # Check the options first, so that the file is not blamed for a bad one.
    bits_for(1 << (n or limits.MAX_N), rate, k)
    wanted = _wanted(n, rate, k, hints, chain)
    data = read_bytes(path, MAX_FILE_BYTES)
    try:
        # Infinite values are refused or ranked later; until then they are just data.
        with np.errstate(invalid="ignore", over="ignore"):
            content = read_content(data, path.suffix.lower(), hints.variable)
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
) -> WantedCode:
    """A file describes the mother code, whose information bits include the CRC."""
    crc = parse_crc(chain.get("crc"))
    crc_bits = crc.bits if crc else 0
    if "length" in chain:
        limits.require_length(chain["length"])
        rate, k = None, bits_for(chain["length"], rate, k)
    count = k + crc_bits if k and k > 0 else k
    return WantedCode(n, rate, count, hints, crc_bits=crc_bits, length=chain.get("length"))


def _overriding(stated: dict[str, Any], given: dict[str, Any]) -> dict[str, Any]:
    """The user's options win. A new length also drops the file's way of rate matching."""
    if given.get("length", stated.get("length")) != stated.get("length"):
        stated = {key: value for key, value in stated.items() if key != "rate_matching"}
    return stated | given


def _choose(content: Document | Entries, wanted: WantedCode) -> ArrayChoice:
    if isinstance(content, Entries):
        return ArrayChoice(fit(content, wanted), "")
    length = content.constants.get("N", 0)
    if 0 < length <= 1 << limits.MAX_N and length == int(length) and is_length(int(length)):
        wanted = replace(wanted, declared_n=int(length).bit_length() - 1)
    try:
        choice = choose(content.arrays, wanted)
    except InputError as error:
        is_short = not content.arrays or "wrong length" in str(error)
        raise (content.with_title_hint(error) if is_short else error) from None
    _refuse_doubtful_titles(content.titles, choice.fit.reading)
    choice.notes.extend(
        f"Took line {line.number} for a title: {line.text.strip()[:60]!r}"
        for line in content.numbered_titles
    )
    size = content.constants.get("K", 0)
    is_stated = 0 < size <= 1 << choice.fit.n and not wanted.has_k
    stated_length = int(length) if wanted.declared_n and not wanted.n else None
    return replace(choice, stated_k=int(size) if is_stated else None, stated_length=stated_length)


def _describe(choice: ArrayChoice, hints: Hints) -> str:
    found = choice.fit
    parts = [str(found.reading), found.entries.encoding]
    if found.reading.is_mask:
        parts.append("index N-1 first" if found.entries.descending else "index 0 first")
    elif found.entries.descending and not found.reading.is_set:
        parts.append("written from its last element")
    parts.append("bit-reversed indices" if hints.bit_reversed else "natural indices")
    if found.reading.n > found.n:
        parts.append(f"cut down from {1 << found.reading.n} to {1 << found.n}")
    parts.append(choice.source and f"from {choice.source}")
    return ", ".join(filter(None, parts))


def _refuse_doubtful_titles(titles: tuple[Title, ...], reading: Reading) -> None:
    """A list has no length to check, so an index that passed for a title would be lost unseen."""
    if not reading.is_list:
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


def _starts_with_an_index(text: str, reading: Reading) -> bool:
    first = re.match(r"(\d{1,8})(?:[\s,;]|$)", text)
    return first is not None and int(first[1]) < len(reading.merit)


def _holds_indices(text: str, reading: Reading) -> bool:
    """Whether a title, such as `info: 14`, has numbers that would suit the list as more indices."""
    numbers = re.findall(r"[,;|\t] ?(\d{1,8})(?=[,;|\t])", re.sub(r"\([^()]*\)", "", text))
    if reading.base == 1 and "0" in numbers:  # An index 0 would change the base.
        return True
    if (last := _LAST_NUMBERS.search(text)) and not _SIZE.search(text[: last.start()]):
        sizes = (reading.size, len(reading.merit), len(reading.merit) - reading.size)
        is_a_count = not last[1] and int(last[2]) in sizes and "bits" in text.lower()
        numbers += () if is_a_count else filter(None, last.groups())
    listed = reading.form == "info-list"
    indices = [int(number) - (reading.base or 0) for number in numbers]
    lacking = [i for i in indices if 0 <= i < len(reading.merit) and reading.merit[i] != listed]
    additions = (lacking, lacking[:1], lacking[-1:]) if lacking else ()
    return any(map(reading.is_as_sound_with, additions))
