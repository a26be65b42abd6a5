"""Searching for a decoder that meets the budget, and saying whether one does."""

from dataclasses import replace
from typing import NamedTuple, cast

from ...channels import Channel
from ...construction import Construction
from ...construction.request import Method, Request
from ...decoding.bound import rounding_margin
from ...decoding.gain import Gain
from ...decoding.interface import DecoderModel
from ...errors import DesignError
from ...limits import CRCS, DECODER_METRIC, SMALLEST_BOUND
from ...rounding import round_down
from ...support.progress import Progress
from ..hardware import HardwareOptions


class BudgetStatus(NamedTuple):
    model: DecoderModel
    channel: Channel
    gain: Gain | None
    budget: float
    for_any_message: bool = False

    @property
    def figure(self) -> float:
        """The proven bound, or a measured interval's upper end if that is lower."""
        if self.for_any_message:
            return cast(float, self.model.any_message_bound(self.channel))
        upper = self.model.bound(self.channel).upper
        return min(upper, self.gain.own.confidence_interval[1]) if self.gain else upper

    @property
    def is_met(self) -> bool:
        return self.figure <= self.budget

    def __str__(self) -> str:
        if self.for_any_message:
            verdict = "met by" if self.is_met else "which is under"
            return f"{self.budget:g}, {verdict} this decoder's proven bound for any key"
        if (bounds := self.model.proven_bounds(self.channel)) and bounds.upper <= self.budget:
            return f"{self.budget:g}, met by this decoder's proven bound"
        if self.gain is None:
            return f"{self.budget:g}, which this decoder's bound is over"
        if self.is_met:
            lost = " of wrong or marked frames" if self.model.code.crc else ""
            return (
                f"{self.budget:g}{lost}, met by the upper end of the measured interval; not proven"
            )
        return f"{self.budget:g}, which the upper end of the measured interval is over"

    @property
    def short_crc(self) -> str | None:
        """A warning if a third of the errors pass the CRC, at which a longer one pays its way."""
        crc, own = self.model.code.crc, self.gain and self.gain.own
        if not (crc and own and 10 * own.confidence_interval[1] > self.budget):
            return None
        if own.undetected_errors < max(5, own.block_errors / 3):
            return None
        longer = (name for name, whole in CRCS.items() if whole.bit_length() - 1 > crc.bits)
        return (
            f"the {crc.bits}-bit CRC, {crc.name}, is too short for the budget {self.budget:g}: "
            f"{own.undetected_errors} of the {own.block_errors} measured errors passed it; "
            f"try {next(longer, 'a longer one')}"
        )


def search_for_budget(
    request: Request, options: HardwareOptions, progress: Progress, *, repeatable: bool = False
) -> BudgetStatus:
    """If `repeatable`, a request for the very code that was found gives the same measurement."""
    if options.decoder_kind == "sc" and request.channel.is_memoryless:
        from .exact import exact_design

        choice = exact_design(request, options, progress)
        return BudgetStatus(
            choice.model, choice.channel, None, request.budget, options.for_any_message
        )
    from ...measure.workers import local_workers
    from .measured import (
        measured_list,
        measured_retries,
        measured_sc,
        ranked_for_symbols,
        trials_for,
    )

    searches = {"sc": measured_sc, "list": measured_list, "retries": measured_retries}
    with local_workers(None) as workers:
        trials = trials_for(request, options, workers, progress, int(repeatable))
        if not request.channel.is_memoryless:
            request = ranked_for_symbols(request, progress)
        model, gain = searches[options.decoder_kind](request, options, trials, progress)
    return BudgetStatus(model, gain.channel, gain, request.budget)


def stated_design(status: BudgetStatus, ideal: Construction) -> Construction:
    """The design of a code whose budget is on its decoder. Its figures are that decoder's SC's."""
    model, channel = status.model, status.channel
    upper = model.sc_figure(channel)
    # The upper bound is a sum that was moved up by far less than this, so the sum is above it.
    rounding = 10 * rounding_margin(model.code.n)
    lower = round_down(upper * (1 - rounding)) if upper > SMALLEST_BOUND else 0.0
    method = Method(metric=DECODER_METRIC)
    return replace(ideal, upper=upper, lower=lower, method=method, alternative=None)


def require_budget(status: BudgetStatus, request: Request, options: HardwareOptions) -> None:
    model, gain = status.model, status.gain
    if status.is_met or not request.enforce_budget:
        return
    if gain is None:
        from .exact import over_budget

        raise over_budget(request, options, status.figure)
    crc = status.short_crc
    given = "the noise level" if request.is_set else "the rate or the noise level"
    channel = status.channel.describe(model.code.rate)
    raise DesignError(
        f"K = {model.code.k} on {channel} measures {gain.own}, which does not show that "
        f"the budget {request.budget:g} is met; leave out {given} to find what does"
        + (f". Also, {crc}" if crc else "")
    )
