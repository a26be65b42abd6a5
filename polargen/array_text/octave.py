"""Octave's default `save` format, in which each variable has `# key: value` lines, then data."""

import math
import re
from itertools import islice
from typing import Literal

import numpy as np

from ..errors import InputError
from .arrays import MOST_VALUES, MOST_VARIABLES, Array, Document, NotANumberError
from .csv_tables import read_table
from .preprocess import TextFile

_VARIABLE = re.compile(r"^[#%] name: (.*+)\n[#%] type: (?:global )?(.*+)", re.MULTILINE)
_NUMERIC = re.compile(r"(?:bool |float |u?int\d++ )?(?:matrix|scalar)|bool|(?:double_)?range")


def is_octave(text: str) -> bool:
    return _VARIABLE.search(text[:2000].replace("\r\n", "\n")) is not None


def read_octave(text: str) -> Document:
    file = TextFile(text.replace("\r\n", "\n"), "", "")
    heads = list(islice(_VARIABLE.finditer(file.text), MOST_VARIABLES + 1))
    if len(heads) > MOST_VARIABLES:
        raise InputError(f"it has over {MOST_VARIABLES} variables, which is the limit")
    ends = [head.start() for head in heads[1:]] + [len(file.text)]
    arrays, constants, room = [], {}, MOST_VALUES
    for head, end in zip(heads, ends, strict=True):
        name, kind = head[1].strip(), head[2].strip()
        if not _NUMERIC.fullmatch(kind):
            continue
        line = file.line_at(head.start())
        try:
            array = _variable(name, kind, file.text[head.end() : end], line + 1, room)
        except InputError as error:
            array = Array.damaged(name, (end - head.end()) // 2, line, error)
        room -= len(array.values)
        if len(array.values) > 1 or array.damage:
            arrays.append(array)
        elif len(array.values):
            constants[name] = float(array.values[0])
    return Document(arrays, constants=constants)


def _variable(name: str, kind: str, text: str, line: int, room: int) -> Array:
    facts = dict(re.findall(r"^[#%] (rows|columns|ndims): (\d{1,9})$", text[:200], re.MULTILINE))
    data = re.compile(r"^ *+[^\s#%]", re.MULTILINE).search(text)
    values = np.empty(0)
    if data:
        (listed, *others) = read_table(TextFile(text, "", "", line), data.start())
        if isinstance(listed.list_error, NotANumberError):
            raise listed.list_error
        if others or listed.headings or listed.is_flag is not None:
            raise InputError(f"line {line - 1}: {name} holds words")
        values = listed.values
    shape = [int(facts.get(key, 1)) for key in ("rows", "columns")]
    order: Literal["C", "F"] = "C"
    if kind.endswith("range"):
        return Array(_range(values, name, room), name=name)
    if "ndims" in facts:
        count = min(int(facts["ndims"]), 32)
        shape = [int(size) if 0 <= size <= MOST_VALUES else -1 for size in values[:count]]
        values, order = values[count:], "F"
    if min(shape, default=-1) < 0 or math.prod(shape) != len(values):
        raise InputError(
            f"line {line - 1}: wrong length; {name} is declared as "
            f"{' by '.join(map(str, shape))}, but has {len(values)} entries"
        )
    return Array.shaped(values.reshape(shape, order=order) if len(values) else values, name)


def _range(values: np.ndarray, name: str, room: int) -> np.ndarray:
    if len(values) == 3 and np.isfinite(values).all() and values[2]:
        first, limit, step = map(float, values)
        if -1 <= (steps := (limit - first) / step) < room:
            return first + step * np.arange(math.floor(steps + 1e-9) + 1)
    raise InputError(f"{name} is not a range of up to {MOST_VALUES} values")
