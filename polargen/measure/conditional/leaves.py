"""Drawing a leaf's LLRs given that it can be wrong: that it is, or that a tie decides."""

import math
from typing import Any

import numpy as np
from numba import uint64
from numpy.typing import NDArray

from ...decoding.compiled.batches import Words
from ...decoding.compiled.vector_decoders import PARITY, RATE1, REPETITION
from ...support.kernels import kernel
from .pairs import (
    ENDLESS,
    Draws,
    chance_of,
    chance_within,
    draw_pair,
    draw_terms,
    draw_within,
    uniform,
)

# The first `split` lanes have the density `early`, and the rest `late`. A repetition leaf's steps
# add up its lanes to the density `total`. A parity leaf's are the clashes of 0, 1 and 2 late lanes.
_FIELDS = ("node", "kind", "place", "size", "split", "early", "late", "first_step", "total")
LEAF = np.dtype([*((name, np.int64) for name in _FIELDS), ("is_uniform", np.bool_)], align=True)


@kernel
def draw_leaf(draws: Draws, leaf: Any, llrs: NDArray) -> None:
    if leaf.kind == RATE1:
        _draw_rate1(draws, leaf, llrs)
    elif leaf.kind == REPETITION:
        llrs[0] = draw_within(draws, leaf.total, -ENDLESS, 0)
        draw_terms(draws, leaf.first_step, llrs)
    else:
        _draw_parity(draws, leaf, llrs)


@kernel
def wrong_frames(leaf: Any, llrs: NDArray, u: Words) -> int:
    """A bit for each frame of a batch in which LLRs from `draw_leaf` make the leaf wrong."""
    bits, wrong, is_spared = u[leaf.place : leaf.place + leaf.size], uint64(0), leaf.kind == PARITY
    if leaf.kind == REPETITION:
        return ~wrong if llrs.sum() < 0 else bits[-1]
    for lane in range(leaf.size):
        if llrs[lane] < 0:
            return ~uint64(0)
    # A tie decides for 0, but parity settles the first.
    for lane in range(leaf.size):
        if llrs[lane] == 0:
            sent = uint64(0)
            for index in range(lane, leaf.size):
                sent ^= bits[index] if index & lane == lane else uint64(0)
            wrong |= uint64(0) if is_spared else sent
            is_spared = False
    return wrong


@kernel
def _draw_rate1(draws: Draws, leaf: Any, llrs: NDArray) -> None:
    """Lane by lane, given that one of those that are left is not positive, until one is not."""
    early = min(chance_within(draws, leaf.early, -ENDLESS, 0), 1 - 2.0**-53)
    late = min(chance_within(draws, leaf.late, -ENDLESS, 0), 1 - 2.0**-53)
    log_early, log_late, is_due = math.log1p(-early), math.log1p(-late), True
    for lane in range(leaf.size):
        low, high = -ENDLESS, ENDLESS
        if is_due:
            log_none = max(leaf.split - lane, 0) * log_early
            log_none += (leaf.size - max(leaf.split, lane)) * log_late
            own = early if lane < leaf.split else late
            is_due = uniform(draws.state) * -math.expm1(log_none) >= own
            low, high = (1, ENDLESS) if is_due else (-ENDLESS, 0)
        llrs[lane] = draw_within(draws, leaf.early if lane < leaf.split else leaf.late, low, high)


@kernel
def _draw_parity(draws: Draws, leaf: Any, llrs: NDArray) -> None:
    """It can be wrong if two lanes clash. Pick two, and keep the draw if they are the first."""
    step, early, late = leaf.first_step, leaf.split, leaf.size - leaf.split
    each = chance_of(draws, step, 0), chance_of(draws, step + 1, 0), chance_of(draws, step + 2, 0)
    total = (early * (early - 1) * each[0] + late * (late - 1) * each[2]) / 2
    total += early * late * each[1]
    while True:
        for lane in range(leaf.size):
            density = leaf.early if lane < leaf.split else leaf.late
            llrs[lane] = draw_within(draws, density, -ENDLESS, ENDLESS)
        if total > 1:  # Then it is quicker to wait for a clash.
            if _first_clash(llrs) != (0, 0):
                return
            continue
        i, j = _pick_clash(leaf, each, uniform(draws.state) * total)
        llrs[i], llrs[j] = draw_pair(draws, step + _late_lanes(leaf, i, j), 0)
        if _first_clash(llrs) == (i, j):
            return


@kernel
def _first_clash(llrs: NDArray) -> tuple[int, int]:
    for j in range(1, len(llrs)):
        for i in range(j):
            if llrs[i] + llrs[j] + (llrs[i] < 0) <= 0:
                return i, j
    return 0, 0


@kernel
def _pick_clash(leaf: Any, each: tuple[float, float, float], drawn: float) -> tuple[int, int]:
    picked = 0, 1
    for j in range(1, leaf.size):
        for i in range(j):
            chance = each[_late_lanes(leaf, i, j)]
            if chance and drawn >= 0:
                drawn, picked = drawn - chance, (i, j)
    return picked


@kernel
def _late_lanes(leaf: Any, i: int, j: int) -> int:
    return int(i >= leaf.split) + int(j >= leaf.split)
