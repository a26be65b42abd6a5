"""Options that several commands share."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from .. import limits
from ..options import OPTIONS, OneOf, Parser, flag_of, parser_of, real

Decorator = Callable[[Any], Any]
PATH = click.Path(path_type=Path, readable=False)


class _Parsed(click.ParamType):
    def __init__(self, parse: Parser) -> None:
        self._parse = parse
        self.name = {real: "float", str: "text"}.get(parse, "integer")

    def convert(self, value: Any, param: Any, ctx: Any) -> Any:
        try:
            return self._parse(str(value))
        except ValueError as error:
            self.fail(str(error), param, ctx)


def _count(text: str) -> int:
    """A positive whole number, which may be written as 1e9."""
    if "," in text:
        raise ValueError(f"{text!r} has a comma; write it as 1000000 or 1e6.")
    if not (1 <= (number := real(text)) <= 1e15 and number.is_integer()):
        raise ValueError(f"{text} is not a whole number from 1 to 1e15.")
    return int(number)


COUNT = _Parsed(_count)


def option(name: str, text: str, metavar: str | None = None) -> Decorator:
    """The flag for one of the library's options, which has its type and its default there."""
    flag, parse, default = flag_of(name), parser_of(name), OPTIONS[name].default
    if parse is bool:
        return click.option(f"{flag}/--no-{flag[2:]}", default=default, help=text)
    kind = click.Choice(parse) if isinstance(parse, OneOf) else _Parsed(parse)
    return click.option(
        flag, type=PATH if parse is Path else kind, default=default, metavar=metavar, help=text
    )


json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
bundle_argument = click.argument("folder", metavar="DIR", type=PATH)
seed_option = click.option(
    "--seed", type=click.IntRange(0, 2**63 - 1), default=1, metavar="N", help="Default: 1."
)
size_option = click.option(
    "--size",
    "sizes",
    multiple=True,
    metavar="LINK:A,E",
    help="For 5G NR cores, as uci:64,216. Repeatable.",
)
code_option = click.option(
    "--code",
    "codes",
    type=click.IntRange(0),
    multiple=True,
    metavar="I",
    help="For cores with several codes: one of them, from 0. Repeatable. Default: all.",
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


order_option = option(
    "bit_reversed",
    "Send code bits in Arikan's original order. Default: only beyond QPSK, if that is better.",
)

code_options = together(
    option("n", "The code has 2^n bits, before any rate matching. Cores go up to 20."),
    option(
        "length",
        "Bits sent for a frame, any number. Default: 2^n, or else the fewest that meet --budget.",
        "E",
    ),
    option("rate_matching", "How to reach that length. auto takes the best bound."),
    option(
        "crc",
        f"Append {', '.join(limits.CRCS)}, or a polynomial with its top term, as 0x11021.",
        "CRC",
    ),
    option("rate", "K over the length, as 0.5, 1/2 or 50%.", "RATE"),
    option("k", "Message bits, without the CRC, in place of --rate."),
    option(
        "channel",
        "bsc:0.05, bec:0.3, awgn:sigma=0.8, awgn:ebn0=2, awgn:esn0=-1 or bms:FILE; or in place of "
        "awgn, which is BPSK: qpsk, 8psk, 16qam, 64qam, 256qam or rayleigh. "
        "A bare family leaves the noise open. Default: bsc.",
        "SPEC",
    ),
    option("budget", f"The most the bound may be. Default: {limits.DEFAULT_BUDGET}."),
    option(
        "masses",
        f"Masses for each bit channel, 2 to {limits.MAX_MASSES}; more give tighter bounds. "
        f"auto refines until every index is decided. Default: {limits.DEFAULT_MASSES}.",
        "INTEGER|AUTO",
    ),
    option(
        "metric",
        "What the budget applies to: a sum for ideal SC, or, in build, the emitted decoder.",
    ),
    option("degrade", "The quantiser for the upper bounds."),
    option("cost", "What the quantisers try to keep."),
    option("plain", "The paper's algorithms, with no tightening."),
    option("shortcut", "Treat channels better than Z as erasure ones.", "Z"),
    option("frozen_file", "Use your own frozen set or order.", "FILE"),
    option(
        "frozen_as",
        f"What FILE holds, if that is ambiguous: {', '.join(limits.FROZEN_FORMS)}.",
        "FORM",
    ),
    option("frozen_base", "Its first index.", "0|1"),
    option("frozen_bit_reversed", "Its indices are bit-reversed."),
    option(
        "frozen_descending",
        "Its mask is written from index N-1, or from 0. Default: as it declares.",
    ),
    option("frozen_variable", "Its array or column, if it has several.", "NAME"),
)
