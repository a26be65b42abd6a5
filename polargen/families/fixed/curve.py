"""The points of a fixed code's curve: the user's, or else a range round its design."""

import math
from collections.abc import Sequence
from typing import Any

from ...bundle.stored import Bundle
from ...channels import Channel
from ...channels.noise_axis import NoiseAxis
from ...channels.spec import parse_channel_range
from ...measure.conditional.scope import can_draw, require_channel, require_decoder
from ...measure.counting import StoppingRule, final_counts, frames_in
from ...measure.engines import FixedJob
from ...measure.sweep import measure_curve
from ...measure.workers import Workers
from ...support.progress import Progress

_PROBING_BITS, _PROBING_ERRORS = 1 << 23, 30
# Past what a short run can see, a list's block error falls as about this power of SC's bound.
_STEEPNESS = 1.6
_LOWEST_BOUND, _LOWEST_BOUND_OF_A_LIST = 3e-15, 1e-11


class FixedSweep:
    def __init__(self, bundle: Bundle, specs: Sequence[str], method: str) -> None:
        self._bundle, self._method, rate = bundle, method, bundle.model.code.rate
        self._channels = [each for spec in specs for each in parse_channel_range(spec, rate)]

    def cost(self, engine: str) -> int:
        """Of a frame, in coded bits of SC."""
        model = self._bundle.model
        return max(model.code.length, model.code.size) * model.list_size

    def measure(
        self, engine: str, rule: StoppingRule, seed: int, workers: Workers, progress: Progress
    ) -> dict[str, Any]:
        progress("Choosing the range", None)
        if self._method == "conditional":
            require_decoder(self._bundle.model, engine)
            channels = self._channels or channels_all_the_way_down(self._bundle)
            for channel in channels:
                require_channel(self._bundle.model, channel)
        else:
            lowest = rule.errors / 2 / rule.max_frames
            channels = self._channels or default_channels(self._bundle, lowest, workers)
        running: dict[str, Any] = {"workers": workers, "progress": progress, "method": self._method}
        return measure_curve(self._bundle, channels, engine=engine, rule=rule, seed=seed, **running)


def channels_all_the_way_down(bundle: Bundle) -> list[Channel]:
    """For the conditional method: to where the block error is about 1e-15."""
    model = bundle.model
    axis = NoiseAxis(bundle.channel, model.code.rate)
    lowest = _LOWEST_BOUND if model.list_size == 1 else _LOWEST_BOUND_OF_A_LIST
    channels = axis.by_decades(lambda channel: model.sc.bound(channel).upper, lowest)
    return [channel for channel in channels if can_draw(model, channel)]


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
        return final_counts(FixedJob("model", model, channel, seed=0), rule, workers).fer

    visible = min(_PROBING_ERRORS / rule.max_frames, 0.05)
    edge = bound(axis.at(axis.noise_where(measured, visible)))

    def estimate(channel: Channel) -> float:
        ratio = bound(channel) / edge if edge else math.inf
        return measured(channel) if ratio > 1 else visible * ratio**_STEEPNESS

    return axis.round_the_design_point(estimate, lowest)
