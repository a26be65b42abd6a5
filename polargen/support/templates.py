"""Rendering the files in templates/."""

import textwrap
from functools import cache
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from ..rounding import show_bit_rate, show_bounds, show_lower, show_upper
from .resources import TEMPLATES


def render(template: str, folder: str, names: dict[str, Any]) -> str:
    """The template in that folder, or else the shared one of that name."""
    choices = [f"{folder}/{template}.j2", f"{template}.j2"]
    return _environment().select_template(choices).render(names)


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=FileSystemLoader(TEMPLATES),
        undefined=StrictUndefined,
        autoescape=lambda name: name is not None and name.endswith((".html.j2", ".svg.j2")),
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters.update(
        at_most=show_upper, at_least=show_lower, fill=_fill, bit_rate=show_bit_rate
    )
    environment.globals.update(show_bounds=show_bounds)
    return environment


def _fill(text: str, prefix: str = "", width: int = 100) -> str:
    """One paragraph, with `prefix` before each line."""
    return textwrap.fill(
        " ".join(text.split()),
        width,
        initial_indent=prefix,
        subsequent_indent=prefix,
        break_long_words=False,
        break_on_hyphens=False,
    )
