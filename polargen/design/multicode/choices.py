"""Choosing each of several codes, from --rates or from a config file's tables."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from typing import Any

from ...channels import Channel
from ...codes.polar import PolarCode
from ...construction import Construction, solve
from ...construction.request import Request
from ...decoding.multicode import checked_codes, span_of
from ...errors import InputError, PolargenError
from ...limits import DECODER_METRIC, MAX_CODES
from ...options import BuildOptions
from ...support.progress import Progress, Reporter
from ..code_choice import CodeChoice
from ..hardware import HardwareOptions

# A table that gives one option of a group takes none of that group from above.
_GROUPS = ("n", "length", "rate_matching"), ("rate", "k")


class CodeChoices:
    """Making one is quick, and reads every input file."""

    def __init__(self, options: BuildOptions, reporter: Reporter) -> None:
        self._options = [_with_table(options, table) for table in _tables_of(options)]
        once = reporter._replace(note=cache(reporter.note), warn=cache(reporter.warn))
        self._choices = []
        for number, own in enumerate(self._options):
            with self.naming(number):
                if own.n is None and own.length is None and not own.frozen_file:
                    raise InputError("give --n or --length; it is found only for a single code")
                self._choices.append(choice := CodeChoice(own, once))
                choice.keep_those_that_fit(HardwareOptions())
                span_of(choice.request.matchings[-1])

    @property
    def requests(self) -> list[Request]:
        return [choice.request for choice in self._choices]

    def name(self, number: int) -> str:
        rate, k = self._options[number].rate, self._options[number].k
        return f"code {number}" + (f" (rate {rate:.3g})" if rate else f" (K = {k})" if k else "")

    @contextmanager
    def naming(self, number: int) -> Iterator[None]:
        try:
            yield
        except PolargenError as error:
            raise type(error)(f"{self.name(number)}: {error}") from None

    def construct(self, progress: Progress) -> list[Construction]:
        """For ideal SC. Afterwards each of the `requests` has one mother code and bit order.

        With --metric decoder they are only near the final codes, to choose the hardware by.
        """
        numbers = range(len(self._choices))
        ways = {way.in_order(False) for request in self.requests for way in request.matchings}
        has_choice = self._options[0].bit_reversed is None
        if has_choice and (len(ways) > 1 or ways.pop().method):
            self._settle_order(False)
        found = [self._construct(number, progress) for number in numbers]
        votes = [each.code.bit_reversed for each in found if not each.channel.is_memoryless]
        if has_choice and any(votes):
            self._settle_order(order := 2 * sum(votes) >= len(votes))
            for number in (n for n in numbers if found[n].code.bit_reversed != order):
                found[number] = self._construct(number, progress)
        checked_codes([each.code for each in found])
        for choice, each in zip(self._choices, found, strict=True):
            choice.request = replace(choice.request, matchings=(each.code.matching,))
        return found

    def refuse_twins(self, codes: Sequence[tuple[PolarCode, Channel]]) -> None:
        """One code may serve two modulations, since its index then tells the modem which."""
        first: dict[tuple[PolarCode, str], int] = {}
        for number, (code, channel) in enumerate(codes):
            if (other := first.setdefault((code, channel.family), number)) != number:
                raise InputError(
                    f"{self.name(number)} is the same ({code.length}, {code.k}) code as "
                    f"{self.name(other)}; leave one of them out"
                )

    def _settle_order(self, bit_reversed: bool) -> None:
        for choice in self._choices:
            ways = dict.fromkeys(way.in_order(bit_reversed) for way in choice.request.matchings)
            choice.request = replace(choice.request, matchings=tuple(ways))

    def _construct(self, number: int, progress: Progress) -> Construction:
        choice, options = self._choices[number], self._options[number]
        with self.naming(number):
            if options.metric != DECODER_METRIC:
                return choice.construct(of_code(number, progress))
            return solve(
                choice.request.loosened(), options.masses, progress=of_code(number, progress)
            )


def of_code(number: int, progress: Progress) -> Progress:
    return lambda label, fraction: progress(f"Code {number}: {label}", fraction)


def _tables_of(options: BuildOptions) -> Sequence[Mapping[str, Any]]:
    if options.rates and options.codes:
        raise InputError("give rates or [[codes]], not both")
    if options.rates and (options.rate or options.k):
        raise InputError("--rates gives every code its rate; leave out --rate and --k")
    tables = options.codes or [{"rate": rate} for rate in options.rates or ()]
    if len(tables) > MAX_CODES:
        raise InputError(f"a core holds at most {MAX_CODES} codes, not {len(tables)}")
    return tables


def _with_table(options: BuildOptions, table: Mapping[str, Any]) -> BuildOptions:
    default = BuildOptions()
    dropped = (name for group in _GROUPS if table.keys() & group[:2] for name in group)
    return replace(options, **{name: getattr(default, name) for name in dropped} | dict(table))
