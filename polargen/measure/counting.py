"""Counting the errors at one point of a curve, in shards, until a stopping rule is met."""

from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray
from scipy import special

from ..codes.polar import PolarCode
from .verdict import IMPLAUSIBLE, TAIL, interval
from .workers import Workers

_MOST_FRAMES = 1 << 18


class Counts(NamedTuple):
    frames: int = 0
    block_errors: int = 0
    bit_errors: int = 0
    undetected_errors: int = 0  # Block errors that pass the CRC, or all if there is none.
    cut_short_frames: int = 0  # By a decoder with retries. They all count as block errors.
    error_pairs: int = 0  # With retries: the pairs of block errors that lie in one block of frames.

    def to_json(self) -> dict[str, int]:
        """Those that every decoder has."""
        return dict(zip(self._fields[:4], self, strict=False))

    def dispersion(self, block: int) -> float:
        """How many errors tell as much as one independent one does, by Korn and Graubard's method.

        Frames are cut short in bursts, but blocks of so many frames are nearly independent.
        """
        errors, blocks = self.block_errors, self.frames / block
        if self.cut_short_frames < 2:
            return 1.0
        if blocks < 2:
            return float(errors)
        variance = (errors + 2 * self.error_pairs - errors**2 / blocks) * blocks / (blocks - 1)
        doubt = (special.stdtrit(blocks - 1, TAIL) / special.ndtri(TAIL)) ** 2
        return float(min(max(variance / errors, 1) * doubt, errors))

    @property
    def fer(self) -> float:
        return self.block_errors / self.frames


class StoppingRule(NamedTuple):
    """Stop at that many block errors, or else after `max_frames`."""

    errors: int
    max_frames: int

    def is_met(self, counts: Counts) -> bool:
        return counts.block_errors >= self.errors or counts.frames >= self.max_frames

    def share_done(self, counts: Counts) -> float:
        return max(counts.frames / self.max_frames, counts.block_errors / self.errors)

    def interval(
        self, counts: Counts, tail: float = TAIL, weight: float = 1, dispersion: float = 1
    ) -> tuple[float, float]:
        """The exact confidence interval. A run that ends on an error is negative binomial.

        With a `dispersion` over 1 it is wider, and no longer exact.
        """
        low, high = interval(counts.block_errors / dispersion, counts.frames / dispersion, tail)
        if counts.block_errors == self.errors and dispersion == 1:
            high = interval(counts.block_errors - 1, counts.frames - 1, tail)[1]
        return min(weight * low, 1.0), min(weight * high, 1.0)

    def judged(self, point: dict[str, Any]) -> dict[str, Any]:
        """Add to a curve's point its confidence interval, and whether it agrees with its bounds."""
        counts = Counts(point["frames"], point["block_errors"])
        scales = point.get("weight", 1), point.get("dispersion", 1)
        least, most = self.interval(counts, IMPLAUSIBLE, *scales)
        lower, upper = point["decoder_lower_bound"], point["decoder_bound"]
        is_consistent = upper is None or (least <= upper and most >= lower)
        likely = self.interval(counts, TAIL, *scales)
        return point | {"confidence_interval": likely, "consistent": is_consistent}


class PointJob(Protocol):
    """One point of a curve: a decoder on a channel, with all that a worker needs to run it."""

    @property
    def shard_frames(self) -> int: ...

    @property
    def key(self) -> NDArray[np.uint64]:
        """The seed of the frames, which also names the point in a checkpoint."""

    def run(self, first: int, frames: int, most_errors: int) -> NDArray[np.int64]:
        """A row for each wrong frame: its number, its wrong bits, and whether it passed.

        With retries, two more say whether it was cut short, and count its block's earlier errors.
        """


def frames_in(bits: int, code: PolarCode) -> int:
    """The frames in a short run of about that many coded bits."""
    return min(max(bits // max(code.length, code.size), 256), _MOST_FRAMES)


def final_counts(job: PointJob, rule: StoppingRule, workers: Workers) -> Counts:
    *_, (counts, _) = errors_by_shard(job, Counts(), rule, workers)
    return counts


def errors_by_shard(
    job: PointJob, counts: Counts, rule: StoppingRule, workers: Workers
) -> Iterator[tuple[Counts, NDArray[np.int64]]]:
    """Run shards until the rule is met. After each, yield the counts so far and its rows.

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
                cut_short_frames=counts.cut_short_frames + int(wrong[:, 3:4].sum()),
                error_pairs=counts.error_pairs + int(wrong[:, 4:].sum()),
            )
            yield counts, wrong
    finally:
        for _, future in running:
            future.cancel()
