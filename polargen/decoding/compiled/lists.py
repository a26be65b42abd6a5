"""The list decoder of decoding/list_model.py, compiled for a batch of frames side by side.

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
from ..list_decoder import ListDecoder
from ..list_model import CHECK, CHECK_PERIOD, ListRules
from ..schedule import Leaf, Node, NodeKind, from_leaves, is_frozen
from .batches import BATCH, Words, frames_of, transform
from .chain import (
    BatchDecoder,
    Chain,
    FrontEnd,
    Tally,
    count_errors,
    crc_failures,
    recover,
    send_batch,
)
from .sc import COMBINE, LEAVES, PARITY, RATE0, REPETITION, F, G
from .simd import filled, larger, load, smaller, store, where

CHECKED = PARITY + 1  # The operation of a check leaf.


class Paths(NamedTuple):
    """The paths within a leaf. Arrays are by slot and frame, and twins follow as further slots."""

    size: int
    first: int  # The lowest slot whose path can be replaced: 1 if the SC path is kept.
    metric_limit: float
    metrics: NDArray
    origins: NDArray[np.int8]  # The slot in which the path came to the leaf.
    flipped: NDArray[np.int8]  # A bit for each lane that its forks have changed.
    extras: NDArray  # What changing a parity leaf's weakest bit would cost it.
    ranks: NDArray[np.int8]
    costs: NDArray  # For each origin and fork.
    flips: NDArray[np.int8]

    @classmethod
    def of(cls, size: int, keeps_sc_path: bool, metric_limit: float, dtype: Any) -> Self:
        each, table = (2 * size, BATCH), (size, WIDEST_FORKING_LEAF + 1, BATCH)
        return cls(
            size,
            int(keeps_sc_path),
            dtype(metric_limit),
            metrics=np.zeros(each, dtype),
            origins=np.zeros(each, np.int8),
            flipped=np.zeros(each, np.int8),
            extras=np.zeros(each, dtype),
            ranks=np.zeros(each, np.int8),
            costs=np.zeros(table, dtype),
            flips=np.zeros(table, np.int8),
        )


class ListTree(NamedTuple):
    """The steps of a list decoder, with one thread's memory for them."""

    program: NDArray[np.int64]
    limit: float
    llrs: NDArray
    root: NDArray  # The part of `llrs` that takes the input.
    bits: Words
    spare: Words
    before_g: NDArray[np.int8]  # For each level, the origins of the paths that left its left node.
    paths: Paths
    cells: Words  # Each slot's running sums for 5G's check bits, and room for a copy.

    @classmethod
    def of(cls, rules: ListRules, dtype: Any) -> Self:
        root = from_leaves(
            [(NodeKind.RATE1 if k == CHECK else k, size) for k, size in rules.leaves]
        )
        has_checks = any(kind == CHECK for kind, _ in rules.leaves)
        size = 1 << root.level
        # An odd number of rows keeps different slots off the same cache sets.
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


class ListBatches(BatchDecoder):
    def __init__(self, model: ListDecoder) -> None:
        self._tree = ListTree.of(model.rules, narrowest_integer(model.rules))

    def count(self, chain: Chain, front_end: FrontEnd, first: int, tallies: Tally) -> None:
        _count(chain, front_end, self._tree, first, tallies)

    def decode_received(self, chain: Chain, front_end: FrontEnd) -> None:
        _decode_received(chain, front_end, self._tree)


@kernel
def _decode_received(chain: Chain, front_end: FrontEnd, tree: ListTree) -> None:
    recover(chain, front_end, tree.root)
    decode_list(tree, chain)


@kernel
def _count(chain: Chain, front_end: FrontEnd, tree: ListTree, first: int, tallies: Tally) -> None:
    for row in range(len(tallies)):
        send_batch(chain, front_end, first + row)
        _decode_received(chain, front_end, tree)
        count_errors(chain, tallies[row])


def surviving_bits(
    llrs: NDArray, rules: ListRules, indices: NDArray[np.intp]
) -> tuple[NDArray[np.uint8], NDArray]:
    """Decode (frames, N) LLRs into each path's u at `indices`, and the (frames, paths) metrics."""
    if llrs.dtype.kind == "i":
        llrs = llrs.astype(np.promote_types(llrs.dtype, narrowest_integer(rules)), copy=False)
    tree, frames = ListTree.of(rules, llrs.dtype.type), len(llrs)
    padded = np.pad(llrs, ((0, -frames % BATCH), (0, 0))).reshape(-1, BATCH, llrs.shape[1])
    words = np.zeros((len(padded), rules.paths, len(indices)), np.uint64)
    metrics = np.zeros((len(padded), BATCH, rules.paths), llrs.dtype)
    count = _decode_paths(tree, padded, np.array(indices), words, metrics)
    bits = frames_of(words.reshape(len(words), -1)).reshape(-1, rules.paths, len(indices))
    return bits[:frames, :count], metrics.reshape(-1, rules.paths)[:frames, :count]


@kernel
def _decode_paths(
    tree: ListTree, llrs: NDArray, indices: NDArray, words: Words, metrics: NDArray
) -> int:
    count = 0
    for batch in range(len(llrs)):
        for i in range(llrs.shape[2]):
            for frame in range(BATCH):
                tree.root[i * BATCH + frame] = llrs[batch, frame, i]
        count = walk(tree)
        for slot in range(count):
            transform(tree.bits[slot])
            for k in range(len(indices)):
                words[batch, slot, k] = tree.bits[slot, indices[k]]
            for frame in range(BATCH):
                metrics[batch, frame, slot] = tree.paths.metrics[slot, frame]
    return count


def narrowest_integer(rules: ListRules) -> type[np.signedinteger]:
    """The narrowest type that holds a metric, and the penalty of a repetition leaf's decision."""
    most = max(WIDEST_FORKING_LEAF // 2 * rules.internal_limit + 1, rules.metric_limit)
    return next(t for t in (np.int8, np.int16, np.int32) if most <= np.iinfo(t).max)


def _compiled(root: Node, rules: ListRules) -> list[tuple[int, ...]]:
    """The steps, as rows of operation, level, place, forks by now and forks before the node.

    A leaf's forks by now include its own. A combine step counts from its right child's start.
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
def decode_list(tree: ListTree, chain: Chain) -> None:
    """Decode `tree.root`, and leave each frame's winning codeword in `chain.decoded`."""
    _choose(tree, chain, walk(tree))


@kernel
def walk(tree: ListTree) -> int:
    """Decode `tree.root` into each slot's bits and metric. Returns the number of paths."""
    paths, program = tree.paths, tree.program
    store(paths.metrics[0], 0)
    tree.cells[:] = 0
    for step in range(len(program)):
        operation, level, place, done, start = program[step]
        size, count, entered = 1 << level, _path_count(paths, done), _path_count(paths, start)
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
    return _path_count(paths, program[-1, 3])


@kernel
def _path_count(paths: Paths, forks: int) -> int:
    return min(1 << min(forks, 8), paths.size)


@kernel
def _f(llrs: NDArray, size: int, count: int) -> None:
    zero = filled(llrs, 0)
    for slot in range(count):
        own = llrs[slot]
        for i in range(size, 2 * size):
            a, b = load(own[size + i]), load(own[2 * size + i])
            store(own[i], larger(smaller(a, b), zero - larger(a, b)))


@kernel
def _g(tree: ListTree, level: int, place: int, count: int, sources: int) -> None:
    llrs, size = tree.llrs, 1 << level
    for slot in range(count):
        origin, sums = load(tree.paths.origins[slot]), tree.bits[slot, place:]
        store(tree.before_g[level, slot], origin)
        for i in range(size):
            at, first = uint64(2 * size + i), 0 if sources else slot
            a, b = load(llrs[first, at]), load(llrs[first, at + uint64(size)])
            for other in range(uint64(1), uint64(sources)):
                a = where(origin == other, load(llrs[other, at]), a)
                b = where(origin == other, load(llrs[other, at + uint64(size)]), b)
            total = where(sums[i], b - a, b + a)
            store(llrs[slot, size + i], larger(smaller(total, tree.limit), -tree.limit))


@kernel
def _leaf(tree: ListTree, kind: int, size: int, place: int, before: int, forks: int) -> None:
    paths, entered = tree.paths, _path_count(tree.paths, before)
    for slot in range(entered):
        decide(kind, forks, tree.llrs[slot, size : 2 * size], tree.bits[slot, place:], paths, slot)
    if kind == RATE0 and not before:
        store(paths.metrics[0], 0)
    if not forks:
        return
    for number in range(forks):
        fork(paths, number, entered, _path_count(paths, before + number))
    count = _path_count(paths, before + forks)
    _inherit_bits(tree, size, place, count, entered)
    for slot in range(count):
        for lane in range(size):
            tree.bits[slot, place + lane] ^= ~(load(paths.flipped[slot]) & 1 << lane == 0)


@kernel
def _combine(tree: ListTree, level: int, place: int, count: int, sources: int) -> None:
    size, origins, earlier = 1 << level, tree.paths.origins, tree.before_g[level]
    if sources:
        _inherit_bits(tree, size, place, count, sources)
    for slot in range(count):
        left, right = tree.bits[slot, place : place + size], tree.bits[slot, place + size :]
        for i in range(len(left)):
            left[i] ^= right[i]
        origin, older = load(origins[slot]), load(earlier[slot])
        for other in range(sources):
            older = where(origin == other, load(earlier[other]), older)
        store(origins[slot], older)


@kernel
def _inherit_bits(tree: ListTree, size: int, place: int, count: int, sources: int) -> None:
    for other in range(sources):
        _add_where(~uint64(0), tree.bits[other, place:], tree.spare[other, :size], True)
    for slot in range(count):
        origin, own = load(tree.paths.origins[slot]), tree.bits[slot, place : place + size]
        for other in range(sources):
            _add_where(origin == other, tree.spare[other], own, other == 0)


@kernel
def _add_where(frames: int, source: Words, words: Words, is_first: bool) -> None:
    kept = uint64(0) if is_first else ~uint64(0)
    for i in range(len(words)):
        words[i] = words[i] & kept | source[i] & frames


@kernel
def _choose(tree: ListTree, chain: Chain, count: int) -> None:
    metrics, winner = tree.paths.metrics, filled(tree.paths.origins, 0)
    best, best_fails, is_open = load(metrics[0]), uint64(0), ~uint64(0)
    for slot in range(count):
        _add_where(~uint64(0), tree.bits[slot], chain.decoded, True)
        fails, metric = crc_failures(chain, chain.decoded), load(metrics[slot])
        wins = is_open & (best_fails & ~fails | ~(best_fails ^ fails) & (metric < best))
        if slot == 0:
            wins, is_open = is_open, fails if tree.paths.first else is_open
        best, winner = where(wins, metric, best), where(wins, slot, winner)
        best_fails = best_fails & ~wins | fails & wins
        if not is_open:
            break
    for slot in range(count):
        _add_where(winner == slot, tree.bits[slot], chain.decoded, slot == 0)


@kernel
def decide(kind: int, forks: int, llrs: NDArray, bits: Words, paths: Paths, slot: int) -> None:
    """Decide one path's leaf as SC would, charge it, and work out what its forks offer."""
    zero = filled(llrs, 0)
    charge, extra, costs, flips = zero, zero, paths.costs[slot], paths.flips[slot]
    if kind in (RATE0, REPETITION):
        for_ones = zero
        for lane in range(len(llrs)):
            charge = charge - smaller(load(llrs[lane]), 0)
            for_ones = for_ones + larger(load(llrs[lane]), 0)
        ones = for_ones < charge if kind == REPETITION else uint64(0)
        for lane in range(len(llrs)):
            bits[lane] = ones
        store(costs[0], larger(charge, for_ones) - smaller(charge, for_ones))
        store(flips[0], -1)
        charge = where(ones, for_ones, charge)
    else:
        odd = uint64(0)
        for lane in range(len(llrs)):
            bits[lane] = load(llrs[lane]) < 0
            odd ^= bits[lane]
        _weakest_first(llrs, forks + (kind == PARITY), costs, flips)
        if kind == PARITY:
            least, weakest = load(costs[0]), load(flips[0])
            charge, extra = where(odd, least, zero), where(odd, zero - least, least)
            for lane in range(len(llrs)):
                bits[lane] ^= odd & (weakest == 1 << lane)
            for fork in range(forks):
                store(costs[fork], load(costs[fork + 1]))
                store(flips[fork], load(flips[fork + 1]) ^ weakest)
    store(paths.metrics[slot], smaller(load(paths.metrics[slot]) + charge, paths.metric_limit))
    store(paths.origins[slot], slot)
    store(paths.flipped[slot], 0)
    store(paths.extras[slot], extra)


@kernel
def _weakest_first(llrs: NDArray, count: int, magnitudes: NDArray, lanes: NDArray) -> None:
    zero, used = filled(llrs, 0), filled(lanes, 0)
    for rank in range(count):
        least, weakest = zero, filled(lanes, 0)
        for lane in range(len(llrs)):
            magnitude = larger(load(llrs[lane]), zero - load(llrs[lane]))
            is_weaker = ((magnitude < least) | (weakest == 0)) & (used & 1 << lane == 0)
            least = where(is_weaker, magnitude, least)
            weakest = where(is_weaker, 1 << lane, weakest)
        store(magnitudes[rank], least)
        store(lanes[rank], weakest)
        used = used ^ weakest


@kernel
def fork(paths: Paths, number: int, entered: int, count: int) -> None:
    """Make a leaf's fork of that `number`. `entered` paths came to the leaf; now it has `count`."""
    metrics, origins = paths.metrics, paths.origins
    lowest = load(metrics[0])
    for slot in range(count):
        origin, extra = load(origins[slot]), load(paths.extras[slot])
        cost, flips = load(paths.costs[0, number]), load(paths.flips[0, number])
        for other in range(1, entered):
            cost = where(origin == other, load(paths.costs[other, number]), cost)
            flips = where(origin == other, load(paths.flips[other, number]), flips)
        twin = count + slot
        store(metrics[twin], smaller(load(metrics[slot]) + (cost + extra), paths.metric_limit))
        store(origins[twin], origin)
        store(paths.flipped[twin], load(paths.flipped[slot]) ^ flips)
        store(paths.extras[twin], filled(metrics, 0) - extra)
        lowest = smaller(lowest, load(metrics[slot]))
    if count == paths.size:
        _keep_the_best(paths)
    for slot in range(min(2 * count, paths.size)):
        store(metrics[slot], load(metrics[slot]) - lowest)


@kernel
def _keep_the_best(paths: Paths) -> None:
    size, metrics, ranks = paths.size, paths.metrics, paths.ranks
    _rank(metrics[paths.first : size], ranks[paths.first : size])
    _rank(metrics[size:], ranks[size:])
    for slot in range(paths.first, size):
        from_worst = filled(ranks, size - paths.first - 1) - load(ranks[slot])
        own = metric = load(metrics[slot])
        origin, flipped = load(paths.origins[slot]), load(paths.flipped[slot])
        extra = load(paths.extras[slot])
        for twin in range(size, 2 * size):
            takes = (load(ranks[twin]) == from_worst) & (load(metrics[twin]) < own)
            metric = where(takes, load(metrics[twin]), metric)
            origin = where(takes, load(paths.origins[twin]), origin)
            flipped = where(takes, load(paths.flipped[twin]), flipped)
            extra = where(takes, load(paths.extras[twin]), extra)
        store(metrics[slot], metric)
        store(paths.origins[slot], origin)
        store(paths.flipped[slot], flipped)
        store(paths.extras[slot], extra)


@kernel
def _rank(metrics: NDArray, ranks: NDArray) -> None:
    for slot in range(len(metrics)):
        own, rank = load(metrics[slot]), filled(ranks, slot)
        for other in range(slot):
            rank = where(own < load(metrics[other]), rank - 1, rank)
        for other in range(slot + 1, len(metrics)):
            rank = where(load(metrics[other]) < own, rank + 1, rank)
        store(ranks[slot], rank)


@kernel
def take_check(
    cells: Words, llrs: NDArray, bits: Words, paths: Paths, place: int, count: int
) -> None:
    for slot in range(count):
        bit, llr = cells[slot, place % CHECK_PERIOD], load(llrs[slot, 1])
        bits[slot, place] = bit
        charge = larger(where(bit, llr, filled(llrs, 0) - llr), 0)
        store(paths.metrics[slot], smaller(load(paths.metrics[slot]) + charge, paths.metric_limit))
        store(paths.origins[slot], slot)


@kernel
def add_to_cells(
    cells: Words, bits: Words, paths: Paths, place: int, size: int, count: int, entered: int
) -> None:
    """After a leaf of data, each path takes over its origin's sums and adds the leaf's u."""
    before = cells[paths.size :]
    for slot in range(entered):
        for cell in range(CHECK_PERIOD):
            before[slot, cell] = cells[slot, cell]
    for slot in range(count):
        origin = load(paths.origins[slot])
        for cell in range(CHECK_PERIOD):
            word = uint64(0)
            for other in range(entered):
                word |= before[other, cell] & (origin == other)
            cells[slot, cell] = word
        for i in range(size):
            for j in range(i, size):
                if j & i == i:
                    cells[slot, (place + i) % CHECK_PERIOD] ^= bits[slot, place + j]
