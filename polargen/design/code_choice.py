"""Choosing a code from the options that `construct` and `build` share, and describing it."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, replace
from functools import cache
from pathlib import Path
from typing import Any

from .. import limits
from ..codes.crc import missing_top_term
from ..codes.matching import RateMatching
from ..construction import meets_budget, solve
from ..construction.request import Method, Request
from ..construction.result import Construction, Summary
from ..construction.shortest import LONGEST, LengthSearch, ShortestFrame, leaves_length_open
from ..errors import InputError
from ..options import CodeOptions
from ..rounding import show_lower, show_upper
from ..support.progress import Progress, Reporter
from .hardware import HardwareOptions

_ADVICE = "lower the rate, lengthen the code, or leave the noise level out to find one that works"
_FAR_WORSE = 100
_TUNING_COST = 16  # Of trying a length, where the LLR scale must be tuned for it.
_SLOW_TO_SEARCH = 1 << 15  # A length.
_CHAIN = ("length", "rate_matching", "crc")
_REQUESTED = ("n", *_CHAIN, "rate", "k", "channel", "budget", "bit_reversed")
_METHOD = ("metric", "degrade", "cost", "plain", "shortcut")
_HINTS = {
    "form": "frozen_as",
    "base": "frozen_base",
    "bit_reversed": "frozen_bit_reversed",
    "descending": "frozen_descending",
    "variable": "frozen_variable",
}


class CodeChoice:
    """Making one is quick, and reads every input file.

    While `is_length_open`, the length in `request` is a stand-in, for `find_length` to replace.
    """

    def __init__(self, options: CodeOptions, reporter: Reporter) -> None:
        self._options, self._reporter = options, reporter
        self._reading: str | None = None
        asked: dict[str, Any] = {name: getattr(options, name) for name in _REQUESTED}
        asked["order"] = None
        hints = {field: getattr(options, name) for field, name in _HINTS.items()}
        stored_order = None
        if options.frozen_file:
            settled = self._read(options.frozen_file, asked, hints)
            stored_order = settled.pop("bit_reversed", None)
            asked |= settled
        elif any(hint is not None and hint is not False for hint in hints.values()):
            raise InputError("the --frozen-* options describe a file; give it with --frozen-file")
        self._is_n_given = asked["n"] is not None
        self._search = LengthSearch(asked) if leaves_length_open(asked) else None
        self._shortest: ShortestFrame | None = None
        self.request = self._search.sample if self._search else Request.checked(**asked)
        if options.bit_reversed is None and stored_order is not None:
            self._keep_order(stored_order)
        if doubt := missing_top_term(options.crc):
            reporter.warn(doubt)

    def _read(self, path: Path, asked: dict[str, Any], hints: dict[str, Any]) -> dict[str, Any]:
        """The parts of the request that the file settles."""
        from ..frozen_files.reader import Hints, read_frozen_file

        chain = {name: asked[name] for name in _CHAIN if asked[name] not in (None, "auto")}
        file = read_frozen_file(path, asked["n"], asked["rate"], asked["k"], Hints(**hints), chain)
        self._reading = file.reading
        for note in (f"Read {path} as {file.reading}.", *file.notes):
            self._reporter.note(note)
        for warning in file.warnings:
            self._reporter.warn(warning)
        # A reliability order also serves any shorter mother code, so a length may choose n.
        n = file.n if file.is_set or "length" not in file.chain else asked["n"]
        return {"n": n, "k": file.k, "rate": None, "order": file.order, **file.chain}

    def _keep_order(self, bit_reversed: bool) -> None:
        """A file's bit order stands wherever polargen would otherwise choose one."""
        if ways := [way for way in self.request.matchings if way.bit_reversed == bit_reversed]:
            self.request = replace(self.request, matchings=tuple(ways))
        else:
            self._reporter.note("Its code bits travel bit-reversed; for that, add --bit-reversed.")

    @property
    def is_length_open(self) -> bool:
        return bool(self._search and not self._shortest)

    def find_length(
        self,
        meets: Callable[[Request], bool],
        progress: Progress,
        hardware: HardwareOptions | None = None,
    ) -> None:
        """The shortest that `meets` the budget, with a mother code that suits any `hardware`."""
        assert self._search is not None
        forewarn, longest = cache(self._reporter.forewarn), LONGEST
        if hardware:
            longest = (2 << limits.MAX_UNROLLED_N) - 1 if hardware.arch == "unrolled" else longest
            hardware.lanes_for(longest.bit_length() - 1)

        def works(request: Request) -> bool:
            if request.length >= _SLOW_TO_SEARCH:
                forewarn("the frame is a long one, so finding its length may take minutes")
            ways = tuple(way for way in request.matchings if not hardware or hardware.fits(way))
            return bool(ways) and meets(replace(request, matchings=ways))

        is_soft = self.request.channel.family not in ("bsc", "bec")
        tunes_scale = is_soft and self._options.metric == limits.DECODER_METRIC
        self._shortest = self._search.run(works, progress, longest, _TUNING_COST**tunes_scale)
        self.request = self._search.at(self._shortest.length)

    def ideal_sc_meets(self, request: Request) -> bool:
        return meets_budget(request, self._options.masses, **self._method)

    def keep_those_that_fit(self, hardware: HardwareOptions) -> None:
        """Leave out the mother codes for which that hardware cannot be made."""
        matchings, kept, refusals = self.request.matchings, [], []
        largest = limits.MAX_UNROLLED_N if hardware.arch == "unrolled" else limits.MAX_HARDWARE_N
        if not self._is_n_given and matchings[0].n > largest:
            raise self._too_long(hardware, largest)
        for matching in matchings:
            try:
                hardware.check_fit(matching)
            except InputError as error:
                refusals.append((matching.n <= largest, matching.n, error))
            else:
                kept.append(matching)
        if not kept:  # The longest code that can be built at all allows the most.
            raise max(refusals, key=lambda refusal: refusal[:2])[2]
        for size in {each.size for each in matchings} - {each.size for each in kept}:
            self._reporter.note(
                f"A mother code of {size} bits does not suit this hardware, so it is not tried."
            )
        self.request = replace(self.request, matchings=tuple(kept))

    def _too_long(self, hardware: HardwareOptions, largest: int) -> InputError:
        request = self.request
        message = (
            f"this frame needs a mother code of 2^{request.matchings[0].n} bits, but "
            f"{hardware.arch} hardware goes up to 2^{largest}"
        )
        with suppress(InputError):
            hardware.check_fit(RateMatching.checked(largest, request.length, "repeat"))
            if (request.k or 1) + request.crc_bits <= 1 << largest and request.order is None:
                return InputError(f"{message}; --n {largest} --rate-matching repeat would fit")
        other = "use the semi-parallel architecture" if hardware.arch == "unrolled" else None
        return InputError(f"{message}; {other or 'split the message among several frames'}")

    def to_json(self) -> dict[str, Any]:
        if self._shortest:
            return {"ruled_out_from": self._shortest.ruled_out_from}
        return {"reading": self._reading} if self._reading else {}

    @property
    def _method(self) -> dict[str, Any]:
        return {name: getattr(self._options, name) for name in _METHOD}

    def construct(self, progress: Progress) -> Construction:
        if self.is_length_open:
            self.find_length(self.ideal_sc_meets, progress)
        return solve(self.request, self._options.masses, progress=progress, **self._method)

    def rows(self, construction: Summary) -> list[tuple[str, str]]:
        """For a table that describes the result."""
        code, channel = construction.code, construction.channel
        tried = [str(each.method) for each in self.request.matchings]
        summed = "Z" if construction.method.metric == "bhattacharyya" else "error probabilities"
        rows = [("Code", f"({code.length}, {code.k}), rate {code.rate:.4f}")]
        if self._shortest:
            rows.append(("Length", str(self._shortest)))
        if code.rate_matching:
            reason = f"; {code.rate_matching} has the best {channel.figure} of {', '.join(tried)}"
            rows.append(("Rate matching", str(code.matching) + (reason if tried[1:] else "")))
        if code.crc:
            rows.append(("CRC", code.crc.description))
        rows.append(("Channel", construction.channel_text))
        if not channel.is_memoryless:
            order = "bit-reversed" if code.bit_reversed else "natural"
            was_chosen = len({each.bit_reversed for each in self.request.matchings}) > 1
            rows.append(("Bit order", order + ", which is the better of the two here" * was_chosen))
        if construction.method.metric != limits.DECODER_METRIC:
            remark = f"the sum of {summed} is at least {show_lower(construction.lower)}"
            if not channel.is_memoryless:
                remark = f"a sum of {summed}, and no bound on this channel"
            upper = show_upper(construction.upper)
            rows.append((f"Design {channel.figure}", f"{upper} for ideal SC decoding ({remark})"))
        elif self.request.k is None:
            by_z = round(construction.max_rate_degraded * code.length)
            rows[0] = "Code", f"{rows[0][1]}; the sum of Z would allow K = {by_z}"
        if other := construction.alternative:
            difference = f"{other.differing_indices} of {code.payload_bits} indices differ"
            rows.append(("polargen's own", f"{show_upper(other.upper)}; {difference}"))
        return rows


def refuse_unused_method(options: CodeOptions) -> None:
    """For --metric decoder."""
    for name, default in asdict(Method()).items():
        if name != "metric" and getattr(options, name) != default:
            raise InputError(
                f"--{name} is for the bounds of ideal SC, which --metric decoder does not use; "
                "leave it out"
            )


def warn_about(construction: Construction, warn: Callable[[str], None]) -> None:
    warn_of_a_misreading(construction, warn)
    bound = _the_bound(construction)
    if construction.upper >= 1:
        warn(f"{bound}, which guarantees nothing: every frame may fail; {_ADVICE}")
    elif construction.upper > construction.budget:
        warn(f"{bound}, over the default budget of {construction.budget:g}; {_ADVICE}")


def warn_of_a_misreading(construction: Construction, warn: Callable[[str], None]) -> None:
    if _is_far_worse(construction):
        assert construction.alternative is not None
        own = show_upper(construction.alternative.upper)
        warn(
            f"{_the_bound(construction)}, where polargen's own set has {own}; "
            "if the file is misread, --frozen-bit-reversed or --frozen-as may mend it"
        )


def _the_bound(construction: Construction) -> str:
    upper = show_upper(construction.upper)
    return f"the {construction.channel.figure} on {construction.channel_text} is {upper}"


def _is_far_worse(construction: Construction) -> bool:
    """Whether the user's set is so much worse than polargen's that its file may be misread."""
    own = construction.alternative
    if own is None or construction.upper <= _FAR_WORSE * own.upper:
        return False
    # Far below the budget, even a good set loses by much if it was made for other noise.
    return construction.upper > min(construction.budget / _FAR_WORSE, math.sqrt(own.upper))
