"""The tree walk of decoding/list_model.py, for a batch of frames side by side.

A node of `size` keeps each slot's LLRs at rows size to 2·size, and its bits, as words, at its own
place in the codeword.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple, Self

import numpy as np
from numba import uint64
from numpy.typing import NDArray

from ...support.kernels import kernel
from ..forks import WIDEST_FORKING_LEAF
from ..list_model import CHECK, CHECK_PERIOD, ListRules
from ..schedule import Kind, Leaf, Node, from_leaves, is_frozen
from .batches import BATCH, Words
from .link import Link, crc_failures
from .list_checks import CHECKED, add_to_cells, take_check
from .list_leaves import Paths, decide, fork
from .rows import filled, larger, put, row, smaller, where
from .vector_decoders import COMBINE, LEAVES, RATE0, F, G


class Tree(NamedTuple):
    """A program, with one thread's memory for it."""

    program: NDArray[np.int64]
    limit: float
    llrs: NDArray
    root: NDArray  # The part of `llrs` that takes the input.
    bits: Words
    spare: Words
    before_g: NDArray[np.int8]  # For each level, the origins of the paths that left its left node.
    paths: Paths
    cells: Words  # Each slot's sums for the check bits, and room for a copy; or none.

    @classmethod
    def of(cls, rules: ListRules, dtype: Any) -> Self:
        root = from_leaves([(Kind.RATE1 if k == CHECK else k, size) for k, size in rules.leaves])
        has_checks = any(kind == CHECK for kind, _ in rules.leaves)
        size = 1 << root.level
        # An odd number of rows keeps the slots out of each other's way in the cache.
        llrs = np.zeros((rules.paths, 2 * size + 3, BATCH), dtype)
        return cls(
            np.array(_compiled(root, rules), dtype=np.int64),
            dtype(rules.internal_limit),
            llrs,
            root=llrs[0, size : 2 * size].reshape(-1),
            bits=np.zeros((rules.paths, size), np.uint64),
            spare=np.zeros((rules.paths, size), np.uint64),
            before_g=np.zeros((root.level, rules.paths, BATCH), np.int8),
            paths=Paths.of(rules.paths, rules.keeps_sc_path, rules.metric_limit, dtype),
            cells=np.zeros((2 * rules.paths * has_checks, CHECK_PERIOD), np.uint64),
        )


def narrowest_integer(rules: ListRules) -> type[np.signedinteger]:
    """Of a repetition leaf's two prices, the lower one must not saturate."""
    most = max(WIDEST_FORKING_LEAF // 2 * rules.internal_limit + 1, rules.metric_limit)
    return next(t for t in (np.int8, np.int16, np.int32) if most <= np.iinfo(t).max)


def _compiled(root: Node, rules: ListRules) -> list[tuple[int, ...]]:
    """Rows of operation, level, place and forks so far: now, and as the node in hand began.

    For a leaf, "now" includes its own forks.
    """
    pending, done = zip(rules.leaves, rules.forks, strict=True), 0

    def visit(node: Node, place: int) -> Iterator[tuple[int, ...]]:
        nonlocal done
        start, level = done, node.level - 1
        if isinstance(node, Leaf):
            (kind, _), forks = next(pending)
            done += forks
            yield CHECKED if kind == CHECK else LEAVES[node.kind], node.level, place, done, start
            return
        if done or not is_frozen(node.left):
            yield F, level, place, done, start
        yield from visit(node.left, place)
        yield G, level, place, done, start
        middle = done
        yield from visit(node.right, place + (1 << level))
        yield COMBINE, level, place, done, middle

    return list(visit(root, 0))


@kernel
def decode_list(tree: Tree, link: Link) -> None:
    """From `tree.root` to `link.decoded`."""
    _choose(tree, link, walk(tree))


@kernel
def walk(tree: Tree) -> int:
    """From `tree.root` to each slot's bits and metric. Returns how many slots hold a path."""
    paths, program = tree.paths, tree.program
    put(paths.metrics[0], 0)
    tree.cells[:] = 0
    for step in range(len(program)):
        operation, level, place, done, start = program[step]
        size, count, entered = 1 << level, _count(paths, done), _count(paths, start)
        sources = entered if done > start else 0
        if operation == F:
            _f(tree.llrs, size, count)
        elif operation == G:
            _g(tree, level, place, count, sources)
        elif operation == COMBINE:
            _combine(tree, level, place, count, sources)
        elif operation == CHECKED:
            take_check(tree.cells, tree.llrs, tree.bits, paths, place, count)
        else:
            _leaf(tree, operation, size, place, start, done - start)
            if len(tree.cells) and operation != RATE0:
                add_to_cells(tree.cells, tree.bits, paths, place, size, count, entered)
    return _count(paths, program[-1, 3])


@kernel
def _count(paths: Paths, forks: int) -> int:
    return min(1 << min(forks, 8), paths.size)


@kernel
def _f(llrs: NDArray, size: int, count: int) -> None:
    zero = filled(llrs, 0)
    for slot in range(count):
        own = llrs[slot]
        for i in range(size, 2 * size):
            a, b = row(own[size + i]), row(own[2 * size + i])
            put(own[i], larger(smaller(a, b), zero - larger(a, b)))


@kernel
def _g(tree: Tree, level: int, place: int, count: int, sources: int) -> None:
    llrs, size = tree.llrs, 1 << level
    for slot in range(count):
        origin, sums = row(tree.paths.origins[slot]), tree.bits[slot, place:]
        put(tree.before_g[level, slot], origin)
        for i in range(size):
            at, first = uint64(2 * size + i), 0 if sources else slot
            a, b = row(llrs[first, at]), row(llrs[first, at + uint64(size)])
            for other in range(uint64(1), uint64(sources)):
                a = where(origin == other, row(llrs[other, at]), a)
                b = where(origin == other, row(llrs[other, at + uint64(size)]), b)
            total = where(sums[i], b - a, b + a)
            put(llrs[slot, size + i], larger(smaller(total, tree.limit), -tree.limit))


@kernel
def _leaf(tree: Tree, kind: int, size: int, place: int, before: int, forks: int) -> None:
    paths, entered = tree.paths, _count(tree.paths, before)
    for slot in range(entered):
        decide(kind, forks, tree.llrs[slot, size : 2 * size], tree.bits[slot, place:], paths, slot)
    if kind == RATE0 and not before:
        put(paths.metrics[0], 0)
    if not forks:
        return
    for number in range(forks):
        fork(paths, number, entered, _count(paths, before + number))
    count = _count(paths, before + forks)
    _inherit_bits(tree, size, place, count, entered)
    for slot in range(count):
        for lane in range(size):
            tree.bits[slot, place + lane] ^= ~(row(paths.flipped[slot]) & 1 << lane == 0)


@kernel
def _combine(tree: Tree, level: int, place: int, count: int, sources: int) -> None:
    size, origins, earlier = 1 << level, tree.paths.origins, tree.before_g[level]
    if sources:
        _inherit_bits(tree, size, place, count, sources)
    for slot in range(count):
        left, right = tree.bits[slot, place : place + size], tree.bits[slot, place + size :]
        for i in range(len(left)):
            left[i] ^= right[i]
        origin, older = row(origins[slot]), row(earlier[slot])
        for other in range(sources):
            older = where(origin == other, row(earlier[other]), older)
        put(origins[slot], older)


@kernel
def _inherit_bits(tree: Tree, size: int, place: int, count: int, sources: int) -> None:
    for other in range(sources):
        _add_where(~uint64(0), tree.bits[other, place:], tree.spare[other, :size], True)
    for slot in range(count):
        origin, own = row(tree.paths.origins[slot]), tree.bits[slot, place : place + size]
        for other in range(sources):
            _add_where(origin == other, tree.spare[other], own, other == 0)


@kernel
def _add_where(frames: int, source: Words, words: Words, is_first: bool) -> None:
    kept = uint64(0) if is_first else ~uint64(0)
    for i in range(len(words)):
        words[i] = words[i] & kept | source[i] & frames


@kernel
def _choose(tree: Tree, link: Link, count: int) -> None:
    metrics, winner = tree.paths.metrics, filled(tree.paths.origins, 0)
    best, best_fails, is_open = row(metrics[0]), uint64(0), ~uint64(0)
    for slot in range(count):
        _add_where(~uint64(0), tree.bits[slot], link.decoded, True)
        fails, metric = crc_failures(link, link.decoded), row(metrics[slot])
        wins = is_open & (best_fails & ~fails | ~(best_fails ^ fails) & (metric < best))
        if slot == 0:
            wins, is_open = is_open, fails if tree.paths.first else is_open
        best, winner = where(wins, metric, best), where(wins, slot, winner)
        best_fails = best_fails & ~wins | fails & wins
        if not is_open:
            break
    for slot in range(count):
        _add_where(winner == slot, tree.bits[slot], link.decoded, slot == 0)
