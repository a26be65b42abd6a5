"""Choosing a list decoder's widths and forks, by short seeded runs of its model.

Runs are sized by counts and not by the clock, so the same options give the same decoder anywhere.
The forks follow from the final widths alone, so a command that states those repeats them.
"""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from ..channels import Channel
from ..channels.noise_axis import NoiseAxis
from ..decoding.bound import leaf_inputs
from ..decoding.forks import Plan
from ..decoding.geometry import processing_elements
from ..decoding.list_decoder import ListDecoder
from ..decoding.schedule import magnitude_limit
from ..limits import MAX_METRIC_BITS
from ..measure.counting import Counts, StoppingRule, final_counts, frames_in
from ..measure.engines import FixedJob
from ..measure.workers import Workers
from ..rounding import to_three_digits
from .fork_pruning import joined, needed_forks
from .word_lengths import WordLengthSearch, tolerated_bound, typical_llr

# Widths at which rounding and saturation no longer matter.
_FINE_INPUT_BITS, _WIDE_BITS, _WIDE_METRIC_BITS = 6, 10, 15
# A list needs more room above the typical LLR than SC does, whose best scale is known exactly.
_HEADROOM, _SCALING_BOUND = 1.25, 1e-4
# Widths are compared on the same noise, near this block error. Narrow ones may raise it 1.2 times.
_BUSY_RATE, _TOLERATED_LOSS = 1e-2, 1.2
# Forks are chosen on a calmer channel, where SC's bound is this many times lower.
_CALMER = 4
# For each list size, the share of the block error that dropped forks may add, as density evolution
# estimates it. A longer list spends more clocks on a fork, so it gains more by dropping one.
_FORK_ALLOWANCE = {2: 0.05, 4: 0.33, 8: 0.5}
# A list's block error is taken to fall as this power of the SC bound. A high one keeps more forks.
_STEEPNESS = 2
# Coded bits in a run.
_COMPARING_BITS, _FORKING_BITS = 3 << 24, 1 << 27
_SEED = 0
_DEVIATIONS = 4  # The margin of a path metric's width, in standard deviations.


class ListSearch:
    """Keeps the code, list size, lanes and SC path of `start`, and varies all else."""

    def __init__(self, start: ListDecoder, channel: Channel, workers: Workers) -> None:
        self._start, self._channel, self._workers = start, channel, workers
        self._axis = NoiseAxis(channel, start.code.rate)
        self._frames = frames_in(_COMPARING_BITS, start.code)
        bits = _FINE_INPUT_BITS if channel.is_soft else 2
        scale = magnitude_limit(bits) / 3 / typical_llr(channel) if channel.is_soft else 1.0
        self._wide = self._with(bits, _WIDE_BITS, scale)

    @cached_property
    def busy(self) -> Channel:
        """A channel on which errors are common enough for a short run to count them."""
        rate = min(max(_BUSY_RATE, 200 / self._frames), 0.2)
        rule = StoppingRule(30, int(30 / rate))
        noise = self._axis.noise_where(lambda c: self._run(self._wide, c, rule).fer, rate * 0.99)
        return self._axis.at(noise)

    @cached_property
    def calm(self) -> Channel:
        """A channel on which a list is typically used, with a block error near 1e-3."""
        return self._where_bound_is(min(self._sc_bound(self.busy), _CALMER / 2) / _CALMER)

    def narrowest(
        self,
        design_bound: float,
        llr_bits: int | None,
        internal_bits: int | None,
        scale: float | None,
    ) -> ListDecoder:
        """The narrowest decoder that loses little, with no fork dropped. Given values are kept."""
        if internal_bits:
            return self._scaled(llr_bits, internal_bits, scale)
        best = self._scaled(llr_bits, _WIDE_BITS, scale)
        goal = tolerated_bound(best.sc_figure(self._channel), design_bound)
        rule = StoppingRule(self._frames, self._frames)
        most = _TOLERATED_LOSS * self._run(best, self.busy, rule).block_errors
        for bits in range(max(llr_bits or 2, 2), _WIDE_BITS):
            model = self._scaled(llr_bits, bits, scale)
            # Saturation sets an error floor too low for a run to see, but SC's bound shows it.
            if model.sc_figure(self._channel) > goal:
                continue
            if self._run(model, self.busy, rule._replace(errors=int(most) + 1))[1] <= most:
                return model
        return best

    def with_needed_forks(self, model: ListDecoder) -> ListDecoder:
        frames = frames_in(_FORKING_BITS, model.code)
        counts = self._run(model, self.calm, StoppingRule(100, frames))
        allowance = _FORK_ALLOWANCE[model.list_size] * max(counts.block_errors, 1) / counts.frames
        forks = self._forks(model, self.calm, allowance)
        if (ratio := self._sc_bound(self._channel) / self._sc_bound(self.calm)) < 1:
            quieter = self._forks(model, self._channel, allowance * ratio**_STEEPNESS)
            forks = tuple(map(max, forks, quieter))
        elements = processing_elements(model.lanes, model.code.size)
        return model.with_plan(joined(Plan(model.schedule.root, forks), elements))

    def _forks(self, model: ListDecoder, channel: Channel, allowance: float) -> tuple[int, ...]:
        found = leaf_inputs(model.schedule, self._on(channel, model).root_inputs(channel))
        return needed_forks(model.plan, [runs for _, runs in found], allowance)

    def _scaled(self, llr_bits: int | None, internal_bits: int, scale: float | None) -> ListDecoder:
        # The input is stored once for all paths, so its bits cost little.
        llr_bits = llr_bits or min(internal_bits, self._wide.schedule.llr_bits)
        if scale is None and self._channel.is_soft:
            search = self._scale_search
            best = search.tuned(llr_bits, internal_bits).llr_scale * typical_llr(self._scaling)
            scale = to_three_digits(best / typical_llr(self._channel) / _HEADROOM)
        model = self._with(llr_bits, internal_bits, scale or 1.0)
        bits = needed_metric_bits(self._on(self.busy, model), self.busy)
        return replace(model, path_metric_bits=bits)

    @cached_property
    def _scaling(self) -> Channel:
        return self._where_bound_is(_SCALING_BOUND)

    @cached_property
    def _scale_search(self) -> WordLengthSearch:
        start = self._start
        return WordLengthSearch(start.schedule.root, self._scaling, matching=start.code.matching)

    def _with(self, llr_bits: int, internal_bits: int, scale: float) -> ListDecoder:
        schedule = replace(self._start.schedule, llr_bits=llr_bits, internal_bits=internal_bits)
        return replace(
            self._start, schedule=schedule, llr_scale=scale, path_metric_bits=_WIDE_METRIC_BITS
        )

    def _on(self, channel: Channel, model: ListDecoder) -> ListDecoder:
        """With its scale changed, so that this channel fills the inputs as the design's does."""
        if not self._channel.is_soft:
            return model
        scale = model.llr_scale * typical_llr(self._channel) / typical_llr(channel)
        return replace(model, llr_scale=to_three_digits(scale))

    def _sc_bound(self, channel: Channel) -> float:
        return self._on(channel, self._wide).sc_figure(channel)

    def _where_bound_is(self, bound: float) -> Channel:
        return self._axis.at(to_three_digits(self._axis.noise_where(self._sc_bound, bound)))

    def _run(self, model: ListDecoder, channel: Channel, rule: StoppingRule) -> Counts:
        job = FixedJob("model", self._on(channel, model), channel, _SEED, is_paired=True)
        return final_counts(job, rule, self._workers)


def needed_metric_bits(model: ListDecoder, channel: Channel) -> int:
    """How wide the path metrics must be. This is a design rule, not a bound.

    The lowest metric is subtracted from all at each fork. Until the next fork, even the right path
    is charged for each wrong sign. A metric must hold those charges, and one full-scale LLR more.
    """
    schedule = model.schedule
    found = leaf_inputs(schedule, model.root_inputs(channel), frozen=True)
    mean = variance = most = 0.0
    has_forked = False
    for (_, runs), forks in zip(found, model.forks, strict=True):
        has_forked |= forks > 0
        for lanes, pmf in runs if has_forked else ():
            charges = np.maximum(len(pmf) // 2 - np.arange(len(pmf)), 0)
            mean += lanes * float(pmf @ charges)
            variance += lanes * float(pmf @ (charges - pmf @ charges) ** 2)
        most = max(most, mean + _DEVIATIONS * math.sqrt(variance))
        if forks:
            mean = variance = 0.0
    return min((math.ceil(most) + schedule.internal_limit).bit_length(), MAX_METRIC_BITS)
