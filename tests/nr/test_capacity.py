"""What the cores take on trust about every legal size, by enumeration."""

from functools import cache
from itertools import accumulate

import numpy as np
import pytest

from polargen import nr
from polargen.gateware.list_decoder.program import deciding
from polargen.gateware.nr.engine import dimensions_of
from polargen.gateware.nr.scheduler import PROGRAM_ROWS
from polargen.gateware.nr.timing import MOST_ENGINE_CLOCKS, MOST_LEAVES, Work
from polargen.gateware.nr.traceback import TRACED_LEAVES
from polargen.nr.layout import layout_of, sub_block_order
from polargen.nr.receiving import leaves_of
from polargen.nr.size import Size, legal_lengths
from polargen.nr.tables import RELIABILITY_ORDER

LISTS = (1, 2, 4, 8)
# The clocks after the last leaf.
ENDING = 4


def test_the_lightest_row_is_252_or_248():
    for A in range(12, 20):
        for E in [*range(A + 196, 600), 8192]:
            size = Size("uci", A, E)
            assert size.has_light_check and size.N == 256
            assert (252 if A < 16 else 248) in layout_of(size).checks


@cache
def cost(size, mask):
    """Leaves, those with data, and for each list no fewer clocks than the node takes."""
    ones = (1 << size) - 1
    kinds = {ones - 1: "parity", 1 << size - 1: "repetition", ones: "rate1"} if size <= 8 else {}
    if not mask:
        return np.array([1, 0, 0, 0, 0, 0])
    if kind := kinds.get(mask):
        forks = (nr.CoreModel(paths).forks(kind, size) for paths in LISTS)
        pipelines = (dimensions_of(10, paths).pipeline for paths in LISTS)
        return np.array([1, 1, *map(len, map(deciding, [kind] * 4, forks, pipelines))])
    half = size // 2
    left, right = mask % (1 << half), mask >> half
    steps = max(half // 16, 1) * (1 + bool(left)) + (half == 32) * 2 + (half >= 16)
    return cost(half, left) + cost(half, right) + np.array([0, 0, *[steps] * 4])


def masks(link, stride):
    """A segment's code follows from K and its length; a filler takes out the lowest index."""
    for length in range(31, 1025, stride):
        ranked = {}
        for K in (
            range(31, min(length, 1023) + 1) if link == "uci" else range(36, min(length, 164) + 1)
        ):
            size = Size(link, K - (11 if link == "uci" else 24), length)
            if (key := (size.n, size.mode)) not in ranked:
                sent = sub_block_order(size.n)[size.first_sent :][:length]
                usable = RELIABILITY_ORDER[
                    np.isin(RELIABILITY_ORDER, sent[sent >= size.lowest_index])
                ]
                ranked[key] = list(accumulate(1 << int(index) for index in usable[::-1]))
            mask = ranked[key][K - 1]
            yield size, mask
            yield size, mask & mask - 1


@pytest.mark.parametrize("link", ["uci", "dci"])
@pytest.mark.parametrize("stride", [71, pytest.param(1, marks=pytest.mark.slow)])
def test_no_mask_overflows_a_memory_or_outlasts_the_stated_worst_case(link, stride):
    most = np.zeros(6, int)
    for number, (size, mask) in enumerate(masks(link, stride)):
        most = np.maximum(most, own := cost(size.N, mask))
        if number % 2000 == 0:
            assert own[0] == len(leaves_of(size, 0))
            assert all(
                own[2:] + ENDING + 3 >= [Work.of(size, nr.CoreModel(n)).engine for n in LISTS]
            )
    cost.cache_clear()
    assert most[0] <= MOST_LEAVES[link == "uci"] <= PROGRAM_ROWS / 2 and most[1] < TRACED_LEAVES
    assert all(most[2:] + ENDING + 3 <= list(MOST_ENGINE_CLOCKS[link == "uci"].values()))


def test_nor_do_those_with_check_bits_or_padding():
    for link, A in [*(("uci", A) for A in range(12, 20)), *(("dci", A) for A in range(1, 12))]:
        for E in range(legal_lengths(link, A)[0], 600, 37):
            work = Work.of(Size(link, A, E), nr.CoreModel(8))
            assert work.engine < MOST_ENGINE_CLOCKS[False][1]
            assert len(leaves_of(Size(link, A, E), 0)) < MOST_LEAVES[False]
