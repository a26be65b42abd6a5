"""Frozen sets saved by NumPy and MATLAB. Nothing is ever unpickled."""

import io
import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from ..array_text.arrays import MOST_VALUES, MOST_VARIABLES, Array, Document
from ..errors import InputError
from .entries import Entries

MAT_MASK = "info_mask"
_NOT_NUMBERS = ("char", "cell", "struct", "object", "sparse", "function", "opaque", "unknown")


def read_npy(data: bytes) -> Document:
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


def is_mat(data: bytes, suffix: str) -> bool:
    """Octave, and MATLAB with -ascii, save text under this suffix too."""
    if data[126:128] in (b"IM", b"MI") and data.startswith(b"MATLAB"):
        return True
    is_utf16 = data.startswith((b"\xff\xfe", b"\xfe\xff"))
    return suffix == ".mat" and not is_utf16 and (0 in data[:1000] or data.startswith(b"MATLAB"))


def read_mat(data: bytes, variable: str | None) -> Document | Entries:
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
    """Each one's name and size, and a file that holds it."""
    from scipy.io import whosmat
    from scipy.io.matlab import matfile_version, varmats_from_mat

    files = [data]
    if matfile_version(io.BytesIO(data))[0] == 1:
        # SciPy cannot list a file that holds a string, table or datetime, so each goes alone.
        _require_few_variables(data)
        parts = varmats_from_mat(io.BytesIO(data))
        files = [file.getvalue() for name, file in parts if name]
    for file in files:
        try:
            listed = whosmat(io.BytesIO(file))
        except TypeError:  # Such a variable has no shape.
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
