"""Drawing LLRs under a condition: a pair given their f or g, and a leaf's given that it errs."""

import math
from typing import Any, NamedTuple

import numpy as np
from numba import uint64
from numpy.typing import NDArray

from ...channels import Floats
from ...decoding.compiled.batches import Words, random_word
from ...decoding.compiled.sc import PARITY, RATE1, REPETITION
from ...support.kernels import inlined_kernel, kernel

# The operations on a pair: f, a sum as in g, and a clash. Two lanes of a parity leaf clash if they
# can make it wrong.
LEAST, SUM, CLASH = range(3)
ENDLESS = 1 << 40
# A density's chances for −reach to reach lie round index `centre` of `Draws.chances`.
DENSITY = np.dtype([("centre", np.int64), ("reach", np.int64)])
# An operation on two densities. Its alias table's `starts` lie round `centre`, or −1 for none.
STEP = np.dtype([(name, np.int64) for name in ("operation", "limit", "a", "b", "centre")])
# The first `split` lanes have the density `early`, and the rest `late`. A repetition leaf's steps
# add up its lanes to the density `total`. A parity leaf's are the clashes of 0, 1 and 2 late lanes.
_FIELDS = ("node", "kind", "place", "size", "split", "early", "late", "first_step", "total")
LEAF = np.dtype([*((name, np.int64) for name in _FIELDS), ("is_uniform", np.bool_)], align=True)


class Draws(NamedTuple):
    densities: NDArray
    chances: Floats
    # Each tail is summed from its own end, so that it stays exact.
    at_most: Floats
    at_least: Floats
    steps: NDArray
    cells: NDArray  # The alias tables, of the steps that have one.
    starts: NDArray[np.intp]
    row: Floats  # This and the generator's state are one thread's own.
    state: Words


@inlined_kernel
def uniform(state: Words) -> float:
    return np.int64(random_word(state) >> uint64(12)) * 2.0**-52


@inlined_kernel
def chance_within(draws: Draws, density: int, low: int, high: int) -> float:
    """The chance of an LLR from `low` to `high`. These are equal, or at least one is endless."""
    centre, reach = draws.densities[density].centre, draws.densities[density].reach
    low, high = max(low, -reach), min(high, reach)
    if low >= high:
        return draws.chances[centre + low] if low == high else 0.0
    return draws.at_most[centre + high] if low == -reach else draws.at_least[centre + low]


@kernel
def draw_within(draws: Draws, density: int, low: int, high: int) -> int:
    centre, reach = draws.densities[density].centre, draws.densities[density].reach
    low, high = max(low, -reach), min(high, reach)
    if low >= high:
        return high
    if low == -reach:
        drawn = uniform(draws.state) * draws.at_most[centre + high]
        return low + _count_up_to(draws.at_most, centre + low, centre + high, drawn)
    drawn = uniform(draws.state) * draws.at_least[centre + low]
    return high - _count_up_to(draws.at_least, centre + low + 1, centre + high + 1, drawn)


@kernel
def draw_pairs(draws: Draws, number: int, firsts: NDArray, seconds: NDArray) -> None:
    """Replace each result in `firsts` by a pair that gives it, in `firsts` and `seconds`."""
    step = draws.steps[number]
    if step.centre < 0:
        for lane in range(len(firsts)):
            firsts[lane], seconds[lane] = draw_pair(draws, number, firsts[lane])
        return
    for lane in range(len(firsts)):
        start = draws.starts[uint64(step.centre + firsts[lane])]
        cells = draws.starts[uint64(step.centre + firsts[lane] + 1)] - start
        drawn = uniform(draws.state) * cells
        cell = draws.cells[uint64(start + np.int64(drawn))]
        side = uint64(drawn - np.int64(drawn) >= cell.share)
        firsts[lane], seconds[lane] = cell.pairs[side, 0], cell.pairs[side, 1]


@kernel
def draw_pair(draws: Draws, number: int, result: int) -> tuple[int, int]:
    step = draws.steps[number]
    reach = draws.densities[step.a].reach
    drawn = chance_of(draws, number, result) * uniform(draws.state)
    a = _count_up_to(draws.row, 0, 2 * reach, drawn) - reach
    low, high = _partners(step, result, a)
    return a, draw_within(draws, step.b, low, high)


@kernel
def chance_of(draws: Draws, number: int, result: int) -> float:
    """The chance of a step's result. Its running sum over the first operand is left in `row`."""
    step, total = draws.steps[number], 0.0
    centre, reach = draws.densities[step.a].centre, draws.densities[step.a].reach
    for a in range(-reach, reach + 1):
        low, high = _partners(step, result, a)
        total += draws.chances[centre + a] * chance_within(draws, step.b, low, high)
        draws.row[reach + a] = total
    return total


@kernel
def draw_terms(draws: Draws, first_step: int, terms: NDArray) -> None:
    """Replace the sum in `terms[0]` by terms that give it. Each step splits off the last term."""
    for term in range(len(terms) - 1, 0, -1):
        draw_pairs(draws, first_step + term - 1, terms[:1], terms[term:])


@inlined_kernel
def _partners(step: Any, result: int, a: int) -> tuple[int, int]:
    """The least and the most b that give this result with a."""
    if step.operation == CLASH:  # Of equally weak lanes, the earlier one is flipped.
        return -ENDLESS, -a - (a < 0)
    if step.operation == SUM:
        b = result - a
        return -ENDLESS if result == -step.limit else b, ENDLESS if result == step.limit else b
    if abs(a) < abs(result):
        return 1, 0
    b = result if a > 0 else -result
    if abs(a) > abs(result):
        return b, b
    return b if b > 0 else -ENDLESS, b if b < 0 else ENDLESS


@inlined_kernel
def _count_up_to(values: Floats, start: int, stop: int, most: float) -> int:
    count = 0
    for index in range(uint64(start), uint64(stop)):
        count += values[index] <= most
    return count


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
    """Draw lane by lane, given that at least one lane is not positive."""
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
    """Draw given that two lanes clash: pick two, and keep the draw if no earlier pair clashes."""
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
