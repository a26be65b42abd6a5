"""Frozen sets saved by NumPy and MATLAB. Nothing is ever unpickled."""

import io
import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..limits import MAX_N
from .entries import Entries, from_table, whole_numbers

MAT_MASK = "info_mask"
_MOST_VALUES = 1 << MAX_N
_NOT_NUMBERS = ("char", "cell", "struct", "object", "sparse", "function", "opaque", "unknown")


def read_npy(data: bytes) -> Entries:
    try:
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
        return _from_array(np.load(io.BytesIO(data), allow_pickle=False))
    except InputError:
        raise
    except Exception as error:  # NumPy's header parser raises many kinds.
        raise InputError(f"it is a damaged .npy file: {error}") from None


def read_mat(data: bytes, variable: str | None) -> Entries:
    from scipy.io import loadmat, whosmat

    if data.startswith(b"MATLAB 7.3"):
        raise InputError("it is a v7.3 MAT-file; save it with -v7")
    try:
        sizes = {
            name: math.prod(shape)
            for name, shape, kind in whosmat(io.BytesIO(data))
            if kind not in _NOT_NUMBERS
        }
        name = _choose(sizes, variable)
        if sizes[name] > _MOST_VALUES:
            raise InputError(f"{name} has {sizes[name]} values, over the limit of {_MOST_VALUES}")
        entries = _from_array(loadmat(io.BytesIO(data), variable_names=[name])[name])
    except InputError:
        raise
    except Exception as error:  # So does SciPy's.
        raise InputError(f"it is a damaged MAT-file: {error}") from None
    return replace(entries, form="info-mask") if name == MAT_MASK else entries


def _choose(sizes: dict[str, int], variable: str | None) -> str:
    vectors = [name for name, size in sizes.items() if size > 1] or list(sizes)
    if not vectors:
        raise InputError("it holds no numeric variable")
    if variable is None and (MAT_MASK in vectors or len(vectors) == 1):
        return MAT_MASK if MAT_MASK in vectors else vectors[0]
    if variable is None or variable not in sizes:
        raise InputError(f"it holds {', '.join(vectors)}; name one of them with --frozen-variable")
    return variable


def _from_array(array: NDArray) -> Entries:
    if array.dtype.kind not in "biuf":
        raise InputError(f"it holds {array.dtype} values, not real numbers")
    array = np.squeeze(array)
    if array.ndim <= 1:
        return whole_numbers(array.ravel())
    is_table = array.ndim == 2 and 2 in array.shape
    if is_table and (entries := from_table(array if array.shape[1] == 2 else array.T)):
        return entries
    raise InputError(f"its shape is {array.shape}; save a vector, or columns of rank and index")
