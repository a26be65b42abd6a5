"""Measuring points, shard by shard, with counts that survive an interruption."""

import hashlib
import time
from collections import deque
from collections.abc import Iterator
from concurrent.futures import CancelledError, Future
from typing import Any

from ..bundle.reports import Reports
from ..bundle.stored import Bundle
from ..channels import Channel
from ..errors import ToolError
from ..runtime.work import Progress
from ..verify.claims import ideal_bounds
from .engines import Job, run_shard
from .stopping import Counts, StoppingRule
from .workers import Workers

_SECONDS_BETWEEN_SAVES = 2


class Checkpoint:
    """Each point's counts up to a shard boundary. Shards are seeded, so a run resumes exactly."""

    def __init__(self, reports: Reports, engine: str, seed: int) -> None:
        self._reports, self._name = reports, f"unfinished-{engine}-{seed}"
        self._saved_at = time.monotonic()
        try:
            stored = (reports.load(self._name) or {"counts": {}})["counts"]
            self._counts = {key: _stored_counts(*map(int, row)) for key, row in stored.items()}
        except (KeyError, TypeError, ValueError, AttributeError):
            self._counts = {}

    def start(self, job: Job, rule: StoppingRule) -> Counts:
        counts = self._counts.get(_key(job), Counts())
        is_usable = min(counts) >= 0 and counts.frames % job.shard_frames == 0
        return counts if is_usable and not rule.is_met(counts) else Counts()

    def note(self, job: Job, counts: Counts) -> None:
        self._counts[_key(job)] = counts
        if time.monotonic() - self._saved_at > _SECONDS_BETWEEN_SAVES:
            self.save()

    def forget(self, jobs: list[Job]) -> None:
        for job in jobs:
            self._counts.pop(_key(job), None)

    def save(self) -> None:
        self._saved_at = time.monotonic()
        if self._counts:
            self._reports.save(self._name, {"counts": self._counts})
        else:
            self._reports.remove(self._name)


def _stored_counts(frames: int, errors: int, bits: int, undetected: int | None = None) -> Counts:
    """A row of three is from a code with no CRC."""
    return Counts(frames, errors, bits, errors if undetected is None else undetected)


def _key(job: Job) -> str:
    return hashlib.sha256(job.key.tobytes()).hexdigest()[:16]


def measure_curve(
    bundle: Bundle,
    channels: list[Channel],
    *,
    engine: str,
    rule: StoppingRule,
    seed: int,
    workers: Workers,
    progress: Progress,
) -> dict[str, Any]:
    reports, cores = Reports(bundle), None
    if engine == "rtl":  # The other engines need no outside tool, nor what runs one.
        from ..verify.native import NativeCores

        cores = NativeCores.of(bundle)
    jobs = [Job(engine, bundle.model, channel, seed, cores) for channel in channels]
    checkpoint, points = Checkpoint(reports, engine, seed), []
    try:
        progress(f"Starting the {engine} engine (compiled on first use)", None)
        workers.executor.submit(run_shard, jobs[0], 0, 1, 1).result()
        for number, job in enumerate(jobs, start=1):
            label = f"Point {number} of {len(jobs)}, {job.channel}"
            start = counts = checkpoint.start(job, rule)
            began = time.perf_counter()
            for counts in _counts_by_shard(job, start, rule, workers):
                if not rule.is_met(counts):
                    checkpoint.note(job, counts)
                progress(
                    label, max(counts.frames / rule.max_frames, counts.block_errors / rule.errors)
                )
            speed = (counts.frames - start.frames) / (time.perf_counter() - began)
            timing = {"resumed_frames": start.frames, "frames_per_second": round(speed)}
            points.append(_point(bundle, job, counts, rule) | timing)
        checkpoint.forget(jobs)
    except CancelledError:
        raise ToolError("the cluster went away; run the command again to resume") from None
    finally:
        checkpoint.save()
    result = {
        "engine": engine,
        "seed": seed,
        "crc": crc.name if (crc := bundle.model.code.crc) else None,
        **rule._asdict(),
        "consistent": all(point["consistent"] for point in points),
        "points": points,
    }
    reports.save(f"curve-{engine}", result)
    return result


def _counts_by_shard(
    job: Job, counts: Counts, rule: StoppingRule, workers: Workers
) -> Iterator[Counts]:
    """Shards are added in order, and the last only up to the error that meets the rule."""
    firsts = iter(range(counts.frames, rule.max_frames, job.shard_frames))
    running: deque[tuple[int, Future]] = deque()
    depth = 2 * max(workers.threads(), 1)
    try:
        while not rule.is_met(counts):
            missing = rule.errors - counts.block_errors
            while len(running) < depth and (first := next(firsts, None)) is not None:
                frames = min(job.shard_frames, rule.max_frames - first)
                future = workers.executor.submit(run_shard, job, first, frames, missing)
                running.append((first + frames, future))
            end, future = running.popleft()
            wrong = future.result()[:missing]
            counts = Counts(
                frames=int(wrong[-1, 0]) + 1 if len(wrong) == missing else end,
                block_errors=counts.block_errors + len(wrong),
                bit_errors=counts.bit_errors + int(wrong[:, 1].sum()),
                undetected_errors=counts.undetected_errors + int(wrong[:, 2].sum()),
            )
            yield counts
    finally:
        for _, future in running:
            future.cancel()


def _point(bundle: Bundle, job: Job, counts: Counts, rule: StoppingRule) -> dict[str, Any]:
    channel = job.channel
    bounds = ideal_bounds(bundle, channel) if job.engine == "float" else job.model.bound(channel)
    point = {
        "channel": channel.to_json(),
        **counts._asdict(),
        "fer": counts.block_errors / counts.frames,
        "ber": counts.bit_errors / (counts.frames * job.model.code.k),
        "decoder_bound": bounds.upper,
        "decoder_lower_bound": bounds.lower,
    }
    return rule.judged(point)
