"""Choosing one decoder for several codes, and with --metric decoder the codes as well."""

from dataclasses import replace
from functools import partial
from itertools import count
from typing import NamedTuple

from ...construction import Construction, solve
from ...construction.request import Request
from ...decoding.gain import Gain
from ...decoding.interface import DecoderModel
from ...decoding.multicode import MulticodeModel, checked_codes
from ...limits import DEFAULT_MASSES
from ...measure.workers import local_workers
from ...support.progress import Progress
from ..budget.measured import trials_for
from ..budget.status import BudgetStatus, require_budget, search_for_budget, stated_design
from ..budget.trials import FINAL_ERRORS
from ..choose_model import choose_model, measured_if_need_be
from ..hardware import HardwareOptions
from ..throughput.choice import meet_throughput
from .candidate import SharedCandidate, stand_in
from .choices import CodeChoices, of_code
from .word_lengths import Need, alone, with_shared_widths


class ChosenCode(NamedTuple):
    construction: Construction
    model: DecoderModel
    gain: Gain | None


class _Solved(NamedTuple):
    """For one number of lanes. Each model still has the leaves that it would have alone."""

    options: HardwareOptions
    statuses: list[BudgetStatus]

    @property
    def model(self) -> DecoderModel:
        return stand_in(self.models)

    @property
    def models(self) -> MulticodeModel:
        return MulticodeModel(status.model for status in self.statuses)


class SharedDesign:
    """Keeps the codes that were constructed for ideal SC."""

    def __init__(self, choices: CodeChoices, progress: Progress) -> None:
        self._choices, self._progress = choices, progress
        self._ideal = choices.construct(progress)
        self._requests = choices.requests
        self._numbers = range(len(self._ideal))

    def choose(self, options: HardwareOptions) -> tuple[HardwareOptions, list[ChosenCode]]:
        """The options with nothing left open, and what they give."""
        self._choices.refuse_twins([(each.code, each.channel) for each in self._ideal])
        options, solved = self._meet_throughput(options)
        models = MulticodeModel.checked(solved.models, options.arch)
        chosen = []
        for number, status in enumerate(solved.statuses):
            model, gain = models[number], status.gain
            if model != status.model:
                gain = measured_if_need_be(model, status.channel, of_code(number, self._progress))
            chosen.append(ChosenCode(self._ideal[number], model, gain))
        return options, chosen

    def _meet_throughput(self, options: HardwareOptions) -> tuple[HardwareOptions, _Solved]:
        options, solved = meet_throughput(
            options, self._solve, lambda solved: partial(SharedCandidate, models=solved.models)
        )
        return replace(options, lanes=solved.model.lanes), solved

    def _solve(self, options: HardwareOptions) -> _Solved:
        lanes = options.lanes_for(checked_codes([each.code for each in self._ideal]))
        needs = [
            Need(each.code, each.channel, self._most(number))
            for number, each in enumerate(self._ideal)
        ]
        options = with_shared_widths(needs, replace(options, lanes=lanes), self._progress)
        return _Solved(options, [self._status(number, options) for number in self._numbers])

    def _most(self, number: int) -> float:
        return self._ideal[number].upper

    def _status(self, number: int, options: HardwareOptions) -> BudgetStatus:
        ideal, progress = self._ideal[number], of_code(number, self._progress)
        with self._choices.naming(number):
            model, gain = choose_model(ideal, alone(options, ideal.code.n), progress)
        return BudgetStatus(model, ideal.channel, gain, ideal.budget)


class BudgetedDesign(SharedDesign):
    """--metric decoder: those codes only choose the widths, for which each is then searched for."""

    def choose(self, options: HardwareOptions) -> tuple[HardwareOptions, list[ChosenCode]]:
        options, solved = self._meet_throughput(options)
        statuses = self._pipelined(solved) if options.arch == "pipelined" else solved.statuses
        self._choices.refuse_twins([(each.model.code, each.channel) for each in statuses])
        chosen = []
        for number, (status, request) in enumerate(zip(statuses, self._requests, strict=True)):
            code = status.model.code
            with self._choices.naming(number):
                require_budget(status, request, alone(solved.options, code.n))
            ideal = solve(Request.of_code(code, status.channel, request.budget), DEFAULT_MASSES)
            chosen.append(ChosenCode(stated_design(status, ideal), status.model, status.gain))
        return options, chosen

    def _most(self, number: int) -> float:
        request = self._requests[number]
        return 1 if request.is_open else request.budget

    def _status(
        self, number: int, options: HardwareOptions, aim: float | None = None
    ) -> BudgetStatus:
        request, own = self._requests[number], alone(options, self._ideal[number].code.n)
        request = replace(request, budget=aim or request.budget)
        with self._choices.naming(number):
            return search_for_budget(request, own, of_code(number, self._progress), repeatable=True)

    def _pipelined(self, solved: _Solved) -> list[BudgetStatus]:
        """Shared leaves may put a code over its budget. It then aims lower, which moves them."""
        found = list(solved.statuses)
        for attempt in count(1):
            models = MulticodeModel.checked([each.model for each in found], "pipelined")
            judged = [self._judged(n, models[n], found[n], solved, attempt) for n in self._numbers]
            over = [n for n in self._numbers if self._requests[n].is_open and not judged[n][1]]
            if not over:
                break
            for number in over:
                share = min(judged[number][0].budget / judged[number][0].figure, 0.99)
                found[number] = self._status(number, solved.options, share * found[number].figure)
        return [status for status, _ in judged]

    def _judged(
        self, number: int, model: DecoderModel, found: BudgetStatus, solved: _Solved, attempt: int
    ) -> tuple[BudgetStatus, bool]:
        """With those leaves, and whether it meets its budget. No search has seen these frames."""
        request, progress = self._requests[number], of_code(number, self._progress)
        status = BudgetStatus(model, found.channel, None, request.budget)
        if not found.gain:
            return status, status.is_met
        with local_workers(None) as workers:
            trials = trials_for(request, solved.options, workers, progress, series=2)
            run = trials.run(model, found.channel, FINAL_ERRORS, "Measuring")
        gain = Gain(found.channel, run.rate, run.rate)
        return status._replace(gain=gain), run.shows(request.budget, attempt)
