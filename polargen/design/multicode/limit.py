"""The most noise that a decoder stands at its budget."""

import math

from ...channels import FAMILIES, Channel
from ...channels.noise_axis import noise_of
from ...construction.search import noisiest_channel
from ...decoding.interface import DecoderModel
from ...measure.conditional.scope import can_draw
from ...measure.workers import local_workers
from ...support.kernels import step_that_may_compile
from ...support.progress import Progress
from ..budget.status import BudgetStatus
from ..budget.trials import FEWEST_ERRORS, Attempt, Trials, most_frames
from .ladder import Limit

# A quarter of the work of a search's last run, which places a limit within about 0.05 dB.
_ERRORS, _SHARE = 100, 4
_NEAR = 3  # A design point whose block error is within this factor of the budget is at the limit.


def limit_of(status: BudgetStatus, counts_marked: bool, progress: Progress) -> Limit | None:
    """None for a table, which has no noise level, and if nothing shows the budget to be met.

    The run in `status` is of use only if it `counts_marked` frames as errors, as a limit must.
    """
    model, design, gain, budget = status.model, status.channel, status.gain, status.budget
    if design.family not in FAMILIES:
        return None
    limits = []
    if model.proven_bounds(design):
        family = FAMILIES[design.family]
        if found := noisiest_channel(family, lambda each: model.bound(each).upper, budget, design):
            limits.append(Limit(found, is_proven=True))
    if gain:
        measured = gain.own.confidence_interval[1] if counts_marked else math.inf
        limits += [Limit(design, is_proven=False)] * (measured <= budget)
        if not budget / _NEAR < measured <= budget:
            with step_that_may_compile(progress, "Measuring the noise that it stands"):
                found = _measured(model, design, budget, progress)
            limits += [Limit(found, is_proven=False)] if found else []
    return max(limits, key=lambda limit: noise_of(limit.channel), default=None)


def _measured(
    model: DecoderModel, design: Channel, budget: float, progress: Progress
) -> Channel | None:
    frames = most_frames(max(model.code.length, model.code.size), model.list_size, budget) // _SHARE
    if budget * frames < FEWEST_ERRORS and not (model.is_bounded and can_draw(model, design)):
        return None

    def within(figure: float) -> Attempt | None:
        channel = noisiest_channel(FAMILIES[design.family], model.sc_figure, figure, design)
        return (model, channel) if channel else None

    with local_workers(None) as workers:
        run = Trials(frames, workers, progress, errors=_ERRORS).settle(
            budget, model.list_size, within
        )
    return run.job.channel if run else None
