"""`polargen curve` for a fixed code, on the user's channels or on a range round its design."""

import math
from collections.abc import Sequence
from typing import Any

from ...bundle.reports import Reports
from ...channels import Channel, Modulated
from ...channels.noise_axis import NoiseAxis
from ...channels.spec import parse_channel_range
from ...decoding.interface import DecoderModel
from ...errors import InputError
from ...limits import DRAWN_ERRORS
from ...measure.conditional.scope import (
    can_draw,
    caveat,
    require_channel,
    require_decoder,
    require_memoryless,
)
from ...measure.counting import Counts, StoppingRule, final_counts, frames_in
from ...measure.engines import SYMBOL_COST, FixedJob
from ...measure.sweep import Checkpoint, count_points, curve_name, in_decibels
from ...measure.workers import Workers
from ...report.tables import curve_csv, curve_table
from ...support.progress import Progress
from ..interface import Sweep
from .designed_code import DesignedCode
from .ideal_bounds import ideal_bounds
from .manifest import FixedBundle

_AT_FULL_RATE = (
    "Frames come at the full rate. Cut short is a share of all frames, and FER includes it."
)
_OF_KEYS = "Keys are random. FER counts those that are wrong or marked, and BER the decoder's bits."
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
        return cost_of(self._bundle.manifest, self._channels, self._method)

    def measure(
        self, engine: str, rule: StoppingRule, seed: int, workers: Workers, progress: Progress
    ) -> dict[str, Any]:
        progress("Choosing the range", None)
        built, method = self._bundle.manifest, self._method
        channels = channels_for(built, self._channels, method, engine, rule, workers)
        running: dict[str, Any] = {"workers": workers, "progress": progress, "method": method}
        return measure_curve(self._bundle, channels, engine=engine, rule=rule, seed=seed, **running)

    def describe(self, curve: dict[str, Any]) -> tuple[list[list[str]], list[str]]:
        notes = notes_on(self._bundle.manifest, self._channels, self._method)
        return table_of(self._bundle, curve), notes

    def csv(self, curve: dict[str, Any]) -> str:
        undetected = ["undetected_errors"] if curve["crc"] else []
        own = [*undetected, *["cut_short"] * bool(self._bundle.model.retries)]
        return curve_csv(curve, ["decoder_lower_bound", "decoder_bound", *own])

    def figure(self, curve: dict[str, Any]) -> Any:
        from .figures import curve_figure

        return curve_figure(self._bundle, [curve])


def table_of(bundle: FixedBundle, curve: dict[str, Any]) -> list[list[str]]:
    return curve_table(curve, headings_of(curve, bundle.model), lambda _: bundle.model.code.rate)


def headings_of(curve: dict[str, Any], model: DecoderModel) -> list[str]:
    optional = ["Undetected"] * bool(model.code.crc) + ["Weight"] * (curve["method"] != "plain")
    rates = ["FER", "95% interval", *["Cut short"] * bool(model.retries), "BER"]
    return ["Channel", "Frames", "Errors", *optional, *rates, "Bounds"]


def notes_on(built: DesignedCode, channels: Sequence[Channel], method: str) -> list[str]:
    notes = ["FER is Weight times Errors over Frames.", caveat(built.model)] * (method != "plain")
    notes += [_AT_FULL_RATE] * bool(built.model.retries)
    notes += [_OF_KEYS] * built.is_secret
    shared = {each.family for each in channels if not each.is_memoryless}
    return notes + [
        f"A code that is built for {family} can do far better on it than one for "
        f"{built.channel.family}; give `build` that --channel."
        for family in sorted(shared - {built.channel.family})
    ]


def cost_of(built: DesignedCode, channels: Sequence[Channel], method: str) -> int:
    """For `Sweep.cost`, on those channels, or else on the design's."""
    has_symbols = any(isinstance(each, Modulated) for each in channels or [built.channel])
    sending = SYMBOL_COST if has_symbols and method == "plain" else 0
    return max(built.code.length, built.code.size) * (built.model.list_size + sending)


def channels_for(
    built: DesignedCode,
    given: list[Channel],
    method: str,
    engine: str,
    rule: StoppingRule,
    workers: Workers,
) -> list[Channel]:
    """Those that were `given`, if the method suits them, or else a range round the design's."""
    if engine == "float" and built.model.retries:
        raise InputError(
            "retries go by the fixed-point LLRs, so they have no floating-point twin; "
            "use --engine model or rtl"
        )
    if method == "plain":
        return given or default_channels(built, rule.errors / 2 / rule.max_frames, workers)
    require_decoder(built.model, engine)
    require_memoryless(given[0] if given else built.channel)
    channels = given or channels_all_the_way_down(built)
    for channel in channels:
        require_channel(built.model, channel)
    return channels


def channels_all_the_way_down(built: DesignedCode) -> list[Channel]:
    """For the conditional method: to where the block error is about 1e-15."""
    model = built.model
    axis = NoiseAxis(built.channel, model.code.rate)
    lowest = _LOWEST_BOUND_IF_MEASURED if model.is_measured else _LOWEST_BOUND
    channels = axis.by_decades(model.sc_figure, lowest)
    return [channel for channel in channels if can_draw(model, channel)]


def default_channels(built: DesignedCode, lowest: float, workers: Workers) -> list[Channel]:
    """From where errors are common to where their rate is about `lowest`."""
    model, bound = built.model, built.model.sc_figure
    axis = NoiseAxis(built.channel, model.code.rate)
    if not model.is_measured_on(built.channel):
        return axis.round_the_design_point(bound, lowest)
    rule = StoppingRule(_PROBING_ERRORS, frames_in(_PROBING_BITS, model.code))

    def measured(channel: Channel) -> float:
        return final_counts(FixedJob("model", model, channel, seed=0), rule, workers).fer

    visible = min(_PROBING_ERRORS / rule.max_frames, 0.05)
    edge = bound(axis.at(axis.noise_where(measured, visible)))

    steepness = _STEEPNESS if model.is_measured else 1

    def estimate(channel: Channel) -> float:
        ratio = bound(channel) / edge if edge else math.inf
        return measured(channel) if ratio > 1 else visible * ratio**steepness

    return axis.round_the_design_point(estimate, lowest)


def jobs_for(
    bundle: FixedBundle, engine: str, channels: list[Channel], seed: int, method: str
) -> list[FixedJob]:
    cores = bundle.native_cores() if engine == "rtl" else None
    is_secret = bundle.manifest.is_secret
    return [
        FixedJob(engine, bundle.model, channel, seed, cores, method=method, counts_marked=is_secret)
        for channel in channels
    ]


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
    reports = Reports(bundle)
    jobs = jobs_for(bundle, engine, channels, seed, method)
    checkpoint = Checkpoint(reports, engine, seed, has_crc=bool(bundle.model.code.crc))
    labels = [channel.describe(bundle.model.code.rate) for channel in channels]
    counted = count_points(jobs, labels, checkpoint, rule, workers, progress)
    points = [
        point_of(bundle.manifest, job, counts, rule) | speed
        for job, (counts, speed) in zip(jobs, counted, strict=True)
    ]
    result = curve_of(jobs[0], rule, points)
    reports.save(curve_name(engine, method), result)
    return result


def passing_curve(
    bundle: FixedBundle, channels: list[Channel], rule: StoppingRule, workers: Workers
) -> dict[str, Any]:
    """By the conditional method. Nothing is stored."""
    jobs = jobs_for(bundle, "model", channels, 1, "conditional")
    points = [
        point_of(bundle.manifest, job, final_counts(job, rule, workers), rule) for job in jobs
    ]
    return curve_of(jobs[0], rule, points)


def curve_of(job: FixedJob, rule: StoppingRule, points: list[dict[str, Any]]) -> dict[str, Any]:
    return {
        "engine": job.engine,
        "method": job.method,
        "seed": job.seed,
        "crc": crc.name if (crc := job.model.code.crc) else None,
        **rule._asdict(),
        "consistent": all(point["consistent"] for point in points),
        "points": points,
    }


def _cut_short(job: FixedJob, counts: Counts) -> dict[str, Any]:
    frames = counts.cut_short_frames
    return {
        "cut_short": job.weight * frames / counts.frames,
        "cut_short_frames": frames,
        "dispersion": counts.dispersion(job.block),
    }


def point_of(
    built: DesignedCode, job: FixedJob, counts: Counts, rule: StoppingRule
) -> dict[str, Any]:
    channel = job.channel
    if job.engine != "float":
        bounds = job.model.proven_bounds(channel)
    else:  # Density evolution cannot follow min-sum on real numbers exactly.
        bounds = None if job.model.is_measured_on(channel) else ideal_bounds(built, channel)
    point = {
        "channel": channel.to_json(),
        **in_decibels(channel, job.model.code.rate),
        "method": job.method,
        **counts.to_json(),
        **(_cut_short(job, counts) if job.model.retries else {}),
        "weight": job.weight,
        "fer": min(job.weight * counts.fer, 1.0),
        "ber": min(job.weight * counts.bit_errors / (counts.frames * job.model.code.k), 1.0),
        "decoder_bound": bounds and bounds.upper,
        "decoder_lower_bound": bounds and bounds.lower,
    }
    return rule.judged(point)
