"""`polargen curve` for several codes, each as if it were a fixed one."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any

from ...bundle.reports import Reports
from ...channels.spec import parse_channel_range
from ...decoding.compiled.batches import Words
from ...limits import DRAWN_ERRORS
from ...measure.counting import StoppingRule
from ...measure.engines import FixedJob, key_of
from ...measure.sweep import Checkpoint, count_points, curve_name
from ...measure.workers import Workers
from ...report.tables import curve_csv, curve_table
from ...support.json_fields import Fields
from ...support.progress import Progress
from ..fixed.curve import channels_for, cost_of, curve_of, headings_of, notes_on, point_of
from ..interface import Sweep
from .manifest import MulticodeBundle, MulticodeManifest


@dataclass(frozen=True)
class CodeJob(FixedJob):
    number: int = 0

    @property
    def key(self) -> Words:
        """A checkpoint tells points apart by it, and two codes may be on one channel."""
        return key_of(f"{self.number} {super().key.tolist()}")


class MulticodeSweep(Sweep):
    def __init__(
        self, bundle: MulticodeBundle, numbers: list[int], specs: Sequence[str], method: str
    ) -> None:
        self._bundle, self._codes, self._method = bundle, bundle.manifest.codes, method
        self._channels = {
            n: [
                each
                for spec in specs
                for each in parse_channel_range(spec, self._codes[n].code.rate)
            ]
            for n in numbers
        }
        if method != "plain" and not self._codes[0].model.is_measured:
            self.errors = DRAWN_ERRORS

    def cost(self, engine: str) -> int:
        return sum(cost_of(self._codes[n], own, self._method) for n, own in self._channels.items())

    def measure(
        self, engine: str, rule: StoppingRule, seed: int, workers: Workers, progress: Progress
    ) -> Fields:
        reports, method, native, jobs = Reports(self._bundle), self._method, None, []
        if engine == "rtl":  # The other engines need no outside tool, nor what runs one.
            from ...measure.native import NativeCores

            native = NativeCores.of(self._bundle)
        for number, given in self._channels.items():
            progress(f"Choosing the range for code {number}", None)
            built, cores = self._codes[number], native and replace(native, code=number)
            jobs += [
                CodeJob(engine, built.model, channel, seed, cores, method=method, number=number)
                for channel in channels_for(built, given, method, engine, rule, workers)
            ]
        labels = [
            f"code {job.number} on {job.channel.describe(job.model.code.rate)}" for job in jobs
        ]
        checkpoint = Checkpoint(reports, engine, seed, has_crc=True)
        counted = count_points(jobs, labels, checkpoint, rule, workers, progress)
        points = [
            {"code": job.number} | point_of(self._codes[job.number], job, counts, rule) | speed
            for job, (counts, speed) in zip(jobs, counted, strict=True)
        ]
        result = curve_of(jobs[0], rule, points)
        reports.save(curve_name(engine, method), result)
        return result

    def describe(self, curve: Fields) -> tuple[list[list[str]], list[str]]:
        each = (notes_on(self._codes[n], own, self._method) for n, own in self._channels.items())
        return table_of(self._bundle.manifest, curve), list(dict.fromkeys(chain(*each)))

    def csv(self, curve: Fields) -> str:
        undetected = ["undetected_errors"] if curve["crc"] else []
        return curve_csv(curve, ["decoder_lower_bound", "decoder_bound", *undetected, "code"])

    def figure(self, curve: Fields) -> Any:
        from .page import curve_figure

        return curve_figure(self._bundle.manifest, [curve])


def table_of(manifest: MulticodeManifest, curve: Fields) -> list[list[str]]:
    headings = ["Code", *headings_of(curve, manifest.model[0])]
    return curve_table(curve, headings, lambda point: manifest.codes[point["code"]].code.rate)
