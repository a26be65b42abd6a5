"""The options of `build` and `construct`: each one's type, its default, and how it is read.

Flags, config files and the keywords of `polargen.build` are all read here, so they cannot drift
apart. Nothing heavy is imported, so that `--help` is quick.
"""

# ruff: noqa: RUF009

import difflib
import math
import os
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, fields
from decimal import Decimal
from numbers import Integral
from pathlib import Path
from typing import Any, Literal, Self

from . import limits
from .errors import InputError
from .rounding import PREFIXES, show_bit_rate

# From an option's text to its value. It raises a ValueError that says what is wrong with the text.
Parser = Callable[[str], Any]
_BIT_RATE = re.compile(
    r"((?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d{1,3})?) ?([kmgtKMGT]?)(?:b|bits?)?(?:/s|ps)?", re.ASCII
)


class OneOf(tuple[str, ...]):
    def __call__(self, text: str) -> str:
        if text not in self:
            raise ValueError(f"{text!r} is not one of {', '.join(map(repr, self))}.")
        return text


def _number(kind: Parser, name: str, text: str) -> Any:
    try:
        return kind(text)
    except ValueError:
        raise ValueError(f"{text!r} is not a valid {name}.") from None


def integer(text: str) -> int:
    return _number(int, "integer", text)


def real(text: str) -> float:
    if "," in text:
        raise ValueError(f"{text[:40]!r} has a comma; use a decimal point")
    return _number(float, "float", text)


def _first_index(text: str) -> int:
    if (index := _number(int, "integer range", text)) not in (0, 1):
        raise ValueError(f"{index} is not in the range 0<=x<=1.")
    return index


def _masses(text: str) -> int | str:
    return text if text == "auto" else integer(text)


def _code_rate(text: str) -> float:
    """0.5, 1/2 or 50%."""
    text = text.strip()
    top, slash, bottom = text.removesuffix("%").partition("/")
    try:
        return float(top) / (float(bottom) if slash else 1) / (100 if text.endswith("%") else 1)
    except (ValueError, ZeroDivisionError):
        problem = "has a comma" if "," in text else "is not a rate"
        raise ValueError(f"{text[:40]!r} {problem}; write it as 0.5, 1/2 or 50%") from None


def _code_rates(text: str) -> tuple[float, ...]:
    if not text.strip(", "):
        raise ValueError("the list is empty; give rates as 1/4,1/2,3/4")
    return tuple(map(_code_rate, text.split(",")))


def _share_of_ones(text: str) -> float:
    text = text.strip()
    share = real(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    if not 0 < share < 1:
        raise ValueError(f"{text[:40]!r} is no share of ones; write it as 0.48 or 48%")
    return share


def _bit_rate(text: str) -> int:
    """1G, 250M, 2.5 Gb/s or 1e9."""
    text = text.strip()
    if not (found := _BIT_RATE.fullmatch(text.replace("_", "")[:100])):
        problem = "has a comma" if "," in text else "is not a rate in bits a second"
        raise ValueError(f"{text[:40]!r} {problem}; write it as 1G, 250M or 1e9")
    power = [prefix.lower() for prefix in PREFIXES].index(found[2].lower())
    rate = Decimal(found[1]).scaleb(3 * power)
    if not 1 <= rate <= limits.MAX_THROUGHPUT:
        most = show_bit_rate(limits.MAX_THROUGHPUT)
        raise ValueError(f"{text[:40]!r} is not from 1 b/s to {most}")
    return math.ceil(rate)


def _option(parse: Parser, default: object = None, *, is_several: bool = False) -> Any:
    """If `is_several`, a config file or a Python caller may give a list in place of commas."""
    return field(default=default, metadata={"parse": parse, "is_several": is_several})


def _choice(*choices: str) -> Any:
    return _option(OneOf(choices), choices[0])


@dataclass(frozen=True)
class CodeOptions:
    """Those that choose the information bits."""

    n: int | None = _option(integer)
    length: int | None = _option(integer)
    rate_matching: str = _choice("auto", *limits.RATE_MATCHINGS)
    crc: str | None = _option(str)
    rate: float | None = _option(_code_rate)
    k: int | None = _option(integer)
    channel: Any = _option(str, "bsc")  # Text, or a `Channel` from a Python caller.
    budget: float | None = _option(real)
    masses: int | Literal["auto"] = _option(_masses, limits.DEFAULT_MASSES)
    metric: str = _choice(*limits.METRICS, limits.DECODER_METRIC)
    degrade: str = _choice(*limits.DEGRADERS)
    cost: str = _choice(*limits.COSTS)
    plain: bool = _option(bool, False)
    shortcut: float | None = _option(real)
    frozen_file: Path | None = _option(Path)
    frozen_as: str | None = _option(OneOf(limits.FROZEN_FORMS))
    frozen_base: int | None = _option(_first_index)
    frozen_bit_reversed: bool = _option(bool, False)
    frozen_descending: bool | None = _option(bool)
    frozen_variable: str | None = _option(str)
    bit_reversed: bool | None = _option(bool)


@dataclass(frozen=True)
class CoreOptions:
    """Those that shape the cores. None leaves a value for the build to choose."""

    name: str | None = _option(str)
    target: str = _choice(*limits.TARGETS)
    arch: str = _choice(*limits.ARCHITECTURES)
    lanes: int | None = _option(integer)
    clock_mhz: float = _option(real, limits.DEFAULT_CLOCK_MHZ)
    list: int = _option(integer, 1)
    path_metric_bits: int | None = _option(integer)
    keep_sc_path: bool | None = _option(bool)
    retries: int = _option(integer, 0)
    max_latency: int | None = _option(integer)
    llrs_per_beat: int | None = _option(integer)
    message_bits_per_beat: int | None = _option(integer)
    code_bits_per_beat: int | None = _option(integer)
    hard_input: bool = _option(bool, False)
    systematic: bool = _option(bool, False)
    llr_bits: int | None = _option(integer)
    internal_bits: int | None = _option(integer)
    llr_scale: float | None = _option(real)
    tag_bits: int | None = _option(integer)
    status: bool | None = _option(bool)
    axi_lite: bool = _option(bool, False)

    @property
    def has_status(self) -> bool:
        return bool(self.status or self.axi_lite)


@dataclass(frozen=True)
class BuildOptions(CoreOptions, CodeOptions):
    throughput: int | None = _option(_bit_rate)
    rates: tuple[float, ...] | None = _option(_code_rates, is_several=True)
    codes: tuple[Mapping[str, Any], ...] | None = None  # Each code's own options. It has no flag.
    nr: str | None = _option(str, is_several=True)
    encoder_links: str | None = _option(str, is_several=True)
    decoder_links: str | None = _option(str, is_several=True)
    rntis: int | None = _option(integer)
    helper_data: bool = _option(bool, False)
    bias: float | None = _option(_share_of_ones)
    out: Path | None = _option(Path)
    check: bool = _option(bool, False)
    config: Path | None = _option(Path)
    given: frozenset[str] = frozenset()  # The names of those that the user set.

    @classmethod
    def of(cls, values: Mapping[str, Any]) -> Self:
        """From the values that were given, on top of the config file if they name one."""
        from_file = _read_config(values["config"]) if "config" in values else {}
        merged = _overridden(from_file, values)
        if merged.get("codes") and "codes" not in values:
            own = {name: values[name] for name in _OF_EACH_CODE if name in values}
            merged["codes"] = tuple(_overridden(table, own) for table in merged["codes"])
        return cls(**merged, given=frozenset(merged))


OPTIONS = {each.name: each for each in fields(BuildOptions) if each.metadata}
PORT_WIDTHS = ("llrs_per_beat", "message_bits_per_beat", "code_bits_per_beat")
SIDE_PORTS = ("tag_bits", "status", "axi_lite")
_OF_EACH_CODE = ["n", "length", "rate_matching", "rate", "k", "channel", "budget"]
_OF_EACH_CODE += [name for name in OPTIONS if name.startswith("frozen_")]


def _overridden(table: Mapping[str, Any], flags: Mapping[str, Any]) -> dict[str, Any]:
    """A rate and k say one thing, so a flag for either overrides both."""
    dropped = {"rate", "k"} if flags.keys() & {"rate", "k", "rates"} else set()
    return {name: table[name] for name in table if name not in dropped} | dict(flags)


def names_of(*groups: type) -> frozenset[str]:
    return frozenset(each.name for group in groups for each in fields(group))


def flag_of(name: str) -> str:
    return "[[codes]]" if name == "codes" else "--" + name.replace("_", "-")


def parser_of(name: str) -> Parser:
    return OPTIONS[name].metadata["parse"]


def parse_keyword(name: str, value: Any) -> Any:
    """An argument of `polargen.build`. It may be a value, or text as after a flag."""
    if name == "codes":
        return value if value is None else _code_tables(value, "codes", parse_keyword)
    if name not in OPTIONS:
        near = _nearest(name, OPTIONS)
        raise InputError(f"build has no option {name!r}" + f"; did you mean {near}?" * bool(near))
    if value is None or (name == "channel" and hasattr(value, "mixture")):  # That is a `Channel`.
        return value
    if parser_of(name) is bool:
        if type(value).__name__ != "bool":  # NumPy's has the same name.
            raise InputError(f"{name} must be True or False, not {value!r}")
        return bool(value)
    try:
        return parser_of(name)(_as_text(name, value))
    except ValueError as error:
        raise InputError(f"Invalid value for '{flag_of(name)}': {error}") from None


def _as_text(name: str, value: Any) -> str:
    """Parsers take text, so that 10.5 is refused as an integer, and not cut down to 10."""
    if OPTIONS[name].metadata["is_several"] and isinstance(value, list | tuple | set):
        return ",".join(map(str, value))
    if name == "crc" and isinstance(value, Integral):
        return hex(int(value))
    return f"{os.fspath(value) if isinstance(value, os.PathLike) else value}"


def _nearest(name: str, known: Iterable[str]) -> str | None:
    return next(iter(difflib.get_close_matches(name, list(known), n=1)), None)


def _read_config(path: Path) -> dict[str, Any]:
    from .support.toml_files import read_toml

    def parse(name: str, value: Any) -> Any:
        if name == "codes":
            return _code_tables(value, f"{path}: [[codes]]", parse)
        return _parse_key(name, value, path)

    known = [name for name in (*OPTIONS, "codes") if name not in ("config", "check")]
    return _parsed_table(read_toml(path), str(path), known, parse)


def _parsed_table(
    table: Mapping[str, Any], where: str, known: list[str], parse: Callable[[str, Any], Any]
) -> dict[str, Any]:
    values = {}
    for key, value in table.items():
        name = str(key).replace("-", "_")
        if name in OPTIONS and known is _OF_EACH_CODE and name not in known:
            raise InputError(f"{where} has {key}, which all codes share; give it once, above them")
        if name not in known:
            near = _nearest(name, known)
            advice = f"did you mean {near.replace('_', '-')}?" if near else "keys are option names"
            raise InputError(f"{where} has the unknown key {key!r}; {advice}")
        if name in values:
            raise InputError(f"{where} gives {key} twice")
        values[name] = parse(name, value)
    return values


def _code_tables(
    tables: Any, where: str, parse: Callable[[str, Any], Any]
) -> tuple[dict[str, Any], ...]:
    if not isinstance(tables, list | tuple) or not all(isinstance(t, Mapping) for t in tables):
        raise InputError(f"{where} must be a list of tables, one for each code")
    if not tables:
        raise InputError(f"{where} is empty; give at least one code")

    def parsed(number: int, table: Mapping[str, Any]) -> dict[str, Any]:
        given = {key: value for key, value in table.items() if value is not None}
        try:
            return _parsed_table(given, "its table", _OF_EACH_CODE, parse)
        except InputError as error:
            raise InputError(f"code {number}: {error}") from None

    return tuple(parsed(*each) for each in enumerate(tables))


def _parse_key(name: str, value: Any, config: Path) -> Any:
    parse = parser_of(name)
    if OPTIONS[name].metadata["is_several"] and isinstance(value, list):
        value = _as_text(name, value)
    if isinstance(value, bool) != (parse is bool) or not isinstance(value, str | int | float):
        due = "true or false" if parse is bool else "a number or a string"
        raise InputError(f"{config}: {name} must be {due}, not {value!r}")
    if "\0" in (text := _as_text(name, value)):
        raise InputError(f"{config}: {name} holds a null character")
    # Paths are relative to the file, so that it works from any folder.
    if parse is Path:
        return config.parent / os.path.expanduser(text)
    if name == "channel" and text.lower().startswith("bms:"):
        return f"bms:{config.parent / os.path.expanduser(text[4:])}"
    try:
        return value if parse is bool else parse(text)
    except ValueError as error:
        raise InputError(f"{config}: {name}: {error}") from None
