"""Options that several commands share."""

import math
import re
from collections.abc import Callable
from decimal import Decimal
from pathlib import Path
from typing import Any

import click

from .. import limits
from ..rounding import PREFIXES, show_bit_rate

Decorator = Callable[[Any], Any]
PATH = click.Path(path_type=Path, readable=False)

json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
bundle_argument = click.argument("folder", metavar="DIR", type=PATH)
seed_option = click.option(
    "--seed", type=click.IntRange(0, 2**63 - 1), default=1, metavar="N", help="Default: 1."
)
size_option = click.option(
    "--size",
    "size_texts",
    multiple=True,
    metavar="LINK:A,E",
    help="For 5G NR cores, as uci:64,216. Repeatable.",
)


def together(*decorators: Decorator) -> Decorator:
    def apply(function: Any) -> Any:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return apply


def choice(flag: str, choices: tuple[str, ...], text: str) -> Decorator:
    """The first choice is the default."""
    return click.option(flag, type=click.Choice(choices), default=choices[0], help=text)


method_option = choice(
    "--method",
    limits.METHODS,
    "conditional draws only noise on which SC goes wrong, and so reaches any error rate. "
    "Default: plain.",
)


class _Masses(click.ParamType):
    name = "integer|auto"

    def convert(self, value: Any, param: Any, ctx: Any) -> Any:
        return value if value == "auto" else click.INT.convert(value, param, ctx)


class _Real(click.ParamType):
    name = "float"

    def convert(self, value: Any, param: Any, ctx: Any) -> float:
        if "," in str(value):
            self.fail(f"{str(value)[:40]!r} has a comma; use a decimal point", param, ctx)
        return click.FLOAT.convert(value, param, ctx)


REAL = _Real()


class _Rate(click.ParamType):
    """0.5, 1/2 or 50%."""

    name = "rate"

    def convert(self, value: Any, param: Any, ctx: Any) -> float:
        text = str(value).strip()
        top, slash, bottom = text.removesuffix("%").partition("/")
        try:
            return float(top) / (float(bottom) if slash else 1) / (100 if text.endswith("%") else 1)
        except (ValueError, ZeroDivisionError):
            comma = "has a comma" if "," in text else "is not a rate"
            self.fail(f"{text[:40]!r} {comma}; write it as 0.5, 1/2 or 50%", param, ctx)


class _BitRate(click.ParamType):
    """1G, 250M, 2.5 Gb/s or 1e9."""

    name = "rate"
    _FORM = re.compile(
        r"((?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d{1,3})?) ?([kmgtKMGT]?)(?:b|bits?)?(?:/s|ps)?", re.ASCII
    )

    def convert(self, value: Any, param: Any, ctx: Any) -> int:
        text = str(value).strip()
        if not (found := self._FORM.fullmatch(text.replace("_", "")[:100])):
            problem = "has a comma" if "," in text else "is not a rate in bits a second"
            self.fail(f"{text[:40]!r} {problem}; write it as 1G, 250M or 1e9", param, ctx)
        power = [prefix.lower() for prefix in PREFIXES].index(found[2].lower())
        rate = Decimal(found[1]).scaleb(3 * power)
        if not 1 <= rate <= limits.MAX_THROUGHPUT:
            most = show_bit_rate(limits.MAX_THROUGHPUT)
            self.fail(f"{text[:40]!r} is not from 1 b/s to {most}", param, ctx)
        return math.ceil(rate)


BIT_RATE = _BitRate()

code_options = together(
    click.option(
        "--n", type=int, help="The code has 2^n bits, before any rate matching. Cores go up to 20."
    ),
    click.option(
        "--length", type=int, metavar="E", help="Bits sent for a frame, any number. Default: 2^n."
    ),
    choice(
        "--rate-matching",
        ("auto", *limits.RATE_MATCHINGS),
        "How to reach that length. auto takes the best bound.",
    ),
    click.option(
        "--crc",
        metavar="CRC",
        help=f"Append {', '.join(limits.CRCS)}, or a polynomial with its top term, as 0x11021.",
    ),
    click.option("--rate", type=_Rate(), help="K over the length, as 0.5, 1/2 or 50%."),
    click.option("--k", type=int, help="Message bits, without the CRC, in place of --rate."),
    click.option(
        "--channel",
        default="bsc",
        metavar="SPEC",
        help="bsc:0.05, bec:0.3, awgn:sigma=0.8, awgn:ebn0=2, awgn:esn0=-1 or bms:FILE. "
        "A bare family leaves the noise open. Default: bsc.",
    ),
    click.option(
        "--budget", type=REAL, help=f"The most the bound may be. Default: {limits.DEFAULT_BUDGET}."
    ),
    click.option(
        "--masses",
        type=_Masses(),
        default=limits.DEFAULT_MASSES,
        help=f"Masses for each bit channel, 2 to {limits.MAX_MASSES}; more give tighter bounds. "
        f"auto refines until every index is decided. Default: {limits.DEFAULT_MASSES}.",
    ),
    choice(
        "--metric",
        (*limits.METRICS, limits.DECODER_METRIC),
        "What the budget applies to: a sum for ideal SC, or, in build, the emitted decoder.",
    ),
    choice("--degrade", limits.DEGRADERS, "The quantiser for the upper bounds."),
    choice("--cost", limits.COSTS, "What the quantisers try to keep."),
    click.option("--plain/--no-plain", help="The paper's algorithms, with no tightening."),
    click.option(
        "--shortcut", type=REAL, metavar="Z", help="Treat channels better than Z as erasure ones."
    ),
    click.option(
        "--frozen-file", type=PATH, metavar="FILE", help="Use your own frozen set or order."
    ),
    click.option(
        "--frozen-as",
        type=click.Choice(limits.FROZEN_FORMS),
        metavar="FORM",
        help=f"What FILE holds, if that is ambiguous: {', '.join(limits.FROZEN_FORMS)}.",
    ),
    click.option(
        "--frozen-base", type=click.IntRange(0, 1), metavar="0|1", help="Its first index."
    ),
    click.option(
        "--frozen-bit-reversed/--no-frozen-bit-reversed", help="Its indices are bit-reversed."
    ),
    click.option(
        "--frozen-descending/--no-frozen-descending",
        default=None,
        help="Its mask is written from index N-1, or from 0. Default: as it declares.",
    ),
    click.option(
        "--frozen-variable", metavar="NAME", help="Its array or column, if it has several."
    ),
)
