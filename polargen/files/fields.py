"""Taking checked values from stored JSON. A wrong one is a `ValueError` that names its field."""

from typing import Any

Fields = dict[str, Any]


def typed(owner: Any, key: str, kind: Any) -> Any:
    require(isinstance(owner, dict) and isinstance(owner[key], kind), key)
    return owner[key]


def require(condition: bool, field: str) -> None:
    if not condition:
        raise ValueError(f"{field} is wrong")
