"""The numbers in a frozen-set file: polargen's JSON and CSV, .pc, .npy, .mat, or any other text.

Nothing is ever unpickled.
"""

import io
import json
import math
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import islice

import numpy as np

from ..array_text import find_arrays
from ..array_text.arrays import (
    MOST_VALUES,
    MOST_VARIABLES,
    Array,
    Document,
    NotANumberError,
    Title,
    is_permutation,
)
from ..array_text.csv_cells import CellKind, classify
from ..array_text.csv_tables import read_table
from ..array_text.memory_images import IMAGE_SUFFIXES
from ..array_text.octave import is_octave, read_octave
from ..array_text.preprocess import TextFile
from ..channels import FAMILIES, Bms
from ..codes.crc import parse_crc
from ..construction.result import stored_chain
from ..errors import InputError
from ..limits import MAX_N, NEWEST_FORMAT, require_integer
from ..support.text_files import decode_text
from .entries import Entries, is_length
from .table_columns import columns_of

CSV_HEADER = ["index", "information", "log10_lower", "log10_upper"]
MAT_MASK = "info_mask"
_CHANNEL_WORDS = (*FAMILIES, Bms.family)
_MOST_JSON_CONTAINERS = 1 << 21
_NOT_NUMBERS = ("char", "cell", "struct", "object", "sparse", "function", "opaque", "unknown")


def read_content(data: bytes, suffix: str, variable: str | None) -> Document | Entries:
    """Gives `Entries` if the format says which numbers are the code, or else all the arrays."""
    if data.startswith(b"\x93NUMPY") or suffix == ".npy":
        return _from_npy(data)
    if _is_mat(data, suffix):
        return _from_mat(data, variable)
    return _from_text(decode_text(data), suffix)


def _from_text(text: str, suffix: str) -> Document | Entries:
    if re.match(r'\s*+\{\s*+"', text) and (entries := _from_json(text)):
        return entries
    if "\0" in text:
        raise InputError("it is not text, .npy or .mat; save it as one of those")
    if is_octave(text):
        return read_octave(text)
    file = TextFile.of(text, suffix)
    # A hex word such as ff could pass for a .pc file's channel.
    if suffix not in IMAGE_SUFFIXES and (entries := _from_pc(file)):
        return entries
    document = find_arrays(file)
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
    if isinstance(order := fields.get("bit_reversed"), bool):
        chain["bit_reversed"] = order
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
        columns_of(array)  # If a row is missing, this raises an error that names it.
        raise InputError("its index column does not hold each index once")
    return flat.taken(firsts[np.argsort(array.values[firsts])] + 1)


def _from_pc(file: TextFile) -> Entries | None:
    """AFF3CT's .pc has a line each for N, the channel and its parameter, and then the order."""
    lines = list(islice(file.lines(), 24))
    words = [line[0][:100].strip(" \t,;\"'") for line in lines]
    start = next((i for i, word in enumerate(words) if _starts_a_pc(word)), len(words))
    if len(words) - start < 3 or not all(re.fullmatch(r"[^\s,;]+", w) for w in words[start:][:2]):
        return None
    size, channel, sigma = words[start : start + 3]
    line = file.line_at(lines[start].start())
    is_headless = size.lower() in _CHANNEL_WORDS and not channel.isdigit()
    if is_headless or (size == channel == "0" and _is_order(file, lines[start + 2].start())):
        raise InputError(
            f"line {line}: a .pc file's first line is the length N, but this one starts with "
            f"{size!r}; put that line back"
        )
    if len(words) - start < 4 or not size.isdecimal() or int(size) < 2 or re.search(r"\s", sigma):
        return None
    is_long = len(words[start + 3].replace(",", " ").split()) > 3
    is_named = classify(channel)[0] == CellKind.REMARK and (
        is_long or not sigma.isdigit() or is_length(int(size))
    )
    if not (is_named or channel == sigma == "0" or (file.suffix == ".pc" and is_long)):
        return None
    if not is_length(int(size)):
        raise InputError(f"line {line}: the length {size} is not a power of two")
    entries = _order(file, lines[start + 3].start())
    if len(entries.values) != int(size):
        entries.whole().require_distinct()
        raise InputError(
            f"{entries.line(len(entries.values) - 1)}: wrong length; line {line} promises {size} "
            f"indices, but there are {len(entries.values)}"
        )
    return entries


def _starts_a_pc(word: str) -> bool:
    return word.lower() in _CHANNEL_WORDS or classify(word.partition(" ")[0])[0] != CellKind.REMARK


def _order(file: TextFile, start: int) -> Entries:
    array, *others = read_table(file, start)
    if others or array.is_flag is not None or array.headings:
        raise NotANumberError(file.line_at(start), file.text[start : start + 40])
    if array.list_error:
        raise array.list_error
    return Entries(array.values, array.line_of, "best-first")


def _is_order(file: TextFile, start: int) -> bool:
    if re.fullmatch(r"[01\s,;]*+", file.text[start : start + 200]):
        return False
    try:
        values = _order(file, start).values
    except InputError:
        return False
    return len(values) > 2 and is_permutation(values)


def _without_count(document: Document) -> Document:
    """Makes a title of a first line, such as `1024` or `1024 512`, that counts what follows."""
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
    title = Title(line_of(0), " ".join(f"{value:.0f}" for value in values[:size]))
    array = replace(
        array,
        values=rest,
        line_of=lambda position: line_of(position + size),
        row_lengths=None if lengths is None else lengths[1:],
        is_flag=None if array.is_flag is None else array.is_flag[size:],
    )
    return replace(document, arrays=[array], titles=(*document.titles, title))


def _from_npy(data: bytes) -> Document:
    with _blaming("a damaged .npy file"):
        file = io.BytesIO(data)
        is_first_version = np.lib.format.read_magic(file) == (1, 0)
        header = (
            np.lib.format.read_array_header_1_0
            if is_first_version
            else np.lib.format.read_array_header_2_0
        )
        shape, _, kind = header(file)
        if kind.hasobject:
            raise InputError("it holds pickled objects, which are never loaded; save plain numbers")
        if math.prod(shape) * kind.itemsize > len(data):
            raise ValueError("it is cut short")
        _require_few("it", math.prod(shape))
        return Document([Array.shaped(np.load(io.BytesIO(data), allow_pickle=False))])


def _is_mat(data: bytes, suffix: str) -> bool:
    """The suffix alone does not tell: Octave, and MATLAB with -ascii, save text as .mat too."""
    if data[126:128] in (b"IM", b"MI") and data.startswith(b"MATLAB"):
        return True
    is_utf16 = data.startswith((b"\xff\xfe", b"\xfe\xff"))
    return suffix == ".mat" and not is_utf16 and (0 in data[:1000] or data.startswith(b"MATLAB"))


def _from_mat(data: bytes, variable: str | None) -> Document | Entries:
    from scipy.io import loadmat

    if data.startswith((b"MATLAB 7.3", b"\x89HDF")):
        raise InputError("it is a v7.3 MAT-file; save it with -v7")
    if data.startswith((b"Octave-1-", b"\x1f\x8b")):
        raise InputError("it is in Octave's binary or zipped format; save it with -v7 or -text")
    with _blaming("a damaged MAT-file"):
        found = {name: (size, file) for name, size, file in _numeric_variables(data)}
        if not found:
            raise InputError(
                "it holds no numeric variable; for a struct's fields, save with -struct"
            )
        if variable is None and MAT_MASK in found:
            variable = MAT_MASK
        vectors = [name for name, (size, _) in found.items() if size > 1] or list(found)
        if variable is not None and variable not in found:
            raise InputError(
                f"it holds {', '.join(vectors)}; name one of them with --frozen-variable"
            )
        names = [variable] if variable else vectors
        size = sum(found[name][0] for name in names)
        if len(names) > 1 and size > MOST_VALUES >> 2:
            raise InputError(f"it holds {', '.join(names)}; name one with --frozen-variable")
        _require_few(names[0], size)

        def load(name: str) -> Array:
            values = loadmat(io.BytesIO(found[name][1]), variable_names=[name])[name]
            try:
                return Array.shaped(values, name)
            except InputError as error:
                return Array(np.empty(0), name=name, damage=error)

        arrays = list(map(load, names))
        if variable == MAT_MASK and arrays[0].row_lengths is None:
            return Entries(arrays[0].values, form="info-mask")
        sizes = (load(name) for name in "NK" if name in found and found[name][0] == 1)
        return Document(arrays, constants={s.name: float(s.values[0]) for s in sizes if s.size})


def _numeric_variables(data: bytes) -> Iterator[tuple[str, int, bytes]]:
    """Yields each variable's name and size, and the bytes of a MAT-file that holds it."""
    from scipy.io import whosmat
    from scipy.io.matlab import matfile_version, varmats_from_mat

    files = [data]
    if matfile_version(io.BytesIO(data))[0] == 1:
        # SciPy cannot list a file that holds a string, table or datetime, so split it first.
        _require_few_variables(data)
        parts = varmats_from_mat(io.BytesIO(data))
        files = [file.getvalue() for name, file in parts if name]
    for file in files:
        try:
            listed = whosmat(io.BytesIO(file))
        except TypeError:  # It is one of those variables, which have no shape.
            continue
        for name, shape, kind in listed[:MOST_VARIABLES]:
            if kind not in _NOT_NUMBERS:
                yield name, math.prod(map(int, shape)), file


def _require_few_variables(data: bytes) -> None:
    offset = 128
    for _ in range(MOST_VARIABLES + 1):
        size = data[offset + 4 : offset + 8]
        offset += 8 + int.from_bytes(size, "little" if data[126:128] == b"IM" else "big")
        if offset >= len(data):
            return
    raise InputError(f"it has over {MOST_VARIABLES} variables, which is the limit")


def _require_few(name: str, count: int) -> None:
    if count > MOST_VALUES:
        raise InputError(f"{name} has {count} values, over the limit of {MOST_VALUES}")


@contextmanager
def _blaming(damage: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except Exception as error:  # NumPy's and SciPy's parsers raise many kinds.
        raise InputError(f"it is {damage}: {error}") from None
