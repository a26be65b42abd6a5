"""The points of 5G NR cores: each size, on the user's channels or over a range of its own."""

import math
from collections.abc import Sequence
from typing import Any

from ...bundle.reports import Reports
from ...channels import Channel
from ...channels.spec import parse_channel_range, parse_known_channel
from ...errors import InputError
from ...measure.counting import Counts, StoppingRule, final_counts
from ...measure.sweep import Checkpoint, count_points, in_decibels
from ...measure.workers import Workers
from ...nr.size import Size
from ...report.tables import curve_csv, curve_table
from ...support.kernels import step_that_may_compile
from ...support.progress import Progress
from ..interface import Sweep
from .job import NrJob
from .manifest import NrBundle

# For each engine, the work of a coded bit on one path, relative to a bit of a fixed code.
_COSTS = {"model": 16, "float": 0.5, "rtl": 1}
_STEP_DB, _MOST_POINTS = 0.5, 16
_PROBE = StoppingRule(30, 1 << 12)
_COMMON = 0.4


class NrSweep(Sweep):
    def __init__(self, bundle: NrBundle, sizes: list[Size], specs: Sequence[str]) -> None:
        if not sizes:
            example = bundle.manifest.decoder.timing[0].size
            raise InputError(
                f"NR cores take any size, so say which to measure, as --size {example}"
            )
        self._bundle = bundle
        self._channels = {
            size: [each for spec in specs for each in parse_channel_range(spec, size.A / size.E)]
            for size in sizes
        }

    def cost(self, engine: str) -> float:
        paths = self._bundle.model.list_size
        return _COSTS[engine] * max(s.segments * s.N * paths + 4 * s.E for s in self._channels)

    def measure(
        self, engine: str, rule: StoppingRule, seed: int, workers: Workers, progress: Progress
    ) -> dict[str, Any]:
        reports, model, cores = Reports(self._bundle), self._bundle.model, None
        if engine == "rtl":
            from .simulation import NrCores

            cores = NrCores.of(self._bundle)
        lowest = rule.errors / 2 / rule.max_frames
        with step_that_may_compile(progress, "Choosing the range with the model"):
            jobs = [
                NrJob(engine, model, size, channel, seed, cores)
                for size, channels in self._channels.items()
                for channel in channels or self._default_channels(size, lowest, workers)
            ]
        labels = [f"{job.size} on {job.channel.describe(job.size.A / job.size.E)}" for job in jobs]
        checkpoint = Checkpoint(reports, engine, seed, has_crc=True)
        counted = count_points(jobs, labels, checkpoint, rule, workers, progress)
        points = [
            _point(job, counts, rule) | speed
            for job, (counts, speed) in zip(jobs, counted, strict=True)
        ]
        result = {
            "engine": engine,
            "method": "plain",
            "seed": seed,
            "sizes": list(map(str, self._channels)),
            **rule._asdict(),
            "consistent": True,  # There is no bound to break.
            "points": points,
        }
        reports.save(f"curve-{engine}", result)
        return result

    def describe(self, curve: dict[str, Any]) -> tuple[list[list[str]], list[str]]:
        is_gaussian = any(point["esn0_db"] is not None for point in curve["points"])
        per_symbol = " Es/N0 is for each bit; for a QPSK symbol, add 3.01 dB." * is_gaussian
        return table_of(curve), [f"These rates are measured; no bound is proven.{per_symbol}"]

    def csv(self, curve: dict[str, Any]) -> str:
        return curve_csv(curve, ["undetected_errors", "link", "A", "E"])

    def figure(self, curve: dict[str, Any]) -> Any:
        from .page import curve_figure

        return curve_figure(self._bundle, [curve])

    def _default_channels(self, size: Size, lowest: float, workers: Workers) -> list[Channel]:
        """Gaussian, from where errors are common to where their rate is about `lowest`."""

        def channel_at(step: int) -> Channel:
            return parse_known_channel(f"awgn:esn0={step * _STEP_DB}", size.A / size.E)

        # A little below capacity, where most blocks are lost.
        step = math.floor(10 * math.log10((4 ** (size.A / size.E) - 1) / 2) / _STEP_DB) - 4
        steps, rate, fall = [step], 1.0, 1.0
        while rate / fall > lowest and len(steps) < _MOST_POINTS:
            step, before = step + 1, rate
            rate /= fall
            if rate * _PROBE.max_frames > _PROBE.errors / 3:  # Else too rare to probe.
                job = NrJob("model", self._bundle.model, size, channel_at(step), seed=0)
                counts = final_counts(job, _PROBE, workers)
                rate = max(counts.block_errors, 1) / counts.frames
                fall = max(before / rate, 1.0)
            steps = [step] if rate > _COMMON else [*steps, step]
        return list(map(channel_at, steps))


def table_of(curve: dict[str, Any]) -> list[list[str]]:
    headings = ["Size", "Channel", "Frames", "Errors", "Undetected", "FER", "95% interval"]
    return curve_table(curve, headings, lambda point: point["A"] / point["E"])


def _point(job: NrJob, counts: Counts, rule: StoppingRule) -> dict[str, Any]:
    channel, size = job.channel, job.size
    point = {
        "size": str(size),
        **vars(size),
        "channel": channel.to_json(),
        **in_decibels(channel, size.A / size.E),
        "method": "plain",
        **counts.to_json(),
        "fer": counts.fer,
        "ber": counts.bit_errors / (counts.frames * size.A),
        "decoder_bound": None,
        "decoder_lower_bound": None,
    }
    return rule.judged(point)
