"""Choosing the architecture, lanes and stream widths that the options leave open.

The lanes shape the decoder's leaves, and so its word lengths, its forks and perhaps its code, which
take long to find. So one model ranks all numbers of lanes, and only the best are worked out.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache
from operator import attrgetter
from typing import Protocol, TypeVar

from ... import limits
from ...decoding.fixed_point import FixedPointDecoder
from ...decoding.interface import DecoderModel
from ...errors import DesignError, InputError
from ...rounding import round_down, round_up, show_bit_rate
from ...support.progress import Reporter
from .. import long_builds
from ..hardware import HardwareOptions, dma_widths
from ..retries import no_time_for_retries
from .candidate import Candidate

# More lanes can be smaller, if they hold fewer frames or spare a block RAM; but not many more.
_DOUBLINGS_TRIED = 3


class HasModel(Protocol):
    @property
    def model(self) -> DecoderModel: ...


Solved = TypeVar("Solved", bound=HasModel)
Cores = Callable[[DecoderModel, HardwareOptions], Candidate]


def meet_throughput(
    options: HardwareOptions,
    solve: Callable[[HardwareOptions], Solved],
    cores_for: Callable[[Solved], Cores] = lambda _: Candidate,
) -> tuple[HardwareOptions, Solved]:
    """The options with nothing left to --throughput, and what `solve` gives for their lanes."""
    first = solve(options)
    if options.throughput is None:
        return options, first
    rate = options.throughput.rate

    @cache
    def solved(lanes: int) -> Solved:
        return first if lanes == first.model.lanes else solve(replace(options, lanes=lanes))

    @cache
    def guessed(lanes: int) -> list[Candidate]:
        return _candidates(first.model.quickest_with(lanes), options, cores_for(first))

    def worked_out(lanes: int) -> list[Candidate]:
        return _candidates(solved(lanes).model, options, cores_for(solved(lanes)))

    every = _lanes(first.model, options)
    for lanes in _most_promising(every, guessed, rate):
        if fast := [each for each in _reaching(worked_out(lanes), rate) if each.is_in_time]:
            chosen = min(fast, key=attrgetter("rank")).options
            # The ports set the slots that retries get, and so the error rate.
            is_stale = options.retries and chosen.core_arguments() != options.core_arguments()
            return chosen, solve(chosen) if is_stale else solved(lanes)

    late = (each.least_latency for lanes in every for each in _reaching(guessed(lanes), rate))
    if options.max_latency and (least := min(late, default=0)) > options.max_latency:
        raise no_time_for_retries(least, options)
    lanes = max(every, key=lambda lanes: _fastest(guessed(lanes)).rate)
    raise out_of_reach(_fastest(worked_out(lanes)), options)


def every_candidate(model: FixedPointDecoder, options: HardwareOptions) -> Iterator[Candidate]:
    """Only their ports and clocks are right, since the model keeps its leaves at any lanes."""
    for lanes in _lanes(model, options):
        yield from _candidates(replace(model, lanes=lanes), options)


def _lanes(model: DecoderModel, options: HardwareOptions) -> list[int]:
    if options.lanes:
        return [options.lanes]
    powers = (1 << level for level in range(model.code.n + 1))
    return [lanes for lanes in powers if _architectures(model, replace(options, lanes=lanes))]


def _architectures(model: DecoderModel, options: HardwareOptions) -> list[HardwareOptions]:
    assert options.throughput is not None
    kept = []
    for arch in limits.ARCHITECTURES if options.throughput.chooses_arch else [options.arch]:
        try:
            replace(options, arch=arch).check_fit(model.code.matching)
        except InputError:
            continue
        kept.append(replace(options, arch=arch))
    return kept


def _candidates(
    model: DecoderModel, options: HardwareOptions, cores: Cores = Candidate
) -> list[Candidate]:
    """One for each architecture, with ports as wide as the options allow."""
    return [
        cores(model, each) for each in _architectures(model, replace(options, lanes=model.lanes))
    ]


def _reaching(candidates: list[Candidate], rate: int) -> Iterator[Candidate]:
    """Those that reach the rate, and each again with the narrowest input that does.

    That saves input logic, and a pipelined decoder holds fewer frames. Any other port is smallest
    at the datapath's own width.
    """
    for candidate in (each for each in candidates if each.reaches(rate)):
        if candidate.asked.axi_lite:
            yield _for_a_dma(candidate, rate)
            continue
        yield candidate
        is_as_wide = candidate.llrs_per_beat == candidate.model.lanes
        if candidate.asked.llrs_per_beat is None and is_as_wide and not candidate.geometry.unrolled:
            narrower = (
                candidate.with_width("llrs_per_beat", 1 << level)
                for level in range(candidate.model.lanes.bit_length() - 1)
            )
            yield next((each for each in narrower if each.reaches(rate)), candidate)


def _for_a_dma(candidate: Candidate, rate: int) -> Candidate:
    """Each open port gets the narrowest of a DMA's widths that still reaches the rate."""
    for name, width in dma_widths(candidate.asked).items():
        while not (candidate := candidate.with_width(name, width)).reaches(rate):
            width *= 2
    return candidate


def _most_promising(
    every: list[int], guessed: Callable[[int], list[Candidate]], rate: int
) -> list[int]:
    """The numbers of lanes that may reach the rate, those of the smallest cores first."""
    ranks: dict[int, tuple[bool, float]] = {}
    fewest: dict[str, int] = {}
    for lanes in every:
        worth_trying = [
            candidate
            for candidate in guessed(lanes)
            if lanes <= fewest.get(candidate.asked.arch, lanes) << _DOUBLINGS_TRIED
        ]
        for candidate in (each for each in _reaching(worth_trying, rate) if each.is_in_time):
            fewest.setdefault(candidate.asked.arch, lanes)
            ranks[lanes] = min(candidate.rank, ranks.get(lanes, candidate.rank))
    ranked = sorted(ranks, key=ranks.__getitem__)
    return ranked + [lanes for lanes in every if ranks and lanes > max(ranks)]


def _fastest(candidates: list[Candidate]) -> Candidate:
    return max(candidates, key=attrgetter("rate"))


def warn_if_too_large(chosen: Candidate, asked: HardwareOptions, reporter: Reporter) -> None:
    if wait := long_builds.of_writing(*chosen.decoder_area):
        reporter.forewarn(wait)
    if asked.throughput and (shortages := chosen.shortages):
        reporter.warn(
            f"no decoder that reaches the rate{with_given_flags(asked)} seems to fit "
            f"an ECP5-85F: by a rough estimate this one needs {' and '.join(shortages)}; "
            "for a larger device, give its --clock-mhz"
        )


def with_given_flags(options: HardwareOptions) -> str:
    """Names the user's options that narrow the choice, as " with your --lanes"."""
    assert options.throughput is not None
    given = {
        "--arch": not (options.throughput.chooses_arch or options.retries),
        "--list": options.list > 1,
        "--retries": options.retries,
        "--lanes": options.lanes,
        "--llrs-per-beat": options.llrs_per_beat,
        "--message-bits-per-beat": options.message_bits_per_beat,
        "--code-bits-per-beat": options.code_bits_per_beat,
    }
    kept = ", ".join(flag for flag, value in given.items() if value)
    return f" with your {kept}" if kept else ""


def out_of_reach(
    fastest: Candidate, options: HardwareOptions, ceiling: float | None = None
) -> DesignError:
    """With a `ceiling`, `fastest` has only a stand-in for the code."""
    assert options.throughput is not None
    refusal = f"{show_bit_rate(options.throughput.rate)} is out of reach{with_given_flags(options)}"
    if ceiling is not None:
        most = show_bit_rate(round_up(ceiling, 3))
        return DesignError(f"{refusal}: no code of this size can exceed {most}")
    clock = f"{'an assumed ' * options.throughput.assumes_clock}{fastest.clock_mhz:g} MHz"
    return DesignError(
        f"{refusal}: the most is {show_bit_rate(round_down(fastest.rate, 3))}, from --arch "
        f"{fastest.asked.arch} --lanes {fastest.model.lanes} at {clock}"
    )
