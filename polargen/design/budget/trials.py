"""Measuring a decoder against a budget, where no bound tells its block error.

A search may steer by anything. The figure that counts is from a last run, whose frames it has not
seen. If that run misses the budget, the search steps back and runs again. Each attempt is held to
half the risk of the one before, so all of them together pass a decoder that is over the budget at
most once in 40.
"""

import math
from collections.abc import Callable
from itertools import count
from typing import NamedTuple

from ...channels import Channel
from ...decoding.gain import Rate
from ...decoding.interface import DecoderModel
from ...measure.conditional.scope import can_draw
from ...measure.counting import Counts, StoppingRule, errors_by_shard
from ...measure.engines import FixedJob
from ...measure.gain import rate_of
from ...measure.verdict import TAIL
from ...measure.workers import Workers
from ...support.progress import Progress

# The last run stops at this many errors. A run to fewer gets fewer frames in proportion.
FINAL_ERRORS = 400
# The last run must expect so many errors at the budget, to be able to show that it is met.
FEWEST_ERRORS = 12
# The work of the last run, in coded bits on one path, is about a minute on two cores. Drawing a
# frame takes as long as decoding it on six paths.
_PATH_BITS, _DRAWING_PATHS, _MOST_FRAMES = 1 << 35, 6, 1 << 22
# For each list size, a search starts where SC's bound is this power of the budget.
FIRST_POWER = {1: 0.7, 2: 0.75, 4: 0.6, 8: 0.5}
STEEPNESS = 1.5  # A list's block error falls as about this power of SC's bound.
_ROUGH_ERRORS, _ROUGH_STEPS, _NEAR = 20, 5, 2
_STEEPNESSES = 0.7, 4.0  # A slope that is measured is kept between these.
_LAST_SEED = -1 << 32

Attempt = tuple[DecoderModel, Channel]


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

    def shows(self, budget: float, attempt: int) -> bool:
        """Whether, as that attempt at a last run, it shows the budget to be met."""
        scales = self.job.weight, self.counts.dispersion(self.job.block)
        measured = self.rule.interval(self.counts, TAIL / 2**attempt, *scales)[1]
        return min(measured, self.job.model.bound(self.job.channel).upper) <= budget


def most_frames(bits: int, paths: int, budget: float) -> int:
    """The last run's frames. A smaller budget lies further under SC's bound, and gets more."""
    patience = min(max(round(-math.log10(budget)) - 5, 1), 4)
    return patience * min(_PATH_BITS // (bits * (paths + _DRAWING_PATHS)), _MOST_FRAMES)


class Trials:
    """No run has a seed that `curve` or `sim` can be given.

    A link drops the frames that are marked, so those count as errors, as they do in SC's bound.
    """

    def __init__(
        self,
        frames: int,
        workers: Workers,
        progress: Progress,
        series: int = 0,
        errors: int = FINAL_ERRORS,
    ) -> None:
        """In a `series` from 1 up, a last run's frames do not depend on the runs before it.

        That run stops at so many `frames`, or `errors`.
        """
        self.frames, self.workers, self._progress = frames, workers, progress
        self._series, self._errors = series, errors
        self._runs = 0

    def run(self, model: DecoderModel, channel: Channel, errors: int, label: str) -> Measurement:
        self._runs += 1
        seed = -self._runs
        if self._series and errors == self._errors:  # Each K and each channel has its own frames.
            seed = self._series * _LAST_SEED - model.code.k
        job = FixedJob("model", model, channel, seed, method="conditional", counts_marked=True)
        if not (model.is_bounded and can_draw(model, channel) and job.weight < 1):
            job = FixedJob("model", model, channel, seed, counts_marked=True)
        rule = StoppingRule(errors, max(self.frames * errors // self._errors, 1))
        label = f"{label}: K = {model.code.k} on {channel.describe(model.code.rate)}"
        self._progress(label, None)
        for counts, _ in errors_by_shard(job, Counts(), rule, self.workers):
            self._progress(label, rule.share_done(counts))
        return Measurement(job, rule, counts)

    def aim(self, budget: float, run: Measurement) -> float:
        """The block error to aim at: under the budget by twice the last run's margin of error."""
        errors = min(self.frames * budget / run.job.weight, self._errors)
        return budget / (1 + 4 / math.sqrt(errors))

    def settle(
        self, budget: float, paths: int, within: Callable[[float], Attempt | None]
    ) -> Measurement | None:
        """The last run of the boldest attempt that meets the budget, if there is one.

        `within` gives the boldest one whose `sc_figure` is at most its argument.
        """
        steepness, attempt = STEEPNESS if paths > 1 else 1.0, 0
        figure, errors = budget ** FIRST_POWER[paths], _ROUGH_ERRORS
        earlier: list[tuple[float, float]] = []
        for number in count(1):
            if (found := within(figure)) is None:
                return None
            run = self.run(*found, errors, "Measuring")
            figure = found[0].sc_figure(found[1])
            for other, estimate in earlier:  # The latest that is far enough off gives the slope.
                if figure and other and not 1 / _NEAR < figure / other < _NEAR:
                    slope = math.log(run.estimate / estimate) / math.log(figure / other)
                    steepness = min(max(slope, _STEEPNESSES[0]), _STEEPNESSES[1])
            earlier.append((figure, run.estimate))
            step = (self.aim(budget, run) / run.estimate) ** (1 / steepness)
            if errors == self._errors:
                if run.shows(budget, attempt := attempt + 1):
                    break
                step = min(step, 0.95)
            elif errors != _ROUGH_ERRORS:
                errors = self._errors
            elif 1 / _NEAR < step < _NEAR or number == _ROUGH_STEPS:
                errors = self._errors // 4
            figure *= step
        return run
