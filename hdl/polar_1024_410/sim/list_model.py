"""The bit-exact model of the list decoder. Given floats and no limits, it is the ideal one.

A path pays |LLR| for each bit of a leaf that goes against its LLR's sign. It first decides a leaf
as SC would. Each *fork* then offers every path's flipped twin, and keeps the best of both kinds.
A `CHECK` leaf is one of 5G's parity-check bits: each path works it out from its own earlier bits.
It needs only NumPy, because every bundle's benches carry a copy.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from transform import transform
from model import Bits, decide_leaf

Slots = NDArray[np.intp]
CHECK = "check"
# A check bit is the sum of the data bits before it whose index is the same, modulo this.
CHECK_PERIOD = 5


class ListRules(NamedTuple):
    leaves: Sequence[tuple[str, int]]  # Kind and size, in decoding order.
    forks: Sequence[int]  # For each leaf.
    paths: int  # A power of two.
    keeps_sc_path: bool
    internal_limit: float
    metric_limit: float


def exact_forks(kind: str, size: int, paths: int) -> int:
    """With this many forks, a leaf keeps the same paths as bit-by-bit decoding, apart from ties."""
    return min({"repetition": 1, "parity": size - 1, "rate1": size}.get(kind, 0), paths - 1)


def decode_paths(llrs: NDArray, rules: ListRules) -> tuple[Bits, NDArray]:
    """From (frames, N) LLRs to the surviving (frames, paths, N) codewords and their metrics."""
    return decode_with_shared_metric(llrs, rules)[:2]


def decode_with_shared_metric(llrs: NDArray, rules: ListRules) -> tuple[Bits, NDArray, NDArray]:
    """As `decode_paths`, and with what every one of a frame's metrics lacks of its whole."""
    shared: list[NDArray] = []
    pending = list(zip(rules.leaves, rules.forks, strict=True))[::-1]
    metrics, most = np.zeros((len(llrs), 1), llrs.dtype), rules.internal_limit
    cells, place = np.zeros((len(llrs), 1, CHECK_PERIOD), np.uint8), 0
    has_checks = any(kind == CHECK for kind, _ in rules.leaves)

    def decode(alpha: NDArray) -> tuple[Bits, Slots]:
        """Decode a node. Returns each surviving path's bits, and the slot in which it entered."""
        nonlocal metrics, cells, place
        (kind, size), forks = pending[-1]
        if size == alpha.shape[-1]:
            pending.pop()
            if kind == CHECK:
                bits = cells[..., [place % CHECK_PERIOD]]
            else:
                bits = decide_leaf(kind, alpha.reshape(-1, size).T).T.reshape(alpha.shape)
            bits, origins, metrics = _leaf(kind, forks, alpha, bits, metrics, rules, shared)
            if has_checks and kind not in (CHECK, "rate0"):
                cells = _of(cells, origins)
                for index, bit in enumerate(transform(bits).T, start=place):
                    cells[..., index % CHECK_PERIOD] ^= bit.T
            place += size
            return bits, origins
        a, b = np.split(alpha, 2, axis=-1)
        left, first = decode(np.maximum(np.minimum(a, b), -np.maximum(a, b)))
        a, b = _of(a, first), _of(b, first)
        right, second = decode(np.clip(b + np.where(left, -a, a), -most, most))
        return np.concatenate([_of(left, second) ^ right, right], axis=-1), _of(first, second)

    codewords = decode(llrs[:, None])[0]
    return codewords, metrics, sum(shared, np.zeros((len(llrs), 1), int))[:, 0]


def winners(metrics: NDArray, passed: NDArray[np.bool_], keeps_sc_path: bool) -> Slots:
    """Each frame's slot: the SC path's if it passes, else the best that does, else the best."""
    best = np.lexsort((metrics, ~passed))[:, 0]
    return np.where(keeps_sc_path & passed[:, 0], 0, best)


def _leaf(
    kind: str,
    forks: int,
    alpha: NDArray,
    bits: Bits,
    metrics: NDArray,
    rules: ListRules,
    shared: list[NDArray],
) -> tuple[Bits, Slots, NDArray]:
    """What all paths pay alike is added to `shared`, and kept out of their metrics."""
    frames, paths, _ = alpha.shape
    against = (np.abs(alpha) * (bits != (alpha < 0))).sum(axis=-1)
    if paths == 1 and kind == "rate0":
        shared.append(against)
    else:
        metrics = np.minimum(metrics + against, rules.metric_limit)
    origins = np.broadcast_to(np.arange(paths), (frames, paths))
    for flips in _flips(kind, alpha, forks):
        flipped = _of(flips, origins)
        costs = (_of(alpha, origins) * np.where(bits, -1, 1) * flipped).sum(axis=-1)
        twins = np.minimum(metrics + costs, rules.metric_limit)
        kept = _survivors(metrics, twins, rules)
        bits = _of(np.hstack([bits, bits ^ flipped]), kept)
        origins = _of(np.hstack([origins, origins]), kept)
        shared.append(metrics.min(axis=1, keepdims=True))
        metrics = _of(np.hstack([metrics, twins]), kept) - shared[-1]
    return bits, origins, metrics


def _flips(kind: str, alpha: NDArray, forks: int) -> list[NDArray[np.bool_]]:
    """The bits that each fork flips. Of equally weak bits, the first is the weaker."""
    if kind == "repetition" or not forks:
        return [np.ones(alpha.shape, dtype=bool)] * forks
    ranks = np.abs(alpha).argsort(kind="stable").argsort()
    if kind == "rate1":
        return [ranks == fork for fork in range(forks)]
    return [(ranks == 0) | (ranks == fork + 1) for fork in range(forks)]


def _survivors(metrics: NDArray, twins: NDArray, rules: ListRules) -> Slots:
    """Choose each slot's next path. Indices count through the paths and then their twins.

    The order is by metric, then paths before twins, then slot. A survivor stays in its slot: the
    best twin takes the worst path's, the second the second worst's, and so on. So the SC path
    stays in slot 0, if that slot is never given away.
    """
    frames, paths = metrics.shape
    if paths < rules.paths:
        return np.broadcast_to(np.arange(2 * paths), (frames, 2 * paths))
    first = int(rules.keeps_sc_path)
    worst = first + metrics[:, first:].argsort(kind="stable")[:, ::-1]
    best = twins.argsort(kind="stable")[:, : paths - first]
    is_better = _of(twins, best) < _of(metrics, worst)
    kept = np.zeros((frames, paths), dtype=np.intp)
    np.put_along_axis(kept, worst, np.where(is_better, paths + best, worst), axis=1)
    return kept


def _of(values: NDArray, slots: Slots) -> NDArray:
    """For each frame, its values in those slots."""
    return values[np.arange(len(values))[:, None], slots]
