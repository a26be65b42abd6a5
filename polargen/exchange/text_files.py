"""Frozen sets saved as text."""

import json
import re
from collections import Counter
from dataclasses import replace

import numpy as np

from ..errors import InputError
from ..limits import MAX_N, require_integer
from ..numbertext import Line, headings_and_data, is_number
from .entries import Entries, from_table, is_length, whole_numbers

CSV_HEADER = ["index", "information", "log10_lower", "log10_upper"]
CODE_FORMAT = 1
_CHANNEL_WORDS = ("awgn", "bec", "bsc")
_TRUTH = {"true": "1", "false": "0"}


def read_entries(text: str, is_pc: bool) -> Entries:
    if re.match(r'\s*\{\s*"', text):
        return _from_json(text)
    if "\0" in text:
        raise InputError("it is not text, .npy or .mat; save it as one of those")
    text = re.sub(r"(?i)\b(true|false)\b", lambda found: _TRUTH[found[0].lower()], text)
    headings, lines = headings_and_data(text)
    doubtful = [line for line in headings if any(map(is_number, line.fields))]
    return replace(_from_lines(headings, lines, is_pc), titles=tuple(doubtful))


def _from_lines(headings: list[Line], lines: list[Line], is_pc: bool) -> Entries:
    if not lines:
        raise InputError("it holds no indices")
    if headings and headings[-1].fields == CSV_HEADER:
        return replace(_numbered_rows(lines), form="info-mask", is_certain=True)
    _require_pc_start(headings, lines)
    if _has_pc_header(lines, is_pc):
        return _from_pc(lines)
    _refuse_digit_groups(lines)
    widths = Counter(len(line.fields) for line in lines)
    if len(widths) == 1 and max(widths) > 1 and _first_two_are_numbers(lines):
        table = np.array([line.fields[:2] for line in lines], dtype=float)
        if entries := from_table(table, [line.number for line in lines]):
            return entries
    if len(lines) > 2 and widths.most_common(1)[0][0] == 2 and _counts_up(lines):
        return _numbered_rows(lines)
    return _flat(lines)


def _from_json(text: str) -> Entries:
    try:
        fields = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"it is damaged JSON: {error}") from None
    if fields.get("format", CODE_FORMAT) != CODE_FORMAT:
        raise InputError(f"it has format {fields['format']!r}; upgrade polargen to read it")
    info = fields.get("info")
    if not isinstance(info, list) or not all(type(i) is int and abs(i) < 2**53 for i in info):
        raise InputError('polargen\'s JSON needs "n", and a list of indices as "info"')
    require_integer('"n"', fields.get("n"), 1, MAX_N)
    if fields.get("k", len(info)) != len(info):
        raise InputError(
            f'wrong length: "k" is {fields["k"]!r}, but "info" has {len(info)} indices'
        )
    return replace(whole_numbers(np.array(info)), form="info-list", n=fields["n"], is_certain=True)


def _require_pc_start(headings: list[Line], lines: list[Line]) -> None:
    """Without its N, a .pc file starts with its channel, or with the zeros that stand for it."""
    start = [*headings, *lines[:3]]
    short = [line for line in start if len(line.words) == 1]
    named = [line for line in short if line in headings and line.words[0].lower() in _CHANNEL_WORDS]
    has_sigma = len(lines[0].words) == 1 and not lines[0].words[0].isdigit()
    if named and (has_sigma or headings[-1].words == ["*"]):
        first = named[0]
    elif [line.words for line in lines[:2]] == [["0"], ["0"]] and np.median(
        _flat(lines).values
    ) > 1:
        first = lines[0]
    else:
        return
    raise InputError(
        f"line {first.number}: a .pc file's first line is the length N, but this one starts with "
        f"{first.words[0]!r}; put that line back"
    )


def _has_pc_header(lines: list[Line], is_pc: bool) -> bool:
    if len(lines) < 4 or any(len(line.words) != 1 for line in lines[:3]):
        return False
    size, channel, sigma = (line.words[0] for line in lines[:3])
    if not is_number(size) or float(size) < 2:
        return False
    is_long = len(lines[3].fields) > 3
    return channel[0].isalpha() or channel == sigma == "0" or (is_pc and is_long)


def _from_pc(lines: list[Line]) -> Entries:
    size, entries = int(_flat(lines[:1]).values[0]), _flat(lines[3:])
    if not is_length(size):
        raise InputError(f"line {lines[0].number}: the length {size} is not a power of two")
    if len(entries.values) != size:
        entries.require_distinct()
        raise InputError(
            f"line {lines[-1].number}: wrong length; line {lines[0].number} promises {size} "
            f"indices, but there are {len(entries.values)}"
        )
    return replace(entries, form="best-first")


def _refuse_digit_groups(lines: list[Line]) -> None:
    """In a column of single numbers, 1,023 is one number to some and two to others."""
    if len(lines) > 2 and sum(len(line.fields) == 1 for line in lines) > len(lines) // 8:
        for line in lines:
            if len(line.words) == 1 and re.fullmatch(r"\d+,\d+", line.words[0]):
                raise InputError(
                    f"line {line.number}: {line.words[0]!r} could be one index or two; "
                    "save the numbers with no thousands or decimal comma"
                )


def _first_two_are_numbers(lines: list[Line]) -> bool:
    return all(is_number(field) for line in lines for field in line.fields[:2])


def _counts_up(lines: list[Line]) -> bool:
    firsts = [line.fields[0] for line in lines[:3]]
    return firsts in (["0", "1", "2"], ["1", "2", "3"])


def _numbered_rows(lines: list[Line]) -> Entries:
    for line in lines:
        if len(line.fields) < 2:
            raise InputError(f"line {line.number}: a row of this table needs two numbers")
    pairs = _flat([Line(line.number, " ".join(line.fields[:2])) for line in lines]).values.reshape(
        -1, 2
    )
    skips = np.flatnonzero(np.diff(pairs[:, 0]) != 1)
    if skips.size:
        row = skips[0] + 1
        raise InputError(
            f"line {lines[row].number}: row {pairs[row, 0]} follows row {pairs[row - 1, 0]}; "
            "a row is missing or is a duplicate"
        )
    return Entries(pairs[:, 1], [line.number for line in lines])


def _flat(lines: list[Line]) -> Entries:
    fields = [(line.number, field) for line in lines for field in line.fields]
    if _is_packed_mask([field for _, field in fields]):
        fields = [(number, digit) for number, field in fields for digit in field]
    for number, field in fields:
        if not is_number(field):
            raise InputError(f"line {number}: {field[:40]!r} is not a number")
    values = np.array([field for _, field in fields], dtype=float)
    return whole_numbers(values, [number for number, _ in fields])


def _is_packed_mask(fields: list[str]) -> bool:
    """Runs of 0 and 1 with nothing between the digits. 1000 alone is too short to tell."""
    if not all(len(field) >= 4 and not field.strip("01") for field in fields):
        return False
    return any(field[0] == "0" or len(field) >= 8 for field in fields)
