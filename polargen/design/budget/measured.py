"""Where no bound tells: the code and the widths whose measured block error meets the budget.

That is so for a list, for retries, and for any decoder beyond QPSK. The search steers by SC's
figure, of which their block error is about a power. trials.py says why nothing rests on that.
"""

import math
from dataclasses import replace
from itertools import count
from typing import NamedTuple

import numpy as np

from ...construction import solve
from ...construction.choose_matching import nothing_meets
from ...construction.request import Request
from ...decoding.bound import leaf_inputs
from ...decoding.forks import Plan
from ...decoding.gain import Gain
from ...decoding.geometry import processing_elements
from ...decoding.interface import DecoderModel
from ...decoding.list_decoder import ListDecoder
from ...errors import InputError
from ...limits import DEFAULT_MASSES, MAX_INTERNAL_BITS
from ...measure.workers import Workers
from ...rounding import show_upper
from ...support.kernels import step_that_may_compile
from ...support.progress import Progress
from ..choose_model import bare_list, with_some_noise
from ..fork_pruning import joined, needed_forks
from ..hardware import HardwareOptions
from ..list_search import ListSearch
from ..retries import retry_decoder, retry_formats
from .exact import exact_design
from .ranked_codes import RankedCode, best_of_the_matchings
from .trials import (
    FEWEST_ERRORS,
    FINAL_ERRORS,
    FIRST_POWER,
    STEEPNESS,
    Attempt,
    Measurement,
    Trials,
    most_frames,
)

# Dropped forks may add a fifth to the block error that is aimed at. That is the budget, or a
# hundredth of SC's bound if that is lower, so that a loose budget does not cripple the list.
_FORK_SHARE, _LEAST_GAIN = 0.2, 100
_ROUGH_ERRORS, _COMPARING_ERRORS, _FINE_ERRORS = 30, 100, 200
_ROUGH_STEPS, _NEAR = 6, 1.5
# A list may do best with a set that was ranked at other noise, with Z raised to these powers.
_QUIETER, _NOISIER = (1.15, 1.35, 1.6, 2.0), (0.87, 0.75)
# One more bit in each internal LLR is kept if it divides the block error by this.
_WORTH_A_BIT = 1.5
_AS_PATHS, _MOST_RETRIED = 8, 0.3  # A search for retries starts as one for such a list does.


class ListCandidate(NamedTuple):
    choice: RankedCode
    metric_bits: int

    def model(self) -> ListDecoder:
        """Its forks follow from its code, widths, channel and budget alone."""
        choice, sc = self.choice, self.choice.model
        options, code = choice.ranker.options, sc.code
        model = ListDecoder.for_code(
            code,
            list_size=options.list,
            llr_bits=sc.schedule.llr_bits,
            internal_bits=sc.schedule.internal_bits,
            path_metric_bits=options.path_metric_bits or self.metric_bits,
            llr_scale=sc.llr_scale,
            lanes=sc.lanes,
            keep_sc_path=options.keep_sc_path,
        )
        found = leaf_inputs(model.schedule, model.root_inputs(choice.channel))
        allowance = _FORK_SHARE * min(choice.ranker.request.budget, choice.upper / _LEAST_GAIN)
        forks = needed_forks(model.plan, [runs for _, runs in found], allowance)
        elements = processing_elements(model.lanes, code.size)
        return model.with_plan(joined(Plan(model.schedule.root, forks), elements))


def trials_for(
    request: Request,
    options: HardwareOptions,
    workers: Workers,
    progress: Progress,
    series: int,
) -> Trials:
    """Refuses a budget that they could not show."""
    bits = max(request.length, *(matching.size for matching in request.matchings))
    trials = Trials(most_frames(bits, options.list, request.budget), workers, progress, series)
    is_shared = not request.channel.is_memoryless
    can_be_drawn = options.keeps_sc_path(request.crc) and not is_shared
    if can_be_drawn or request.budget * trials.frames >= FEWEST_ERRORS:
        return trials
    least = FEWEST_ERRORS / most_frames(bits, options.list, budget=1)
    what, remedy = "a list that does not keep the SC path", "leave out --no-keep-sc-path"
    if is_shared:
        what, remedy = f"a code on {request.channel.family}", "raise it, or use another --metric"
    raise InputError(
        f"{what} can be measured by plain frames alone, and those cannot show a budget under "
        f"{show_upper(least)}; {remedy if request.crc or is_shared else 'add --crc'}"
    )


def ranked_for_symbols(request: Request, progress: Progress) -> Request:
    """With the bit order and the ranking of the construction, which knows of shared noise."""
    design = solve(request.loosened(), DEFAULT_MASSES, progress=progress)
    backwards = np.argsort(design.log_upper[::-1], kind="stable")  # Ties go to the higher index.
    order = design.code.size - 1 - backwards if request.order is None else request.order
    return replace(request, matchings=(design.code.matching,), order=order)


def measured_sc(
    request: Request, options: HardwareOptions, trials: Trials, progress: Progress
) -> tuple[DecoderModel, Gain]:
    """For SC beyond QPSK."""
    first = exact_design(request, options, progress)

    def within(figure: float) -> Attempt | None:
        choice = first.ranker.solve(figure)
        return choice and (choice.model, choice.channel)

    with step_that_may_compile(progress, "Measuring"):
        if not request.is_open:
            run = trials.run(first.model, first.channel, FINAL_ERRORS, "Measuring")
        elif found := trials.settle(request.budget, 1, within):
            run = found
        else:
            raise nothing_meets(request)
    return run.job.model, Gain(run.job.channel, run.rate, run.rate)


def measured_retries(
    request: Request, options: HardwareOptions, trials: Trials, progress: Progress
) -> tuple[DecoderModel, Gain]:
    """The set that is best for SC is best for retries too."""
    progress("Ranking the indices by the decoder's own density evolution", None)
    # Beyond this bound too many frames would need retries, and under the other none could be seen.
    reach = min(_MOST_RETRIED, request.budget * trials.frames / FEWEST_ERRORS)
    start = min(request.budget ** FIRST_POWER[_AS_PATHS], reach)
    if (first := best_of_the_matchings(request, options, start)) is None:
        raise nothing_meets(request)
    noisy = with_some_noise(first.channel)
    formats = retry_formats(first.model.code, noisy, options)
    ranker = first.ranker.with_formats(*formats[:3], noisy)

    def within(figure: float) -> Attempt | None:
        if (choice := ranker.solve(max(min(figure, reach), request.budget))) is None:
            return None
        own = formats._replace(llr_scale=ranker.scale_on(choice.channel))
        channel = with_some_noise(choice.channel)
        return retry_decoder(choice.model.code, channel, options, own), choice.channel

    with step_that_may_compile(progress, "Measuring"):
        if request.is_open:
            run = trials.settle(request.budget, _AS_PATHS, within)
        else:
            run = (given := within(start)) and trials.run(*given, FINAL_ERRORS, "Measuring")
    if not run:
        raise nothing_meets(request)
    model, channel = run.job.model, run.job.channel
    sc = trials.run(model.sc, channel, FINAL_ERRORS, "Measuring SC").rate
    return model, Gain(channel, run.rate, sc)


def measured_list(
    request: Request, options: HardwareOptions, trials: Trials, progress: Progress
) -> tuple[DecoderModel, Gain]:
    return MeasuredSearch(request, options, trials, progress).design()


class MeasuredSearch:
    def __init__(
        self, request: Request, options: HardwareOptions, trials: Trials, progress: Progress
    ) -> None:
        self._request, self._options, self._progress = request, options, progress
        self._budget, self._trials = request.budget, trials
        # The highest bound of SC under which the last run can show so low a rate.
        reach = request.budget * trials.frames / FEWEST_ERRORS
        self._reach = reach if reach < 1 else math.inf
        self._keeps = options.keeps_sc_path(request.crc)

    def design(self) -> tuple[ListDecoder, Gain]:
        candidate, is_open = self._start(), self._request.is_open
        if is_open:
            candidate = self._approach(candidate)
        candidate, last = self._best_variant(candidate)
        if is_open:
            candidate = self._step(candidate, last or self._run(candidate, _ROUGH_ERRORS, "Trying"))
            candidate = self._close_in(candidate)
        for attempt in count(1):
            model, channel = candidate.model(), candidate.choice.channel
            run = self._trials.run(model, channel, FINAL_ERRORS, "Measuring the result")
            if run.shows(self._budget, attempt) or not is_open:
                break
            candidate = self._step_back(candidate, run)
        sc = self._trials.run(model.sc, channel, FINAL_ERRORS, "Measuring SC").rate
        return model, Gain(channel, run.rate, sc)

    def _start(self) -> ListCandidate:
        request, budget = self._request, self._budget
        self._progress("Ranking the indices by the decoder's own density evolution", None)
        bound = min(budget ** FIRST_POWER[self._options.list], self._reach)
        if self._keeps:  # A wrong SC path wins whenever it passes the CRC.
            bound = min(bound, budget * 2**request.crc_bits)
        highest = min(self._reach, 1)
        found = (best_of_the_matchings(request, self._options, b) for b in (bound, highest))
        if (choice := next(filter(None, found), None)) is None:
            raise nothing_meets(request)
        return self._with_widths(choice, self._options.internal_bits)

    def _with_widths(self, choice: RankedCode, internal_bits: int | None) -> ListCandidate:
        options, channel = self._options, with_some_noise(choice.channel)
        start = bare_list(choice.model.code, options)
        search = ListSearch(start, channel, self._trials.workers)
        with step_that_may_compile(self._progress, "Trying word lengths"):
            model = search.narrowest(math.inf, options.input_bits, internal_bits, options.llr_scale)
        widths = model.schedule.llr_bits, model.schedule.internal_bits
        ranker = choice.ranker.with_formats(*widths, model.llr_scale, channel)
        return ListCandidate(ranker.choose(choice.channel, choice.k), model.path_metric_bits)

    def _approach(self, candidate: ListCandidate) -> ListCandidate:
        for _ in range(_ROUGH_STEPS):
            before = candidate.choice
            candidate = self._step(candidate, self._run(candidate, _ROUGH_ERRORS, "Searching"))
            if before.upper <= _NEAR * candidate.choice.upper <= _NEAR**2 * before.upper:
                break
        return candidate

    def _close_in(self, candidate: ListCandidate) -> ListCandidate:
        run = self._run(candidate, _FINE_ERRORS, "Closing in")
        candidate, k = self._step(candidate, run), candidate.choice.k
        # In a short code one bit can raise SC's bound many times, and says little about the list.
        while (
            not self._request.k
            and candidate.choice.k == k
            and _NEAR * run.estimate < self._aim(run)
        ):
            larger = candidate.choice.ranker.choose(candidate.choice.channel, k := k + 1)
            if larger.k == k and larger.upper <= self._reach:
                run = self._run(candidate._replace(choice=larger), _FINE_ERRORS, "Closing in")
                if run.estimate <= self._aim(run):
                    candidate = candidate._replace(choice=larger)
        return candidate

    def _best_variant(self, first: ListCandidate) -> tuple[ListCandidate, Measurement | None]:
        """Tries the sets that are ranked at other noise, and then one more internal bit."""
        choice, runs = first.choice, dict[bytes, Measurement]()
        bits = choice.ranker.internal_bits
        may_widen = not self._options.internal_bits and bits < MAX_INTERNAL_BITS
        if self._request.order is not None and not may_widen:
            return first, None

        def tried(candidate: ListCandidate) -> Measurement:
            if (key := candidate.choice.info.tobytes()) not in runs:
                label = f"Trying set {len(runs) + 1}"
                runs[key] = self._run(candidate, _COMPARING_ERRORS, label)
            return runs[key]

        best, run = first, tried(first)
        if run.counts.block_errors < FEWEST_ERRORS / 4:  # No run could tell the others from it.
            return best, run
        for powers in (_QUIETER, _NOISIER):
            for power in powers:
                ranker = replace(choice.ranker, quietness=power)
                other = first._replace(choice=ranker.choose(choice.channel, choice.k))
                if (own := tried(other)).estimate < run.estimate:
                    best, run = other, own
                elif own.estimate > _NEAR * run.estimate:
                    break
        if may_widen:
            wider = self._with_widths(best.choice, bits + 1)
            own = self._run(wider, _COMPARING_ERRORS, f"Trying {bits + 1} internal bits")
            if own.estimate * _WORTH_A_BIT < run.estimate:
                return wider, own
        return best, run

    def _run(self, candidate: ListCandidate, errors: int, label: str) -> Measurement:
        return self._trials.run(candidate.model(), candidate.choice.channel, errors, label)

    def _step(self, candidate: ListCandidate, run: Measurement) -> ListCandidate:
        """The code on which the last run should just meet the budget, or this one if none does."""
        choice = candidate.choice
        found = choice.ranker.solve(self._bound_to_try(choice, run))
        return candidate._replace(choice=found or choice)

    def _step_back(self, candidate: ListCandidate, run: Measurement) -> ListCandidate:
        choice = candidate.choice
        bound = min(self._bound_to_try(choice, run), 0.95 * choice.upper)
        found = choice.ranker.solve(bound) or choice.ranker.solve(0.95 * choice.upper)
        if found is None:
            raise nothing_meets(self._request)
        return candidate._replace(choice=found)

    def _aim(self, run: Measurement) -> float:
        return self._trials.aim(self._budget, run)

    def _bound_to_try(self, choice: RankedCode, run: Measurement) -> float:
        bound = min(choice.upper * (self._aim(run) / run.estimate) ** (1 / STEEPNESS), self._reach)
        is_proven = self._keeps and choice.channel.is_memoryless
        return max(bound, self._budget) if is_proven else bound
