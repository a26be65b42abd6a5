"""Frozen sets saved as text. polargen's JSON and CSV, and AFF3CT's .pc, say what they hold."""

import json
import re
from dataclasses import replace
from itertools import islice

import numpy as np

from ..array_text import read_page
from ..array_text.arrays import Document, Line, NotANumberError
from ..array_text.cells import Kind, classify
from ..array_text.numbering import is_permutation
from ..array_text.octave import is_octave, read_octave
from ..array_text.page import Page
from ..array_text.tables import read_table
from ..array_text.words import IMAGE_SUFFIXES
from ..codes.crc import parse_crc
from ..construction.result import stored_chain
from ..errors import InputError
from ..limits import MAX_N, NEWEST_FORMAT, require_integer
from .columns import columns_of
from .entries import Entries, is_length

CSV_HEADER = ["index", "information", "log10_lower", "log10_upper"]
_CHANNEL_WORDS = ("awgn", "bec", "bsc", "bms")
_MOST_JSON_CONTAINERS = 1 << 21


def read_text_file(text: str, suffix: str) -> Document | Entries:
    if re.match(r'\s*+\{\s*+"', text) and (entries := _from_json(text)):
        return entries
    if "\0" in text:
        raise InputError("it is not text, .npy or .mat; save it as one of those")
    if is_octave(text):
        return read_octave(text)
    page = Page.of(text, suffix)
    # A hex word such as ff could pass for a .pc file's channel.
    if suffix not in IMAGE_SUFFIXES and (entries := _from_pc(page)):
        return entries
    document = read_page(page)
    if [list(array.headings) for array in document.arrays] == [CSV_HEADER]:
        return _from_csv(document)
    return _without_count(document)


def _from_json(text: str) -> Entries | None:
    """None for another program's JSON, which is read as any source code is."""
    if text.count("[") + text.count("{") > _MOST_JSON_CONTAINERS:
        return None
    try:
        fields = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"it is damaged JSON: {str(error).partition(';')[0]}") from None
    if "format" not in fields and not {"n", "info"} <= fields.keys():
        return None
    if fields.get("format", 1) not in range(1, NEWEST_FORMAT + 1):
        raise InputError(f"it has format {fields['format']!r:.40}; upgrade polargen to read it")
    info = fields.get("info")
    if not isinstance(info, list) or not all(type(i) is int and abs(i) < 2**53 for i in info):
        raise InputError('polargen\'s JSON needs "n", and a list of indices as "info"')
    require_integer('"n"', fields.get("n"), 1, MAX_N)
    try:
        chain = stored_chain(fields)
    except KeyError as error:
        raise InputError(f"it has no field {error}") from None
    except ValueError as error:
        raise InputError(str(error)) from None
    crc = parse_crc(chain.get("crc"))
    k = len(info) - (crc.bits if crc else 0)
    if fields.get("k", k) != k:
        raise InputError(
            f'wrong length: "k" is {fields["k"]!r:.40}, but "info" has {k} indices'
            + (" beside the CRC's" if crc else "")
        )
    return Entries(np.array(info), form="info-list", n=fields["n"], is_certain=True, chain=chain)


def _from_csv(document: Document) -> Entries:
    (array,) = document.arrays
    flat = Entries(array.values, array.line_of, "info-mask", is_certain=True)
    firsts = np.arange(0, len(array.values), len(CSV_HEADER))
    if not is_permutation(array.values[firsts]):
        columns_of(array)  # It names the row, if one is missing.
        raise InputError("its index column does not hold each index once")
    return flat.taken(firsts[np.argsort(array.values[firsts])] + 1)


def _from_pc(page: Page) -> Entries | None:
    """N, a channel and its parameter, a line each, and then the order."""
    lines = list(islice(page.lines(), 24))
    words = [line[0][:100].strip(" \t,;\"'") for line in lines]
    start = next((i for i, word in enumerate(words) if _starts_a_pc(word)), len(words))
    if len(words) - start < 3 or not all(re.fullmatch(r"[^\s,;]+", w) for w in words[start:][:2]):
        return None
    size, channel, sigma = words[start : start + 3]
    line = page.line_at(lines[start].start())
    is_headless = size.lower() in _CHANNEL_WORDS and not channel.isdigit()
    if is_headless or (size == channel == "0" and _is_order(page, lines[start + 2].start())):
        raise InputError(
            f"line {line}: a .pc file's first line is the length N, but this one starts with "
            f"{size!r}; put that line back"
        )
    if len(words) - start < 4 or not size.isdecimal() or int(size) < 2 or re.search(r"\s", sigma):
        return None
    is_long = len(words[start + 3].replace(",", " ").split()) > 3
    is_named = classify(channel)[0] == Kind.REMARK and (
        is_long or not sigma.isdigit() or is_length(int(size))
    )
    if not (is_named or channel == sigma == "0" or (page.suffix == ".pc" and is_long)):
        return None
    if not is_length(int(size)):
        raise InputError(f"line {line}: the length {size} is not a power of two")
    entries = _order(page, lines[start + 3].start())
    if len(entries.values) != int(size):
        entries.whole().require_distinct()
        raise InputError(
            f"{entries.line(len(entries.values) - 1)}: wrong length; line {line} promises {size} "
            f"indices, but there are {len(entries.values)}"
        )
    return entries


def _starts_a_pc(word: str) -> bool:
    return word.lower() in _CHANNEL_WORDS or classify(word.partition(" ")[0])[0] != Kind.REMARK


def _order(page: Page, start: int) -> Entries:
    array, *others = read_table(page, start)
    if others or array.is_flag is not None or array.headings:
        raise NotANumberError(page.line_at(start), page.text[start : start + 40])
    if array.unlike_a_list:
        raise array.unlike_a_list
    return Entries(array.values, array.line_of, "best-first")


def _is_order(page: Page, start: int) -> bool:
    if re.fullmatch(r"[01\s,;]*+", page.text[start : start + 200]):
        return False
    try:
        values = _order(page, start).values
    except InputError:
        return False
    return len(values) > 2 and is_permutation(values)


def _without_count(document: Document) -> Document:
    """A first line such as `1024` or `1024 512` that gives the length of what follows."""
    if len(document.arrays) != 1:
        return document
    (array,) = document.arrays
    values, lengths, line_of = array.values, array.row_lengths, array.line_of
    size = 1 if lengths is None else int(lengths[0])
    rest = values[size:]
    if size > 2 or line_of is None or array.words or array.name or len(rest) not in values[:size]:
        return document
    is_apart = lengths is not None and len(lengths) > 1 and lengths[1] > size + 1
    is_whole = len(rest) > 4 and is_length(len(rest)) and (rest.max() <= 1 or is_permutation(rest))
    if not (is_apart or is_whole) or line_of(size - 1) == line_of(size):
        return document
    title = Line(line_of(0), " ".join(f"{value:.0f}" for value in values[:size]))
    array = replace(
        array,
        values=rest,
        line_of=lambda position: line_of(position + size),
        row_lengths=None if lengths is None else lengths[1:],
        is_flag=None if array.is_flag is None else array.is_flag[size:],
    )
    return replace(document, arrays=[array], titles=(*document.titles, title))
