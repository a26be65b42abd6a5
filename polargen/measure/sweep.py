"""Measuring points, shard by shard, with counts that survive an interruption."""

import hashlib
import time
from collections.abc import Sequence
from concurrent.futures import CancelledError

from ..bundle.reports import Reports
from ..channels import Channel, Gaussian
from ..errors import ToolError
from ..support.kernels import step_that_may_compile
from ..support.progress import Progress
from ..version import __version__
from .counting import Counts, PointJob, StoppingRule, errors_by_shard
from .workers import Workers

_SECONDS_BETWEEN_SAVES = 2


class Checkpoint:
    """Each point's counts up to a shard boundary. Shards are seeded, so a run resumes exactly."""

    def __init__(self, reports: Reports, engine: str, seed: int, has_crc: bool) -> None:
        self._reports, self._name = reports, f"unfinished-{engine}-{seed}"
        self.engine, self._saved_at = engine, time.monotonic()
        saved = reports.load(self._name) or {}
        # Another release may count otherwise. 0.1.0 left no mark, and differs only with a CRC.
        is_ours = saved["release"] == __version__ if "release" in saved else not has_crc
        try:
            stored = saved["counts"] if is_ours else {}
            self._counts = {key: _stored_counts(*map(int, row)) for key, row in stored.items()}
        except (KeyError, TypeError, ValueError, AttributeError):
            self._counts = {}

    def start(self, job: PointJob, rule: StoppingRule) -> Counts:
        counts = self._counts.get(_key(job), Counts())
        is_usable = min(counts) >= 0 and counts.frames % job.shard_frames == 0
        return counts if is_usable and not rule.is_met(counts) else Counts()

    def note(self, job: PointJob, counts: Counts) -> None:
        self._counts[_key(job)] = counts
        if time.monotonic() - self._saved_at > _SECONDS_BETWEEN_SAVES:
            self.save()

    def forget(self, jobs: Sequence[PointJob]) -> None:
        for job in jobs:
            self._counts.pop(_key(job), None)

    def save(self) -> None:
        self._saved_at = time.monotonic()
        if self._counts:
            self._reports.save(self._name, {"release": __version__, "counts": self._counts})
        else:
            self._reports.remove(self._name)


def _stored_counts(frames: int, errors: int, bits: int, *others: int) -> Counts:
    """A row of three is from a code with no CRC."""
    return Counts(frames, errors, bits, *(others or [errors]))


def _key(job: PointJob) -> str:
    return hashlib.sha256(job.key.tobytes()).hexdigest()[:16]


def count_points(
    jobs: Sequence[PointJob],
    labels: list[str],
    checkpoint: Checkpoint,
    rule: StoppingRule,
    workers: Workers,
    progress: Progress,
) -> list[tuple[Counts, dict[str, int]]]:
    """Each job's counts, and how fast they came."""
    points = []
    try:
        with step_that_may_compile(progress, f"Starting the {checkpoint.engine} engine"):
            workers.executor.submit(jobs[0].run, 0, 1, 1).result()
        for number, (job, name) in enumerate(zip(jobs, labels, strict=True), start=1):
            label = f"Point {number} of {len(jobs)}, {name}"
            start = counts = checkpoint.start(job, rule)
            began = time.perf_counter()
            for counts, _ in errors_by_shard(job, start, rule, workers):
                if not rule.is_met(counts):
                    checkpoint.note(job, counts)
                progress(label, rule.share_done(counts))
            speed = (counts.frames - start.frames) / (time.perf_counter() - began)
            timing = {"resumed_frames": start.frames, "frames_per_second": round(speed)}
            points.append((counts, timing))
        checkpoint.forget(jobs)
    except CancelledError:
        raise ToolError("the cluster went away; run the command again to resume") from None
    finally:
        checkpoint.save()
    return points


def curve_name(engine: str, method: str) -> str:
    return f"curve-{engine}" if method == "plain" else f"curve-{engine}-{method}"


def in_decibels(channel: Channel, rate: float) -> dict[str, float | None]:
    names = "ebn0_db", "esn0_db"
    if not isinstance(channel, Gaussian):
        return dict.fromkeys(names)
    values = (round(channel.decibels(each), 6) + 0.0 for each in (rate, None))
    return dict(zip(names, values, strict=True))
