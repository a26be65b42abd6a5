"""Measuring a block error that no bound tells, and what a list gains over SC."""

from ..channels import Channel
from ..decoding.gain import Gain, Rate
from ..decoding.interface import DecoderModel
from ..rounding import round_down, round_up
from .counting import Counts, StoppingRule, final_counts, frames_in
from .engines import FixedJob
from .workers import Workers

# These are the defaults of `polargen curve`. The runs that chose the decoder had another seed.
_SEED, _ERRORS = 1, 100
_BITS = 1 << 27
# With fewer errors, a run says little about the gain.
_TELLING_ERRORS = 10


def measured_gain(model: DecoderModel, channels: list[Channel], workers: Workers) -> Gain:
    """Measure on the first of the `channels`, and on the next too if there are too few errors."""
    own = _rate(model, channels[0], workers)
    sc = own if model.sc is model else _rate(model.sc, channels[0], workers)
    if own.block_errors >= _TELLING_ERRORS or not channels[1:]:
        return Gain(channels[0], own, sc)
    return Gain(channels[0], own, sc, measured_gain(model, channels[1:], workers))


def _rate(model: DecoderModel, channel: Channel, workers: Workers) -> Rate:
    rule = StoppingRule(_ERRORS, frames_in(_BITS, model.code))
    job = FixedJob("model", model, channel, _SEED)
    return rate_of(job, rule, final_counts(job, rule, workers))


def rate_of(job: FixedJob, rule: StoppingRule, counts: Counts) -> Rate:
    """The error rate, rounded so that any machine stores the same. The weight is at most 1."""
    weight = round_up(job.weight)
    low, high = rule.interval(counts, weight=weight, dispersion=counts.dispersion(job.block))
    errors = counts.block_errors, counts.undetected_errors
    interval = round_down(low, 6), round_up(high, 6)
    return Rate(weight * counts.fer, interval, counts.frames, *errors, job.method, weight)
