"""Upper and lower bounds on every bit channel, computed on threads."""

import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from ..channels import Bec, Channel, Floats
from ..runtime.work import Progress, available_cores
from . import quantisers, tree
from .request import Method


@dataclass(frozen=True)
class Window:
    """The logarithms between which the metric is worth quantising for. Bounds hold everywhere."""

    low: float = -math.inf
    high: float = math.inf


def bound_bit_channels(
    channel: Channel,
    n: int,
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
    bounds = np.empty(1 << n)
    if isinstance(channel, Bec) or channel.log_z == -math.inf:
        tree.fill_by_recursion(channel.log_z, True, bounds)
        bounds += ceiling
        return bounds

    window = window or Window()
    degrader = quantisers.MERGE if method.degrade == "merge" else quantisers.TRANSPORT
    walk = tree.Walk(
        n=int(n),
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
    _walk_on_threads(walk, channel, bounds, threads or available_cores(), label, progress)

    outward = 1 if upper else -1
    bounds *= 1 - outward * n * tree.ROUNDING
    bounds += outward * len(bounds) * tree.ROUNDING
    np.minimum(bounds, ceiling, out=bounds)
    if not method.plain:
        tree.apply_partial_order(bounds, upper)
    return bounds


def quantise_mixture(masses: Floats, crossovers: Floats, k: int, method: int, cost: int) -> Floats:
    """Reduce a mixture of BSCs to at most k columns of p·x and p·(1 − x)."""
    work, out = quantisers.Workspace.holding(len(masses)), np.zeros((2, k))
    work.channel[:, : len(masses)] = masses * crossovers, masses * (1 - crossovers)
    return out[:, : quantisers.quantise(work, len(masses), k, method, cost, out)]


def _walk_on_threads(
    walk: tree.Walk,
    channel: Channel,
    bounds: Floats,
    threads: int,
    label: str,
    progress: Progress | None,
) -> None:
    k, depths = walk.masses, walk.n + 1
    mixture = channel.mixture(upgraded=walk.method == quantisers.SPLIT)
    root, log_z = quantise_mixture(*mixture, k, walk.method, walk.cost), channel.log_z
    # Each task walks down from the root by itself, so no result depends on who computes it.
    size = len(bounds) >> min(max(walk.n - 6, 0), max(walk.n - 15, 7))
    stop = np.zeros(1, dtype=np.bool_)

    def run(first: int) -> None:
        path = tree.Path(np.zeros((depths, 2, k)), np.zeros(depths, np.int64), np.zeros(depths))
        path.channels[0, :, : root.shape[1]] = root
        path.counts[0], path.log_z[0] = root.shape[1], log_z
        work = quantisers.Workspace.holding(k * (k + 1))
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
