"""Reading a TOML file, with advice on the usual slips."""

import re
import tomllib
from pathlib import Path
from typing import Any

from ..errors import InputError
from .text_files import read_text

_MAX_BYTES = 1 << 20


def read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path, _MAX_BYTES)
    try:
        table = tomllib.loads(text)
        is_too_long = any(len(str(value)) > 40 and type(value) is int for value in table.values())
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}{_hint(text, str(error))}") from None
    except ValueError:  # Python converts no more than some thousands of digits.
        is_too_long = True
    if is_too_long:
        raise InputError(f"{path} holds a number that is far too long")
    return table


def _hint(text: str, error: str) -> str:
    """For a value that is written as it would be after a flag."""
    place = re.search(r"at line (\d+)", error)
    line = text.split("\n")[int(place[1]) - 1 if place else -1]
    found = re.fullmatch(r"[\w\s-]+=\s*([\w.,/%:=-]{1,40})\s*(?:#.*)?", line[:200])
    if found is None or not error.startswith(("Expected newline", "Invalid value")):
        return ""
    if found[1].lower() in ("true", "false"):
        return f"; write {found[1].lower()}"
    if re.search(r"\d,\d", found[1]):
        return f"; {found[1]} has a comma, where a number has a decimal point"
    return f'; write {found[1]} in quotes, as "{found[1]}"'
