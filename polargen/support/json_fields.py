"""Stored JSON: reading its fields with checks, and writing it so that it reads well in a diff."""

import json
from typing import Any

Fields = dict[str, Any]


def typed(owner: Any, key: str, kind: Any) -> Any:
    require(isinstance(owner, dict) and isinstance(owner[key], kind), key)
    return owner[key]


def require(condition: bool, field: str) -> None:
    """A wrong value is a `ValueError` that names its field."""
    if not condition:
        raise ValueError(f"{field} is wrong")


def json_text(value: Any) -> str:
    """A line for each field, with lists of numbers on one line."""
    return _render(value, "\n") + "\n"


def _render(value: Any, newline: str) -> str:
    inner = newline + "  "
    if isinstance(value, dict) and value:
        rows = (f"{json.dumps(key)}: {_render(item, inner)}" for key, item in value.items())
        return "{" + inner + f",{inner}".join(rows) + newline + "}"
    if isinstance(value, list) and value and isinstance(value[0], dict):
        return (
            "[" + inner + f",{inner}".join(_render(item, inner) for item in value) + newline + "]"
        )
    return json.dumps(value, allow_nan=False)
