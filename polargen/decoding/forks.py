"""A list decoder's leaves, and how often each of them forks."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .schedule import Leaf, NodeKind, Split, is_frozen, leaves, prune

# Ranking the bits of a leaf takes a comparator for each pair of them.
WIDEST_FORKING_LEAF = 8
# Each bit of a leaf needs its own column of the CRC's matrix.
WIDEST_LEAF = 16


class Plan(NamedTuple):
    root: Split
    forks: tuple[int, ...]  # For each leaf.


def exact_forks(leaf: Leaf, paths: int) -> int:
    """With this many, a leaf leaves the same list as bit-by-bit decoding, apart from ties."""
    size = 1 << leaf.level
    free = {
        NodeKind.RATE0: 0,
        NodeKind.REPETITION: 1,
        NodeKind.PARITY: size - 1,
        NodeKind.RATE1: size,
    }
    return min(free[leaf.kind], paths - 1)


def exact_plan(mask: NDArray[np.bool_], lanes: int, paths: int) -> Plan:
    widest = min(lanes, WIDEST_FORKING_LEAF)
    root = prune(
        mask, dict.fromkeys((NodeKind.RATE1, NodeKind.REPETITION, NodeKind.PARITY), widest)
    )
    return Plan(root, tuple(exact_forks(leaf, paths) for leaf in leaves(root)))


def is_buildable(plan: Plan, lanes: int, paths: int) -> bool:
    def suits(leaf: Leaf, forks: int) -> bool:
        widest = WIDEST_LEAF if leaf.kind == NodeKind.RATE1 and not forks else WIDEST_FORKING_LEAF
        is_narrow = is_frozen(leaf) or 1 << leaf.level <= min(lanes, widest)
        return is_narrow and type(forks) is int and 0 <= forks <= exact_forks(leaf, paths)

    found = list(leaves(plan.root))
    return len(found) == len(plan.forks) and all(map(suits, found, plan.forks))
