"""For a list: the code and the widths whose measured block error meets the budget.

The search steers by SC's bound, of which a list's block error is about a power. Nothing rests on
that: the figure that counts is from a last run with a seed of its own. If that run misses the
budget, the search steps back and runs again. Each attempt is held to half the risk of the one
before, so all of them together pass a decoder that is over the budget at most once in 40.
"""

import math
from dataclasses import replace
from itertools import count

from ...construction.choose_matching import nothing_meets
from ...construction.request import Request
from ...decoding.gain import Gain
from ...decoding.list_decoder import ListDecoder
from ...errors import InputError
from ...limits import MAX_INTERNAL_BITS
from ...measure.verdict import TAIL
from ...measure.workers import Workers
from ...rounding import show_upper
from ...support.kernels import step_that_may_compile
from ...support.progress import Progress
from ..choose_model import bare_list, with_some_noise
from ..hardware import HardwareOptions
from ..list_search import ListSearch
from .designer import Choice, best_of_the_matchings
from .list_trials import FINAL_ERRORS, Bench, Candidate, Run, most_frames

# The search starts where SC's bound is this power of the budget, and takes a list's block error to
# fall as that power of the bound.
_FIRST_POWER, _STEEPNESS = {2: 0.75, 4: 0.6, 8: 0.5}, 1.5
_ROUGH_ERRORS, _COMPARING_ERRORS, _FINE_ERRORS = 30, 100, 200
_ROUGH_STEPS, _NEAR = 6, 1.5
# Powers of the channel's Z, at which sets are ranked. Above 1 is quieter.
_QUIETER, _NOISIER = (1.15, 1.35, 1.6, 2.0), (0.87, 0.75)
# Another bit in each message must divide the block error by this.
_WORTH_A_BIT = 1.5
# The last run must expect so many errors at the budget, to be able to show that it is met.
_FEWEST_ERRORS = 12


class MeasuredSearch:
    def __init__(
        self, request: Request, options: HardwareOptions, workers: Workers, progress: Progress
    ) -> None:
        self._request, self._options, self._progress = request, options, progress
        self._budget = budget = request.budget
        bits = max(request.length, *(matching.size for matching in request.matchings))
        self._bench = Bench(most_frames(bits, options.list, budget), workers, progress)
        # The highest bound of SC under which the last run can show so low a rate.
        reach = budget * self._bench.frames / _FEWEST_ERRORS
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
            run = self._bench.run(model, channel, FINAL_ERRORS, "Measuring the result")
            figure = min(run.upper_end(TAIL / 2**attempt), model.bound(channel).upper)
            if figure <= self._budget or not is_open:
                break
            candidate = self._step_back(candidate, run)
        sc = self._bench.run(model.sc, channel, FINAL_ERRORS, "Measuring SC").rate
        return model, Gain(channel, run.rate, sc)

    def _start(self) -> Candidate:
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

    def _with_widths(self, choice: Choice, internal_bits: int | None) -> Candidate:
        options, channel = self._options, with_some_noise(choice.channel)
        start = bare_list(choice.model.code, options)
        search = ListSearch(start, channel, self._bench.workers)
        with step_that_may_compile(self._progress, "Trying word lengths"):
            model = search.narrowest(math.inf, options.input_bits, internal_bits, options.llr_scale)
        widths = model.schedule.llr_bits, model.schedule.internal_bits
        designer = choice.designer.with_formats(*widths, model.llr_scale, channel)
        return Candidate(designer.choose(choice.channel, choice.k), model.path_metric_bits)

    def _approach(self, candidate: Candidate) -> Candidate:
        for _ in range(_ROUGH_STEPS):
            before = candidate.choice
            candidate = self._step(candidate, self._run(candidate, _ROUGH_ERRORS, "Searching"))
            if before.upper <= _NEAR * candidate.choice.upper <= _NEAR**2 * before.upper:
                break
        return candidate

    def _close_in(self, candidate: Candidate) -> Candidate:
        run = self._run(candidate, _FINE_ERRORS, "Closing in")
        candidate, k = self._step(candidate, run), candidate.choice.k
        # In a short code one bit can raise SC's bound many times, and says little about the list.
        while (
            not self._request.k
            and candidate.choice.k == k
            and _NEAR * run.estimate < self._aim(run)
        ):
            larger = candidate.choice.designer.choose(candidate.choice.channel, k := k + 1)
            if larger.k == k and larger.upper <= self._reach:
                run = self._run(candidate._replace(choice=larger), _FINE_ERRORS, "Closing in")
                if run.estimate <= self._aim(run):
                    candidate = candidate._replace(choice=larger)
        return candidate

    def _best_variant(self, first: Candidate) -> tuple[Candidate, Run | None]:
        """Of the sets for other noise levels, and then of the same with one more bit."""
        choice, runs = first.choice, dict[bytes, Run]()
        bits = choice.designer.internal_bits
        may_widen = not self._options.internal_bits and bits < MAX_INTERNAL_BITS
        if self._request.order is not None and not may_widen:
            return first, None

        def tried(candidate: Candidate) -> Run:
            if (key := candidate.choice.info.tobytes()) not in runs:
                label = f"Trying set {len(runs) + 1}"
                runs[key] = self._run(candidate, _COMPARING_ERRORS, label)
            return runs[key]

        best, run = first, tried(first)
        if run.counts.block_errors < _FEWEST_ERRORS / 4:  # No run could tell the others from it.
            return best, run
        for powers in (_QUIETER, _NOISIER):
            for power in powers:
                designer = replace(choice.designer, quietness=power)
                other = first._replace(choice=designer.choose(choice.channel, choice.k))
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

    def _run(self, candidate: Candidate, errors: int, label: str) -> Run:
        return self._bench.run(candidate.model(), candidate.choice.channel, errors, label)

    def _step(self, candidate: Candidate, run: Run) -> Candidate:
        """To where the last run should just pass. If nothing is there, that run will say so."""
        choice = candidate.choice
        found = choice.designer.solve(self._bound_to_try(choice, run))
        return candidate._replace(choice=found or choice)

    def _step_back(self, candidate: Candidate, run: Run) -> Candidate:
        choice = candidate.choice
        bound = min(self._bound_to_try(choice, run), 0.95 * choice.upper)
        found = choice.designer.solve(bound) or choice.designer.solve(0.95 * choice.upper)
        if found is None:
            raise nothing_meets(self._request)
        return candidate._replace(choice=found)

    def _aim(self, run: Run) -> float:
        """Under the budget by the width of the last run's interval, and as much again."""
        errors = min(self._bench.frames * self._budget / run.job.weight, FINAL_ERRORS)
        return self._budget / (1 + 4 / math.sqrt(errors))

    def _bound_to_try(self, choice: Choice, run: Run) -> float:
        bound = min(choice.upper * (self._aim(run) / run.estimate) ** (1 / _STEEPNESS), self._reach)
        return max(bound, self._budget) if self._keeps else bound
