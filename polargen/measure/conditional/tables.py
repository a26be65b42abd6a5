"""A decoder's density evolution, laid out for the kernels that draw from it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from ...channels import Channel, Floats
from ...decoding.check_bits import CheckBits
from ...decoding.compiled.batches import Words
from ...decoding.compiled.sc import LEAVES
from ...decoding.densities import LlrRun, after_f, after_g, leaf_error
from ...decoding.interface import DecoderModel
from ...decoding.schedule import Leaf, Node, NodeKind, is_frozen
from ...support.kernels import kernel
from .sampling import CLASH, DENSITY, ENDLESS, LEAF, LEAST, STEP, SUM, Draws

# A node's first `split` lanes came from the step `early`, and the rest from `late`. For the root,
# node 0, those are the first steps of the sums of its bits' copies.
NODE = np.dtype([(name, np.int64) for name in ("parent", "size", "split", "early", "late")])
# A cell of an alias table gives `pairs[0]` with the chance `share`, and otherwise `pairs[1]`.
CELL = np.dtype([("share", np.float64), ("pairs", np.int16, (2, 2))])
# Only the busiest steps get an alias table, since a few near the root make nearly all the draws.
_MOST_TABLES, MOST_CELLS = 256, 1 << 20


@dataclass(frozen=True)
class Tables:
    nodes: NDArray
    leaves: NDArray
    weights: Floats  # Each leaf's chance of being wrong with a correct past.
    _shared: tuple[NDArray, Floats, Floats, Floats, NDArray, NDArray, NDArray]
    _widest: int

    @property
    def weight(self) -> float:
        return math.fsum(self.weights)

    def draws(self, state: Words) -> Draws:
        return Draws(*self._shared, np.zeros(self._widest), state)


@lru_cache(maxsize=4)
def tables_for(model: DecoderModel, channel: Channel) -> Tables:
    return _Builder(model, channel).tables()


class _Builder:
    def __init__(self, model: DecoderModel, channel: Channel) -> None:
        self._limit, code = model.schedule.internal_limit, model.code
        self._pmfs: dict[int, tuple[int, Floats]] = {}  # Each density and its number, by `id`.
        self._steps: list[tuple[int, int, int, int, int]] = []
        self._lanes: list[int] = []  # How many lanes take each step.
        self._leaves: list[tuple[int, ...]] = []
        self._weights: list[float] = []
        checks = CheckBits.among(code, [size for _, size in model.schedule.leaf_list()])
        self._biased = checks.biased if checks else frozenset()

        inputs, runs = model.input_distribution(channel), code.matching.runs
        sums = [self._sum([inputs] * (copies or 1), self._limit, bits)[0] for bits, copies in runs]
        self._nodes = [(0, code.size, runs[0].bits, sums[0], sums[-1])]
        self._root = model.root_inputs(channel)
        self._descend(model.schedule.root, self._root.runs(self._limit), 0)

    def _descend(self, node: Node, runs: list[LlrRun], place: int) -> None:
        own = len(self._nodes) - 1
        if isinstance(node, Leaf):
            self._add_leaf(node, own, runs, place)
            return
        half, pairs = 1 << node.level - 1, self._root.facing(node.level - 1, runs)
        for child, operation, start in ((node.left, LEAST, place), (node.right, SUM, place + half)):
            if is_frozen(child):
                continue
            made, steps = [], []
            for lanes, a, b in pairs:
                pmf = after_f(a, b) if operation == LEAST else after_g(a, b, self._limit)
                made.append(LlrRun(lanes, pmf))
                steps.append(self._step(operation, self._limit, a, b, lanes))
            self._nodes.append((own, half, made[0].bits, steps[0], steps[-1]))
            self._descend(child, made, start)

    def _add_leaf(self, leaf: Leaf, node: int, runs: list[LlrRun], place: int) -> None:
        (split, early), (_, late) = runs[0], runs[-1]
        first_step, total = len(self._steps), early
        if leaf.kind == NodeKind.REPETITION:
            _, total = self._sum([pmf for lanes, pmf in runs for _ in range(lanes)], ENDLESS, 1)
        if leaf.kind == NodeKind.PARITY:
            for a, b in ((early, early), (early, late), (late, late)):
                self._step(CLASH, ENDLESS, a, b, 0)
        # If a CRC biases its bits, nobody knows how often a tie is lost, so every tie is drawn.
        is_uniform = len(self._leaves) not in self._biased
        where = node, LEAVES[leaf.kind], place, 1 << leaf.level, split
        densities = self._number(early), self._number(late)
        self._leaves.append((*where, *densities, first_step, self._number(total), is_uniform))
        self._weights.append(leaf_error(leaf.kind, runs, ties_lose=not is_uniform))

    def _sum(self, terms: Sequence[Floats], limit: int, lanes: int) -> tuple[int, Floats]:
        """Add the steps of a sum, of which only the last saturates. Gives the first and the sum."""
        first_step, total = len(self._steps), terms[0]
        for count, term in enumerate(terms[1:], start=2):
            most = limit if count == len(terms) else ENDLESS
            before, total = total, after_g(total, term, most)
            self._step(SUM, most, before, term, lanes)
        return first_step, total

    def _step(self, operation: int, limit: int, a: Floats, b: Floats, lanes: int) -> int:
        self._steps.append((operation, limit, self._number(a), self._number(b), -1))
        self._lanes.append(lanes)
        return len(self._steps) - 1

    def _number(self, pmf: Floats) -> int:
        return self._pmfs.setdefault(id(pmf), (len(self._pmfs), pmf))[0]

    def tables(self) -> Tables:
        pmfs, steps = [pmf for _, pmf in self._pmfs.values()], np.array(self._steps, STEP)
        widths, densities = np.array([len(pmf) for pmf in pmfs]), np.zeros(len(pmfs), DENSITY)
        densities["reach"], densities["centre"] = widths // 2, widths.cumsum() - widths // 2 - 1
        at_most = np.concatenate([pmf.cumsum() for pmf in pmfs])
        at_least = np.concatenate([pmf[::-1].cumsum()[::-1] for pmf in pmfs])
        cells, starts = _alias_tables(steps, self._lanes, pmfs)
        shared = densities, np.concatenate(pmfs), at_most, at_least, steps, cells, starts
        nodes, leaves = np.array(self._nodes, NODE), np.array(self._leaves, LEAF)
        return Tables(nodes, leaves, np.array(self._weights), shared, int(widths.max()))


def _alias_tables(steps: NDArray, lanes: list[int], pmfs: list[Floats]) -> tuple[NDArray, NDArray]:
    """Make the alias tables of the busiest steps, and set those steps' `centre`."""
    cells, starts, used, listed = [np.zeros(0, CELL)], [np.zeros(0, np.intp)], 0, 0
    for number in np.argsort(lanes, kind="stable")[::-1][:_MOST_TABLES]:
        step = steps[number]
        a, b = pmfs[step["a"]], pmfs[step["b"]]
        if step["operation"] == CLASH or used + len(a) * len(b) > MOST_CELLS or len(a) >> 16:
            continue
        x, y = np.ogrid[-(len(a) // 2) : len(a) // 2 + 1, -(len(b) // 2) : len(b) // 2 + 1]
        results = np.sign(x * y) * np.minimum(abs(x), abs(y))
        if step["operation"] == SUM:
            results = np.clip(x + y, -step["limit"], step["limit"])
        reach = int(results.max())
        own, own_starts = alias_table(a, b, results, reach)
        cells.append(own)
        starts.append(used + own_starts)
        step["centre"] = listed + reach
        used, listed = used + len(own), listed + len(own_starts)
    # The last cell is for a result whose every pair underflows.
    return np.concatenate([*cells, np.zeros(1, CELL)]), np.concatenate(starts)


def alias_table(a: Floats, b: Floats, results: NDArray, reach: int) -> tuple[NDArray, NDArray]:
    """Walker's alias table of the pairs for each result: the cells, and each result's start."""
    chances = np.outer(a, b).ravel()
    possible = np.flatnonzero(chances)
    order = possible[results.ravel()[possible].argsort(kind="stable")]
    starts = results.ravel()[order].searchsorted(np.arange(-reach, reach + 2))
    shares, others = chances[order], np.arange(len(order))
    _level(shares, starts, others, np.zeros(len(order), np.intp))
    pairs = np.column_stack([order // len(b) - len(a) // 2, order % len(b) - len(b) // 2])
    cells = np.zeros(len(order), CELL)
    cells["share"], cells["pairs"] = shares, np.stack([pairs, pairs[others]], axis=1)
    return cells, starts


@kernel
def _level(shares: Floats, starts: NDArray, others: NDArray, spare: NDArray) -> None:
    """Level the cells by Vose's method. `spare` holds two stacks: underfull cells, and the rest."""
    for result in range(len(starts) - 1):
        first, end = starts[result], starts[result + 1]
        total, short, full = shares[first:end].sum(), first, end
        for cell in range(first, end):
            shares[cell] = shares[cell] / total * (end - first)
            if shares[cell] < 1:
                spare[short], short = cell, short + 1
            else:
                spare[full - 1], full = cell, full - 1
        while short > first and full < end:
            cell, other = spare[short - 1], spare[full]
            others[cell], short = other, short - 1
            shares[other] -= 1 - shares[cell]
            if shares[other] < 1:
                spare[short], short, full = other, short + 1, full + 1
