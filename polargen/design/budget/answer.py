"""From a request to a design whose budget is on its decoder, by a search or from an earlier one."""

from dataclasses import replace
from typing import Any, NamedTuple

from ...channels import Channel
from ...construction import Construction, solve
from ...construction.request import Method, Request
from ...decoding.bound import rounding_margin
from ...decoding.gain import Gain
from ...decoding.interface import DecoderModel
from ...errors import DesignError
from ...families.fixed.design import Design
from ...families.fixed.manifest import Manifest
from ...families.fixed.search_record import question_of, record_of
from ...limits import DECODER_METRIC, DEFAULT_MASSES, SMALLEST_BOUND
from ...measure.workers import local_workers
from ...rounding import round_down
from ...support.progress import Progress
from ..hardware import HardwareOptions
from .status import BudgetStatus


class Answer(NamedTuple):
    question: str
    model: DecoderModel
    channel: Channel
    gain: Gain | None

    @classmethod
    def stored(cls, manifest: Manifest, options: HardwareOptions) -> "Answer":
        assert manifest.search is not None
        # The options may give another order on the channel, which changes no decision.
        code = options.code_for(manifest.code.matching, manifest.code.info, manifest.code.crc)
        earlier: Any = manifest.model
        model = replace(earlier, code=code, checks_evidence=True)  # Also over an older bundle.
        return cls(manifest.search.question, model, manifest.design.channel, manifest.gain)

    @classmethod
    def searched(cls, request: Request, options: HardwareOptions, progress: Progress) -> "Answer":
        question = question_of(request, options)
        if options.list == 1:
            from .exact import exact_design

            choice = exact_design(request, options, progress)
            return cls(question, choice.model, choice.channel, None)
        from .measured import MeasuredSearch

        with local_workers(None) as workers:
            model, gain = MeasuredSearch(request, options, workers, progress).design()
        return cls(question, model, gain.channel, gain)

    def require_budget(self, request: Request, options: HardwareOptions) -> None:
        model, gain = self.model, self.gain
        standing = BudgetStatus(model, self.channel, gain, request.budget)
        if standing.is_met or not request.enforce_budget:
            return
        if gain is None:
            from .exact import over_budget

            raise over_budget(request, options, standing.figure)
        crc = standing.short_crc
        given = "the noise level" if request.is_set else "the rate or the noise level"
        channel = self.channel.describe(model.code.rate)
        raise DesignError(
            f"K = {model.code.k} on {channel} measures {gain.own}, which does not show that "
            f"the budget {request.budget:g} is met; leave out {given} to find what does"
            + (f". Also, {crc}" if crc else "")
        )

    def ideal(self, request: Request) -> Construction:
        """The same code, by the sum of Z."""
        return solve(Request.of_code(self.model.code, self.channel, request.budget), DEFAULT_MASSES)

    def design(self, ideal: Construction, options: HardwareOptions) -> Design:
        upper = self.model.sc.bound(self.channel).upper
        # An upper bound is its sum, moved outward by far less than this.
        rounding = 10 * rounding_margin(self.model.code.n)
        lower = round_down(upper * (1 - rounding)) if upper > SMALLEST_BOUND else 0.0
        method = Method(metric=DECODER_METRIC)
        summary = replace(ideal, upper=upper, lower=lower, method=method, alternative=None)
        design = Design.of(summary, options, self.model, self.gain)
        search = record_of(self.question, design.manifest)
        return replace(design, manifest=replace(design.manifest, search=search))
