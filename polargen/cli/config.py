"""--config: a TOML file of option values, which flags override."""

import difflib
import os
import re
import tomllib
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from ..errors import InputError
from ..support.text_files import read_text
from .options import PATH

_MAX_BYTES = 1 << 20
_NOT_FOR_FILES = ("config", "as_json", "check")


def _load(context: click.Context, _: click.Parameter, path: Path | None) -> None:
    if path is None or context.resilient_parsing:
        return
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
    known = {p.name: p for p in context.command.params if p.name and p.name not in _NOT_FOR_FILES}
    values = {}
    for key, value in table.items():
        name = key.replace("-", "_")
        if name not in known:
            near = difflib.get_close_matches(name, known, n=1)
            advice = (
                f"did you mean {near[0].replace('_', '-')}?" if near else "keys are option names"
            )
            raise InputError(f"{path} has the unknown key {key!r}; {advice}")
        if name in values:
            raise InputError(f"{path} gives {key} twice")
        values[name] = _checked(context, known[name], value, path)
    context.default_map = values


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


def _checked(context: click.Context, option: click.Parameter, value: Any, path: Path) -> Any:
    is_flag = isinstance(option, click.Option) and option.is_flag
    if option.metavar == "LINKS" and isinstance(value, list):
        value = ",".join(map(str, value))
    if isinstance(value, bool) != is_flag or not isinstance(value, str | int | float):
        due = "true or false" if is_flag else "a number or a string"
        raise InputError(f"{path}: {option.name} must be {due}, not {value!r}")
    if "\0" in str(value):
        raise InputError(f"{path}: {option.name} holds a null character")
    # Paths are relative to the file, so that it works from any folder.
    if option.type is PATH:
        return path.parent / os.path.expanduser(str(value))
    if option.name == "crc" and isinstance(value, int):  # TOML reads 0x11021 as a number.
        return hex(value)
    if option.name == "channel" and str(value).lower().startswith("bms:"):
        return f"bms:{path.parent / os.path.expanduser(str(value)[4:])}"
    try:
        # As text, or click would cut 10.5 down to 10.
        return value if is_flag else option.type.convert(str(value), option, context)
    except click.BadParameter as error:
        raise InputError(f"{path}: {option.name}: {error.message}") from None


config_option = click.option(
    "--config",
    type=PATH,
    metavar="FILE.toml",
    is_eager=True,
    expose_value=False,
    callback=_load,
    help="Read options from a file; flags override it.",
)


def prefer_flags(options: dict[str, Any]) -> None:
    """--rate and --k say one thing, so either flag overrides both keys."""
    source = click.get_current_context().get_parameter_source
    for given, other in (("rate", "k"), ("k", "rate")):
        if (source(given), source(other)) == (
            ParameterSource.COMMANDLINE,
            ParameterSource.DEFAULT_MAP,
        ):
            options[other] = None
