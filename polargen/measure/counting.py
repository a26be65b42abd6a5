"""Counting one point's errors, in shards that any worker can run."""

from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from ..codes.polar import PolarCode
from ..decoding.compiled.batches import Words
from .stopping import Counts, StoppingRule
from .workers import Workers

_MOST_FRAMES = 1 << 18


class Point(Protocol):
    """A decoder on a channel, with all that a worker needs to try it."""

    @property
    def shard_frames(self) -> int: ...

    @property
    def key(self) -> Words:
        """It seeds the frames."""

    def run(self, first: int, frames: int, most_errors: int) -> NDArray[np.int64]:
        """A row for each wrong frame: its number, its wrong bits, and whether it passed."""


def frames_in(bits: int, code: PolarCode) -> int:
    """For a short run of about so many coded bits."""
    return min(max(bits // max(code.length, code.size), 256), _MOST_FRAMES)


def final_counts(job: Point, rule: StoppingRule, workers: Workers) -> Counts:
    *_, (counts, _) = errors_by_shard(job, Counts(), rule, workers)
    return counts


def errors_by_shard(
    job: Point, counts: Counts, rule: StoppingRule, workers: Workers
) -> Iterator[tuple[Counts, NDArray[np.int64]]]:
    """The counts so far, and each shard's rows from `Point.run`.

    Shards are added in order, and the last only up to the error that meets the rule.
    """
    firsts = iter(range(counts.frames, rule.max_frames, job.shard_frames))
    running: deque[tuple[int, Future]] = deque()
    depth = 2 * max(workers.threads(), 1)
    try:
        while not rule.is_met(counts):
            missing = rule.errors - counts.block_errors
            while len(running) < depth and (first := next(firsts, None)) is not None:
                frames = min(job.shard_frames, rule.max_frames - first)
                future = workers.executor.submit(job.run, first, frames, missing)
                running.append((first + frames, future))
            end, future = running.popleft()
            wrong = future.result()[:missing]
            counts = Counts(
                frames=int(wrong[-1, 0]) + 1 if len(wrong) == missing else end,
                block_errors=counts.block_errors + len(wrong),
                bit_errors=counts.bit_errors + int(wrong[:, 1].sum()),
                undetected_errors=counts.undetected_errors + int(wrong[:, 2].sum()),
            )
            yield counts, wrong
    finally:
        for _, future in running:
            future.cancel()
