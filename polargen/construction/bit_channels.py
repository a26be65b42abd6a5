"""Upper and lower bounds on every bit channel, computed on threads."""

import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..channels import Bec, Channel, Floats
from ..codes.grouping import BitGroup, Grouping, grouping
from ..codes.matching import RateMatching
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
    nodes = channel.reversed_nodes if matching.bit_reversed else ()
    if nodes and (size := matching.size // len(nodes)) > 1:
        below = RateMatching(size.bit_length() - 1, size, bit_reversed=True)
        own: dict[str, Any] = {"window": window, "threads": threads, "progress": progress}
        bounds = np.hstack(
            [bound_bit_channels(n, below, method, upper=upper, **own) for n in nodes]
        )
        recursions.apply_domination(bounds, upper)
        return bounds
    error_probability = method.metric == "error-probability"
    ceiling = math.log(0.5) if error_probability else 0.0
    groups = grouping(matching, channel.kinds)
    bounds, n, split = np.empty(matching.size), matching.n, matching.runs[0].bits % matching.size
    if isinstance(channel, Bec) or channel.log_z == -math.inf:
        first, rest = (_log_z(channel, groups.root[end]) for end in (0, -1))
        recursions.fill_by_recursion(first, rest, split, True, bounds)
        bounds += ceiling
        return bounds

    window = window or Window()
    degrader = quantisers.MERGE if method.degrade == "merge" else quantisers.TRANSPORT
    slots, parents = _slots(groups)
    walk = tree.Walk(
        n=n,
        split=split if channel.is_memoryless else 0,
        slots=slots,
        parents=parents,
        masses=int(method.masses),
        method=degrader if upper else quantisers.SPLIT,
        cost=quantisers.ENTROPY if method.cost == "entropy" else quantisers.BHATTACHARYYA,
        error_probability=error_probability,
        plain=bool(method.plain),
        log_shortcut=math.log(max(method.shortcut or 0, tree.Z_NOISE)),
        log_low=window.low,
        log_high=window.high,
    )
    label = (
        f"{'Upper' if upper else 'Lower'} {channel.figure}s on {channel}, {method.masses} masses"
    )
    label += f", {matching}" if matching.method else ""
    root = _root(walk, channel, groups.root)
    _walk_on_threads(walk, root, bounds, threads or available_cores(), label, progress)

    outward = 1 if upper else -1
    bounds *= 1 - outward * n * tree.ROUNDING
    bounds += outward * matching.most_copies * len(bounds) * tree.ROUNDING
    np.minimum(bounds, ceiling, out=bounds)
    if not method.plain:
        are_alike = len(groups.root) == 1
        (recursions.apply_partial_order if are_alike else recursions.apply_domination)(
            bounds, upper
        )
    return bounds


def quantise_mixture(masses: Floats, crossovers: Floats, k: int, method: int, cost: int) -> Floats:
    """Reduce a mixture of BSCs to at most k columns of p·x and p·(1 − x)."""
    work, out = quantisers.Workspace.holding(len(masses)), np.zeros((2, k))
    work.channel[:, : len(masses)] = masses * crossovers, masses * (1 - crossovers)
    return out[:, : quantisers.quantise(work, len(masses), k, method, cost, out)]


@lru_cache(maxsize=64)
def _quantised(channel: Channel, k: int, method: int, cost: int) -> Floats:
    return quantise_mixture(*channel.mixture(upgraded=method == quantisers.SPLIT), k, method, cost)


def _log_z(channel: Channel, group: BitGroup) -> float:
    if group.kinds is None:
        return -math.inf
    return math.fsum(channel.parts[kind].log_z for kind in group.kinds)


def _seen_by(group: BitGroup, channel: Channel, walk: tree.Walk) -> Floats:
    """What a bit of the group sees: a perfect channel, a useless one, or some uses of `channel`."""
    if not group.kinds:
        return np.array([[0.0], [1.0]] if group.kinds is None else [[0.5], [0.5]])
    k = walk.masses
    seen, *others = (_quantised(channel.parts[i], k, walk.method, walk.cost) for i in group.kinds)
    for other in others:
        work, out = quantisers.Workspace.holding(2 * k * k), np.zeros((2, k))
        count = polarise_unlike(seen, other, True, work.channel)
        seen = out[:, : quantisers.quantise(work, count, k, walk.method, walk.cost, out)]
    return seen


def _slots(groups: Grouping) -> tuple[NDArray, NDArray]:
    """The `slots` and `parents` of a walk."""
    slots, parents = [0], [(0, 0)] * len(groups.root)
    for faces in reversed(groups.children):
        above = slots[-1]
        slots.append(len(parents))
        parents += [(above + low, above + high) for _, low, high in faces]
    return np.array([*slots, len(parents)]), np.array(parents)


def _root(walk: tree.Walk, channel: Channel, groups: list[BitGroup]) -> tree.NodeStack:
    slots = len(walk.parents)
    path = tree.NodeStack(
        np.zeros((slots, 2, walk.masses)), np.zeros(slots, np.int64), np.zeros(slots)
    )
    for slot, group in enumerate(groups):
        seen = _seen_by(group, channel, walk)
        path.channels[slot, :, : seen.shape[1]] = seen
        path.counts[slot], path.log_z[slot] = seen.shape[1], _log_z(channel, group)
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
        work = quantisers.Workspace.holding(2 * k * k if walk.slots[1] > 1 else k * (k + 1))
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
