"""JSON that reads well in a diff: a line for each field, and lists of numbers on one line."""

import json
from typing import Any


def json_text(value: Any) -> str:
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
