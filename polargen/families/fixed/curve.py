"""`polargen curve` for a fixed code, on the user's channels or on a range round its design."""

import math
from collections.abc import Sequence
from typing import Any

from ...bundle.reports import Reports
from ...channels import Channel
from ...channels.noise_axis import NoiseAxis
from ...channels.spec import parse_channel_range
from ...limits import DRAWN_ERRORS
from ...measure.conditional.scope import can_draw, caveat, require_channel, require_decoder
from ...measure.counting import Counts, StoppingRule, final_counts, frames_in
from ...measure.engines import FixedJob
from ...measure.sweep import Checkpoint, count_points, curve_name, in_decibels
from ...measure.workers import Workers
from ...report.tables import curve_csv, curve_table
from ...support.progress import Progress
from ..interface import Sweep
from .ideal_bounds import ideal_bounds
from .manifest import FixedBundle

_PROBING_BITS, _PROBING_ERRORS = 1 << 23, 30
# Past what a short run can see, a list's block error falls as about this power of SC's bound.
_STEEPNESS = 1.6
_LOWEST_BOUND, _LOWEST_BOUND_IF_MEASURED = 3e-15, 1e-11


class FixedSweep(Sweep):
    def __init__(self, bundle: FixedBundle, specs: Sequence[str], method: str) -> None:
        self._bundle, self._method, rate = bundle, method, bundle.model.code.rate
        self._channels = [each for spec in specs for each in parse_channel_range(spec, rate)]
        if method != "plain" and not bundle.model.is_measured:
            self.errors = DRAWN_ERRORS  # Nearly every frame that is drawn for SC is an error.

    def cost(self, engine: str) -> int:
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

    def describe(self, curve: dict[str, Any]) -> tuple[list[list[str]], list[str]]:
        notes = ["FER is Weight times Errors over Frames.", caveat(self._bundle.model)]
        return table_of(self._bundle, curve), notes if self._method != "plain" else []

    def csv(self, curve: dict[str, Any]) -> str:
        undetected = ["undetected_errors"] if curve["crc"] else []
        return curve_csv(curve, ["decoder_lower_bound", "decoder_bound", *undetected])

    def figure(self, curve: dict[str, Any]) -> Any:
        from .figures import curve_figure

        return curve_figure(self._bundle, [curve])


def table_of(bundle: FixedBundle, curve: dict[str, Any]) -> list[list[str]]:
    code = bundle.model.code
    optional = ["Undetected"] * bool(code.crc) + ["Weight"] * (curve["method"] != "plain")
    headings = ["Channel", "Frames", "Errors", *optional, "FER", "95% interval", "BER", "Bounds"]
    return curve_table(curve, headings, lambda point: code.rate)


def channels_all_the_way_down(bundle: FixedBundle) -> list[Channel]:
    """For the conditional method: to where the block error is about 1e-15."""
    model = bundle.model
    axis = NoiseAxis(bundle.channel, model.code.rate)
    lowest = _LOWEST_BOUND_IF_MEASURED if model.is_measured else _LOWEST_BOUND
    channels = axis.by_decades(lambda channel: model.sc.bound(channel).upper, lowest)
    return [channel for channel in channels if can_draw(model, channel)]


def default_channels(bundle: FixedBundle, lowest: float, workers: Workers) -> list[Channel]:
    """From where errors are common to where their rate is about `lowest`."""
    model = bundle.model
    axis = NoiseAxis(bundle.channel, model.code.rate)

    def bound(channel: Channel) -> float:
        return model.sc.bound(channel).upper

    if not model.is_measured:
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


def measure_curve(
    bundle: FixedBundle,
    channels: list[Channel],
    *,
    engine: str,
    rule: StoppingRule,
    seed: int,
    workers: Workers,
    progress: Progress,
    method: str = "plain",
) -> dict[str, Any]:
    reports, cores = Reports(bundle), None
    if engine == "rtl":  # The other engines need no outside tool, nor what runs one.
        from ...measure.native import NativeCores

        cores = NativeCores.of(bundle)
    jobs = [
        FixedJob(engine, bundle.model, channel, seed, cores, method=method) for channel in channels
    ]
    checkpoint = Checkpoint(reports, engine, seed, has_crc=bool(bundle.model.code.crc))
    labels = [channel.describe(bundle.model.code.rate) for channel in channels]
    counted = count_points(jobs, labels, checkpoint, rule, workers, progress)
    points = [
        _point(bundle, job, counts, rule) | speed
        for job, (counts, speed) in zip(jobs, counted, strict=True)
    ]
    result = _curve(bundle, jobs[0], rule, points)
    reports.save(curve_name(engine, method), result)
    return result


def passing_curve(
    bundle: FixedBundle, channels: list[Channel], rule: StoppingRule, workers: Workers
) -> dict[str, Any]:
    """By the conditional method. Nothing is stored."""
    jobs = [
        FixedJob("model", bundle.model, channel, 1, method="conditional") for channel in channels
    ]
    points = [_point(bundle, job, final_counts(job, rule, workers), rule) for job in jobs]
    return _curve(bundle, jobs[0], rule, points)


def _curve(
    bundle: FixedBundle, job: FixedJob, rule: StoppingRule, points: list[dict[str, Any]]
) -> dict[str, Any]:
    return {
        "engine": job.engine,
        "method": job.method,
        "seed": job.seed,
        "crc": crc.name if (crc := bundle.model.code.crc) else None,
        **rule._asdict(),
        "consistent": all(point["consistent"] for point in points),
        "points": points,
    }


def _point(
    bundle: FixedBundle, job: FixedJob, counts: Counts, rule: StoppingRule
) -> dict[str, Any]:
    channel = job.channel
    if job.engine != "float":
        bounds = job.model.proven_bounds(channel)
    else:  # Density evolution cannot follow min-sum on real numbers exactly.
        bounds = None if job.model.is_measured else ideal_bounds(bundle, channel)
    point = {
        "channel": channel.to_json(),
        **in_decibels(channel, job.model.code.rate),
        "method": job.method,
        **counts._asdict(),
        "weight": job.weight,
        "fer": min(job.weight * counts.fer, 1.0),
        "ber": min(job.weight * counts.bit_errors / (counts.frames * job.model.code.k), 1.0),
        "decoder_bound": bounds and bounds.upper,
        "decoder_lower_bound": bounds and bounds.lower,
    }
    return rule.judged(point)
