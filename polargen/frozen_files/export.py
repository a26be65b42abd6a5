"""Saving a code for other tools, in the format that a file's extension names."""

import io
import math
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..codes.polar import PolarCode
from ..construction import Construction
from ..construction.result import format_for
from ..errors import InputError
from ..support.json_fields import json_text
from ..support.text_files import replacing
from .formats import CSV_HEADER, MAT_MASK

_Chunks = Iterable[str | bytes]
_CHUNK = 1 << 16


def check_export_path(path: Path) -> None:
    if path.suffix.lower() not in _WRITERS:
        raise InputError(f"cannot tell the format of {path}; end it in {', '.join(_WRITERS)}")


def export(construction: Construction, path: Path) -> None:
    check_export_path(path)
    with replacing(path) as scratch, scratch.open("wb") as file:
        for chunk in _WRITERS[path.suffix.lower()](construction):
            file.write(chunk.encode() if isinstance(chunk, str) else chunk)


def chain_flags(code: PolarCode) -> str:
    """The flags that restore a CRC and rate matching, which only the JSON format records."""
    options = {"n": code.n, "k": code.k, **code.options} if code.options else {}
    return " ".join(f"--{name.replace('_', '-')} {value}" for name, value in options.items())


def _joined(values: NDArray, separator: str) -> Iterator[str]:
    """Joins the values a piece at a time, since a long code's text would not fit in memory."""
    for start in range(0, len(values), _CHUNK):
        piece = separator.join(map(str, values[start : start + _CHUNK].tolist()))
        yield separator + piece if start else piece


def _title(construction: Construction) -> str:
    code = construction.code
    use = f", as the mother code of {chain_flags(code)}" if code.options else ""
    sizes = f"({code.size}, {code.payload_bits})"
    return f"{sizes} polar code for {construction.channel_text}{use}, by polargen"


def _json(construction: Construction) -> _Chunks:
    version = max(format_for(construction.code), construction.channel.first_format)
    fields = {"format": version, **construction.to_json()}
    fields.pop("info", None)
    yield json_text(fields).removesuffix("\n}\n") + ',\n  "info": ['
    yield from _joined(construction.code.info, ", ")
    yield "]\n}\n"


def _pc(construction: Construction) -> _Chunks:
    """The information set comes first, even if it is the user's and the bounds prefer another."""
    code, channel = construction.code, construction.channel
    barred = np.ones(code.size, dtype=np.bool_)
    barred[code.matching.usable] = False
    keys = construction.log_upper, barred, ~code.mask
    backwards = np.lexsort([key[::-1] for key in keys])
    yield f"{code.size}\n{channel.family}\n{channel.parameter or '*'}\n"
    yield from _joined(code.size - 1 - backwards, " ")
    yield "\n"


def _npy(construction: Construction) -> _Chunks:
    buffer = io.BytesIO()
    np.save(buffer, construction.code.mask)
    yield buffer.getvalue()


def _mat(construction: Construction) -> _Chunks:
    from scipy.io import savemat

    code, buffer = construction.code, io.BytesIO()
    savemat(buffer, {MAT_MASK: code.mask, "N": float(code.size), "K": float(code.payload_bits)})
    # SciPy's header holds the time, so it is replaced to keep the file reproducible.
    yield b"MATLAB 5.0 MAT-file, by polargen".ljust(116) + buffer.getvalue()[116:]


def _csv(construction: Construction) -> _Chunks:
    yield ",".join(CSV_HEADER) + "\n"
    columns = construction.code.mask, construction.log_lower, construction.log_upper
    ten = math.log(10)
    for start in range(0, construction.code.size, _CHUNK):
        rows = zip(*(column[start : start + _CHUNK].tolist() for column in columns), strict=True)
        yield "".join(
            f"{index},{used:d},{lower / ten!r},{upper / ten!r}\n"
            for index, (used, lower, upper) in enumerate(rows, start)
        )


def _mem(construction: Construction) -> _Chunks:
    yield f"// {_title(construction)}. For $readmemb: address = index, 1 = information.\n"
    yield from _joined(construction.code.mask.view(np.uint8), "\n")
    yield "\n"


def _coe(construction: Construction) -> _Chunks:
    yield "; Polar code by polargen. Address = index, and a set bit is information.\n"
    yield "memory_initialization_radix=2;\nmemory_initialization_vector=\n"
    yield from _joined(construction.code.mask.view(np.uint8), ",\n")
    yield ";\n"


def _header(construction: Construction) -> _Chunks:
    code = construction.code
    name = f"polar_{code.size}_{code.payload_bits}"
    macro = name.upper()
    yield (
        f"/* {_title(construction)}. Indices are 0-based, in natural order. */\n"
        f"#ifndef {macro}_H\n#define {macro}_H\n\n#include <stdint.h>\n\n"
        f"#define {macro}_N {code.size}\n#define {macro}_K {code.payload_bits}\n\n"
        f"static const uint32_t {name}_info[{macro}_K] = {{\n"
    )
    for start in range(0, code.payload_bits, 10):
        yield "    " + ", ".join(map(str, code.info[start : start + 10].tolist())) + ",\n"
    yield "};\n\n#endif\n"


_WRITERS: dict[str, Callable[[Construction], _Chunks]] = {
    ".json": _json,
    ".pc": _pc,
    ".npy": _npy,
    ".mat": _mat,
    ".csv": _csv,
    ".mem": _mem,
    ".coe": _coe,
    ".h": _header,
}
