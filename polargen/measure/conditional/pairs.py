"""Drawing an LLR given a range for it, and two LLRs given what they make together."""

from typing import Any, NamedTuple

import numpy as np
from numba import uint64
from numpy.typing import NDArray

from ...channels import Floats
from ...decoding.compiled.batches import Words, random_word
from ...support.kernels import inlined_kernel, kernel

# f; g, or a sum; and two lanes of a parity leaf that can make it wrong, the earlier one first.
LEAST, SUM, CLASH = range(3)
ENDLESS = 1 << 40
# Its chances for −reach to reach lie round `centre`.
DENSITY = np.dtype([("centre", np.int64), ("reach", np.int64)])
# Two densities, and what is made of them. Its `starts` lie round `centre`, unless that is −1.
STEP = np.dtype([(name, np.int64) for name in ("operation", "limit", "a", "b", "centre")])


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
    """The range is one value, or else endless on one side or both."""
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
    """From each result in `firsts` to the pair that gave it."""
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
    """It leaves in `draws.row`, for each a, the part that has this a or a lower one."""
    step, total = draws.steps[number], 0.0
    centre, reach = draws.densities[step.a].centre, draws.densities[step.a].reach
    for a in range(-reach, reach + 1):
        low, high = _partners(step, result, a)
        total += draws.chances[centre + a] * chance_within(draws, step.b, low, high)
        draws.row[reach + a] = total
    return total


@kernel
def draw_terms(draws: Draws, first_step: int, terms: NDArray) -> None:
    """From a sum in `terms[0]` to its terms. Each step adds one term to those before it."""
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
