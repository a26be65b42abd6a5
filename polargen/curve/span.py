"""The points of a curve, if the user gives none."""

import math

from ..bundle.stored import Bundle
from ..channels import Channel
from ..trials.counting import final_counts, frames_in
from ..trials.engines import Job
from ..trials.noise_axis import NoiseAxis
from ..trials.stopping import StoppingRule
from ..trials.workers import Workers

_PROBING_BITS, _PROBING_ERRORS = 1 << 23, 30
# Past what a short run can see, a list's block error falls as about this power of SC's bound.
_STEEPNESS = 1.6


def default_channels(bundle: Bundle, lowest: float, workers: Workers) -> list[Channel]:
    """From where errors are common to where their rate is about `lowest`."""
    model = bundle.model
    axis = NoiseAxis(bundle.channel, model.code.rate)

    def bound(channel: Channel) -> float:
        return model.sc.bound(channel).upper

    if model.list_size == 1:
        return axis.round_the_design_point(bound, lowest)
    rule = StoppingRule(_PROBING_ERRORS, frames_in(_PROBING_BITS, model.code))

    def measured(channel: Channel) -> float:
        return final_counts(Job("model", model, channel, seed=0), rule, workers).fer

    visible = min(_PROBING_ERRORS / rule.max_frames, 0.05)
    edge = bound(axis.at(axis.noise_where(measured, visible)))

    def estimate(channel: Channel) -> float:
        ratio = bound(channel) / edge if edge else math.inf
        return measured(channel) if ratio > 1 else visible * ratio**_STEEPNESS

    return axis.round_the_design_point(estimate, lowest)
