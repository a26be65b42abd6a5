"""Reading a channel from `--channel` text."""

import math
import os
import re
from pathlib import Path

from ..errors import InputError
from . import FAMILIES, Bms, Channel, ChannelFamily, Gaussian

MAX_RANGE_POINTS = 200
_RANGE_POINTS = 6
_RANGE = r"((?i:bsc:|bec:|(?!bms:)\w+:\w+=))([^:]+?)\.\.([^:]+)(?::(.*))?"
_FORMS = "bsc:0.05, bec:0.3, awgn:sigma=0.8, awgn:ebn0=2, 16qam:esn0=9 or bms:FILE"


def parse_channel(spec: str | Channel, rate: float | None = None) -> Channel | ChannelFamily:
    """The channel that `spec` names, or its family if the noise level is left open."""
    if isinstance(spec, Channel):
        return spec
    name, colon, value = str(spec).partition(":")
    name = name.strip().lower()
    if name == Bms.family and value:
        from .table_file import read_channel_file  # Its patterns take a while to compile.

        return read_channel_file(Path(os.path.expanduser(value)))
    if name not in FAMILIES:
        raise InputError(
            f"cannot read the channel {spec!r}; write one like {_FORMS}. "
            f"The families are {', '.join(FAMILIES)} and bms"
        )
    family = FAMILIES[name]
    if not colon:
        return family
    if not issubclass(family, Gaussian):
        return family(_number(value, spec))
    unit, _, value = value.lower().partition("=")
    if unit not in ("sigma", "ebn0", "esn0"):
        raise InputError(
            f"say what {spec!r} measures: {name}:sigma=0.8, {name}:ebn0=2 or {name}:esn0=-1"
        )
    if unit == "sigma":
        return family(_number(value, spec))
    decibels = _number(value.removesuffix("db"), spec)
    if abs(decibels) > 50:
        raise InputError(f"{unit} must be from -50 to 50 dB, not {decibels:g}")
    energy = 10 ** (decibels / 10)
    if unit == "ebn0":
        if rate is None:
            raise InputError(f"{name}:ebn0 depends on the rate; give a rate, or use {name}:esn0")
        energy *= rate * family.bits_per_symbol
    return family(math.sqrt(0.5 / energy))


def parse_known_channel(spec: str | Channel, rate: float) -> Channel:
    channel = parse_channel(spec, rate)
    if not isinstance(channel, Channel):
        raise InputError(f"the channel {spec!r} needs a noise level here; write one like {_FORMS}")
    return channel


def parse_channel_range(spec: str, rate: float) -> list[Channel]:
    """One channel, or those of a range such as bsc:0.05..0.08 or awgn:ebn0=1..3:0.5."""
    found = re.fullmatch(_RANGE, spec.strip())
    if found is None:
        if spec.count(":") > 1 and not spec.lower().startswith("bms:"):
            raise InputError(
                f"write the range {spec!r} as FIRST..LAST:STEP, like bsc:0.05..0.08:0.01"
            )
        return [parse_known_channel(spec, rate)]
    first, last = _number(found[2], spec), _number(found[3], spec)
    span = abs(last - first)
    step = _number(found[4], spec) if found[4] is not None else span / (_RANGE_POINTS - 1) or 1
    if step <= 0 or span / step >= MAX_RANGE_POINTS:
        raise InputError(
            f"the step in {spec!r} must be positive and give at most {MAX_RANGE_POINTS} points"
        )
    levels = (
        first + math.copysign(i * step, last - first) for i in range(int(span / step + 1e-9) + 1)
    )
    return [parse_known_channel(f"{found[1]}{round(level, 14):.10g}", rate) for level in levels]


def _number(text: str, spec: str) -> float:
    try:
        number = float(text)
    except ValueError:
        number = math.nan
    if "," in text:
        raise InputError(
            f"{text!r} in the channel {spec!r} has a comma; write one number, with a decimal "
            "point, as in bsc:0.05"
        )
    if not math.isfinite(number):
        raise InputError(f"{text!r} in the channel {spec!r} is not a finite number")
    return number
