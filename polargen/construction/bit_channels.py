"""Upper and lower bounds on every bit channel, computed on threads."""

import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..channels import Bec, Channel, Floats
from ..codes.matching import BitRun, RateMatching
from ..support.progress import Progress
from ..support.resources import available_cores
from . import quantisers, recursions, tree
from .request import Method
from .tree import polarise_unlike


@dataclass(frozen=True)
class Window:
    """The range of log(metric) in which bounds must be tight. Elsewhere they are only valid."""

    low: float = -math.inf
    high: float = math.inf


def bound_bit_channels(
    channel: Channel,
    matching: RateMatching,
    method: Method,
    *,
    upper: bool,
    window: Window | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Floats:
    """The logarithm of an upper (or lower) bound on the metric of each of the 2^n bit channels."""
    error_probability = method.metric == "error-probability"
    ceiling = math.log(0.5) if error_probability else 0.0
    bounds, n, runs = np.empty(matching.size), matching.n, matching.runs
    split = runs[0].bits % matching.size
    if isinstance(channel, Bec) or channel.log_z == -math.inf:
        first, rest = (_log_z(channel, run) for run in (runs[0], runs[-1]))
        recursions.fill_by_recursion(first, rest, split, True, bounds)
        bounds += ceiling
        return bounds

    window = window or Window()
    degrader = quantisers.MERGE if method.degrade == "merge" else quantisers.TRANSPORT
    walk = tree.Walk(
        n=n,
        split=split,
        masses=int(method.masses),
        method=degrader if upper else quantisers.SPLIT,
        cost=quantisers.ENTROPY if method.cost == "entropy" else quantisers.BHATTACHARYYA,
        error_probability=error_probability,
        plain=bool(method.plain),
        log_shortcut=math.log(max(method.shortcut or 0, tree.Z_NOISE)),
        log_low=window.low,
        log_high=window.high,
    )
    label = f"{'Upper' if upper else 'Lower'} bounds on {channel}, {method.masses} masses"
    label += f", {matching}" if matching.method else ""
    _walk_on_threads(
        walk, _root(walk, channel, runs), bounds, threads or available_cores(), label, progress
    )

    outward = 1 if upper else -1
    bounds *= 1 - outward * n * tree.ROUNDING
    bounds += outward * matching.most_copies * len(bounds) * tree.ROUNDING
    np.minimum(bounds, ceiling, out=bounds)
    if not method.plain:
        (recursions.apply_domination if split else recursions.apply_partial_order)(bounds, upper)
    return bounds


def quantise_mixture(masses: Floats, crossovers: Floats, k: int, method: int, cost: int) -> Floats:
    """Reduce a mixture of BSCs to at most k columns of p·x and p·(1 − x)."""
    work, out = quantisers.Workspace.holding(len(masses)), np.zeros((2, k))
    work.channel[:, : len(masses)] = masses * crossovers, masses * (1 - crossovers)
    return out[:, : quantisers.quantise(work, len(masses), k, method, cost, out)]


@lru_cache(maxsize=8)
def _quantised(channel: Channel, k: int, method: int, cost: int) -> Floats:
    return quantise_mixture(*channel.mixture(upgraded=method == quantisers.SPLIT), k, method, cost)


def _log_z(channel: Channel, run: BitRun) -> float:
    if run.copies is None:
        return -math.inf
    return run.copies * channel.log_z if run.copies else 0.0


def _seen_by(run: BitRun, channel: Channel, walk: tree.Walk) -> Floats:
    """The channel that a bit of the run sees: perfect, useless, or several uses of `channel`."""
    if not run.copies:
        return np.array([[0.0], [1.0]] if run.copies is None else [[0.5], [0.5]])
    k = walk.masses
    once = seen = _quantised(channel, k, walk.method, walk.cost)
    for _ in range(run.copies - 1):
        work, out = quantisers.Workspace.holding(2 * k * k), np.zeros((2, k))
        count = polarise_unlike(seen, once, True, work.channel)
        seen = out[:, : quantisers.quantise(work, count, k, walk.method, walk.cost, out)]
    return seen


def _root(walk: tree.Walk, channel: Channel, runs: list[BitRun]) -> tree.NodeStack:
    slots = 2 * (walk.n + 1)
    path = tree.NodeStack(
        np.zeros((slots, 2, walk.masses)), np.zeros(slots, np.int64), np.zeros(slots)
    )
    for slot, run in enumerate(runs, start=2 - len(runs)):
        seen = _seen_by(run, channel, walk)
        path.channels[slot, :, : seen.shape[1]] = seen
        path.counts[slot], path.log_z[slot] = seen.shape[1], _log_z(channel, run)
    return path


def _walk_on_threads(
    walk: tree.Walk,
    root: tree.NodeStack,
    bounds: Floats,
    threads: int,
    label: str,
    progress: Progress | None,
) -> None:
    k = walk.masses
    # Each task walks down from the root by itself, so no result depends on who computes it.
    size = len(bounds) >> min(max(walk.n - 6, 0), max(walk.n - 15, 7))
    stop = np.zeros(1, dtype=np.bool_)

    def run(first: int) -> None:
        path = tree.NodeStack(*(array.copy() for array in root))
        work = quantisers.Workspace.holding(2 * k * k if walk.split else k * (k + 1))
        tree.walk_subtree(walk, path, work, first, bounds[first : first + size], stop)

    # A task that stops at once compiles the kernels here, where Ctrl-C can reach the compiler.
    stop[0] = True
    run(0)
    stop[0] = False
    firsts = range(0, len(bounds), size)
    pool = ThreadPoolExecutor(threads)
    try:
        for done, _ in enumerate(pool.map(run, firsts), start=1):
            if progress:
                progress(label, done / len(firsts))
    finally:
        stop[0] = True
        pool.shutdown(cancel_futures=True)
