"""Making a list decoder of a choice of code, and measuring it against the budget."""

import math
from dataclasses import replace
from typing import NamedTuple

from ...channels import Channel
from ...decoding.bound import leaf_inputs
from ...decoding.forks import Plan
from ...decoding.gain import Rate
from ...decoding.geometry import processing_elements
from ...decoding.interface import DecoderModel
from ...decoding.list_decoder import ListDecoder
from ...measure.conditional.scope import can_draw
from ...measure.counting import Counts, StoppingRule, errors_by_shard
from ...measure.engines import FixedJob
from ...measure.gain import rate_of
from ...measure.workers import Workers
from ...support.progress import Progress
from ..fork_pruning import joined, needed_forks
from .designer import Choice

# Of the last run. A run with fewer errors has fewer frames in proportion.
FINAL_ERRORS = 400
# About a minute on two cores. Drawing a frame takes as long as so many paths do.
_PATH_BITS, _DRAWING_PATHS, _MOST_FRAMES = 1 << 35, 6, 1 << 22
# The share of the budget that dropped forks may add, by density evolution's estimate.
_FORK_SHARE = 0.2
# A budget that is looser than SC's bound over this is no reason to drop more forks.
_LEAST_GAIN = 100


class Candidate(NamedTuple):
    choice: Choice
    metric_bits: int

    def model(self) -> ListDecoder:
        """Its forks follow from its code, widths, channel and budget alone."""
        choice, sc = self.choice, self.choice.model
        options, code = choice.designer.options, sc.code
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
        allowance = _FORK_SHARE * min(choice.designer.request.budget, choice.upper / _LEAST_GAIN)
        forks = needed_forks(model.plan, [runs for _, runs in found], allowance)
        elements = processing_elements(model.lanes, code.size)
        return model.with_plan(joined(Plan(model.schedule.root, forks), elements))


class Run(NamedTuple):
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
    """Of the last run. A smaller budget is further under SC's bound, and gets more."""
    patience = min(max(round(-math.log10(budget)) - 5, 1), 4)
    return patience * min(_PATH_BITS // (bits * (paths + _DRAWING_PATHS)), _MOST_FRAMES)


class Bench:
    """Every run has a seed of its own, and none that `curve` or `sim` can be given.

    A link drops the frames that are marked, so those count as errors, as they do in SC's bound.
    """

    def __init__(self, frames: int, workers: Workers, progress: Progress) -> None:
        self.frames, self.workers, self._progress = frames, workers, progress
        self._runs = 0

    def run(self, model: DecoderModel, channel: Channel, errors: int, label: str) -> Run:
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
        return Run(job, rule, counts)
