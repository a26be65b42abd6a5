"""For a list: the code and the widths whose measured block error meets the budget.

The search steers by SC's bound, of which a list's block error is about a power. Nothing rests on
that: the figure that counts is from a last run with a seed of its own. If that run misses the
budget, the search steps back and runs again. Each attempt is held to half the risk of the one
before, so all of them together pass a decoder that is over the budget at most once in 40.
"""

import math
from dataclasses import replace
from itertools import count
from typing import NamedTuple

from ...channels import Channel
from ...construction.choose_matching import nothing_meets
from ...construction.request import Request
from ...decoding.bound import leaf_inputs
from ...decoding.forks import Plan
from ...decoding.gain import Gain, Rate
from ...decoding.geometry import processing_elements
from ...decoding.interface import DecoderModel
from ...decoding.list_decoder import ListDecoder
from ...errors import InputError
from ...limits import MAX_INTERNAL_BITS
from ...measure.conditional.scope import can_draw
from ...measure.counting import Counts, StoppingRule, errors_by_shard
from ...measure.engines import FixedJob
from ...measure.gain import rate_of
from ...measure.verdict import TAIL
from ...measure.workers import Workers
from ...rounding import show_upper
from ...support.kernels import step_that_may_compile
from ...support.progress import Progress
from ..choose_model import bare_list, with_some_noise
from ..fork_pruning import joined, needed_forks
from ..hardware import HardwareOptions
from ..list_search import ListSearch
from .ranked_codes import RankedCode, best_of_the_matchings

# The last run stops at this many errors. A run to fewer gets fewer frames in proportion.
FINAL_ERRORS = 400
# The work of the last run, in coded bits on one path, is about a minute on two cores. Drawing a
# frame takes as long as decoding it on six paths.
_PATH_BITS, _DRAWING_PATHS, _MOST_FRAMES = 1 << 35, 6, 1 << 22
# Dropped forks may add a fifth to the block error that is aimed at. That is the budget, or a
# hundredth of SC's bound if that is lower, so that a loose budget does not cripple the list.
_FORK_SHARE, _LEAST_GAIN = 0.2, 100
# For each list size, the search starts where SC's bound is this power of the budget.
_FIRST_POWER = {2: 0.75, 4: 0.6, 8: 0.5}
_STEEPNESS = 1.5  # A list's block error falls as about this power of SC's bound.
_ROUGH_ERRORS, _COMPARING_ERRORS, _FINE_ERRORS = 30, 100, 200
_ROUGH_STEPS, _NEAR = 6, 1.5
# A list may do best with a set that was ranked at other noise, with Z raised to these powers.
_QUIETER, _NOISIER = (1.15, 1.35, 1.6, 2.0), (0.87, 0.75)
# One more bit in each internal LLR is kept if it divides the block error by this.
_WORTH_A_BIT = 1.5
# The last run must expect so many errors at the budget, to be able to show that it is met.
_FEWEST_ERRORS = 12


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
        found = leaf_inputs(model.schedule, model.input_distribution(choice.channel), code.matching)
        allowance = _FORK_SHARE * min(choice.ranker.request.budget, choice.upper / _LEAST_GAIN)
        forks = needed_forks(model.plan, [runs for _, runs in found], allowance)
        elements = processing_elements(model.lanes, code.size)
        return model.with_plan(joined(Plan(model.schedule.root, forks), elements))


class Measurement(NamedTuple):
    job: FixedJob
    rule: StoppingRule
    counts: Counts

    @property
    def rate(self) -> Rate:
        return rate_of(self.job, self.rule, self.counts)

    @property
    def estimate(self) -> float:
        """Never 0, for a search to steer by."""
        return self.job.weight * (self.counts.block_errors + 0.5) / self.counts.frames

    def upper_end(self, tail: float) -> float:
        return self.rule.interval(self.counts, tail, self.job.weight)[1]


def most_frames(bits: int, paths: int, budget: float) -> int:
    """The last run's frames. A smaller budget lies further under SC's bound, and gets more."""
    patience = min(max(round(-math.log10(budget)) - 5, 1), 4)
    return patience * min(_PATH_BITS // (bits * (paths + _DRAWING_PATHS)), _MOST_FRAMES)


class ListTrials:
    """Every run has a seed of its own, and none that `curve` or `sim` can be given.

    A link drops the frames that are marked, so those count as errors, as they do in SC's bound.
    """

    def __init__(self, frames: int, workers: Workers, progress: Progress) -> None:
        self.frames, self.workers, self._progress = frames, workers, progress
        self._runs = 0

    def run(self, model: DecoderModel, channel: Channel, errors: int, label: str) -> Measurement:
        self._runs += 1
        job = FixedJob(
            "model", model, channel, seed=-self._runs, method="conditional", counts_marked=True
        )
        if not (model.is_bounded and can_draw(model, channel) and job.weight < 1):
            job = replace(job, method="plain")
        rule = StoppingRule(errors, max(self.frames * errors // FINAL_ERRORS, 1))
        label = f"{label}: K = {model.code.k} on {channel.describe(model.code.rate)}"
        self._progress(label, None)
        for counts, _ in errors_by_shard(job, Counts(), rule, self.workers):
            self._progress(label, rule.share_done(counts))
        return Measurement(job, rule, counts)


class MeasuredSearch:
    def __init__(
        self, request: Request, options: HardwareOptions, workers: Workers, progress: Progress
    ) -> None:
        self._request, self._options, self._progress = request, options, progress
        self._budget = budget = request.budget
        bits = max(request.length, *(matching.size for matching in request.matchings))
        self._trials = ListTrials(most_frames(bits, options.list, budget), workers, progress)
        # The highest bound of SC under which the last run can show so low a rate.
        reach = budget * self._trials.frames / _FEWEST_ERRORS
        self._reach = reach if reach < 1 else math.inf
        self._keeps = options.keeps_sc_path(request.crc)
        if not self._keeps and reach < 1:
            least = _FEWEST_ERRORS / most_frames(bits, options.list, budget=1)
            remedy = "leave out --no-keep-sc-path" if request.crc else "add --crc"
            raise InputError(
                "a list that does not keep the SC path can be measured by plain frames alone, and "
                f"those cannot show a budget under {show_upper(least)}; {remedy}"
            )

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
            figure = min(run.upper_end(TAIL / 2**attempt), model.bound(channel).upper)
            if figure <= self._budget or not is_open:
                break
            candidate = self._step_back(candidate, run)
        sc = self._trials.run(model.sc, channel, FINAL_ERRORS, "Measuring SC").rate
        return model, Gain(channel, run.rate, sc)

    def _start(self) -> ListCandidate:
        request, budget = self._request, self._budget
        self._progress("Ranking the indices by the decoder's own density evolution", None)
        bound = min(budget ** _FIRST_POWER[self._options.list], self._reach)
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
        if run.counts.block_errors < _FEWEST_ERRORS / 4:  # No run could tell the others from it.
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
        """The block error to aim at: under the budget by twice the last run's margin of error."""
        errors = min(self._trials.frames * self._budget / run.job.weight, FINAL_ERRORS)
        return self._budget / (1 + 4 / math.sqrt(errors))

    def _bound_to_try(self, choice: RankedCode, run: Measurement) -> float:
        bound = min(choice.upper * (self._aim(run) / run.estimate) ** (1 / _STEEPNESS), self._reach)
        return max(bound, self._budget) if self._keeps else bound
