"""What click lacks: headings in a long list of options, and a word on one that is given twice."""

from collections.abc import Iterator
from contextlib import suppress
from copy import copy
from typing import Any

import click

# Each heading stands above the option that is named, and over those declared after it.
_HEADINGS = {
    "n": "The code",
    "masses": "How its bounds are worked out",
    "frozen_file": "Your own frozen set",
    "rates": "Several codes, or 5G NR, in place of one code",
    "helper_data": "Keys from noisy readings",
    "throughput": "Speed and area",
    "list": "Standing more noise, by a list or by retries",
    "bit_reversed": "How the bits travel",
    "tag_bits": "Fitting the cores into a system",
    "llr_bits": "Word lengths",
    "out": "Files and output",
}


class CommandWithHeadings(click.Command):
    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections: list[tuple[str, list[tuple[str, str]]]] = []
        for option in self.get_params(ctx):
            if option.name in _HEADINGS:
                sections.append((_HEADINGS[option.name], []))
            if record := option.get_help_record(ctx):
                sections[-1][1].append(record)
        for heading, records in sections:
            with formatter.section(heading):
                formatter.write_dl(records)


def overridden_options(command: click.Command, arguments: list[str]) -> Iterator[str]:
    """A warning for each option that is given with different values, of which the last counts."""
    options = [each for each in command.params if isinstance(each, click.Option)]
    collecting: list[click.Parameter] = []
    for option in map(copy, options):
        option.multiple = True
        collecting.append(option)
    # The command itself refuses what cannot be parsed.
    context = click.Context(click.Command(command.name, params=collecting), resilient_parsing=True)
    given = context.command.make_parser(context).parse_args(list(arguments))[0]
    for option in options:
        texts = given.get(str(option.name))
        if option.multiple or not isinstance(texts, list):
            continue
        if len({_value(option, text) for text in texts}) > 1:
            flags = [_as_typed(option, text) for text in texts]
            yield f"{' and '.join(dict.fromkeys(flags))} were given; the last counts: {flags[-1]}"


def _value(option: click.Option, text: Any) -> Any:
    """So that 0.5 and 1/2 are one rate."""
    with suppress(click.BadParameter):
        return option.type.convert(text, option, None)
    return text


def _as_typed(option: click.Option, text: Any) -> str:
    if option.is_flag:
        return (option.opts if text else option.secondary_opts)[0]
    return f"{option.opts[0]} {text:.60}"
