"""A list decoder's leaves, and how often each of them forks."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .list_model import exact_forks
from .schedule import Leaf, NodeKind, Split, is_frozen, kinds_and_sizes, leaves, prune

# A leaf that forks is kept small, since ranking its bits takes a comparator for each pair.
WIDEST_FORKING_LEAF = 8
# Any leaf of data is limited too, since each of its bits needs a column of the CRC's matrix.
WIDEST_LEAF = 16


class Plan(NamedTuple):
    root: Split
    forks: tuple[int, ...]  # For each leaf.


def exact_plan(mask: NDArray[np.bool_], lanes: int, paths: int) -> Plan:
    widest = min(lanes, WIDEST_FORKING_LEAF)
    root = prune(mask, dict.fromkeys(NodeKind, widest))  # Frozen leaves have no limit.
    return Plan(root, tuple(exact_forks(*leaf, paths) for leaf in kinds_and_sizes(root)))


def is_buildable(plan: Plan, lanes: int, paths: int) -> bool:
    def suits(leaf: Leaf, forks: int) -> bool:
        widest = WIDEST_LEAF if leaf.kind == NodeKind.RATE1 and not forks else WIDEST_FORKING_LEAF
        size = 1 << leaf.level
        is_narrow = is_frozen(leaf) or size <= min(lanes, widest)
        return (
            is_narrow and type(forks) is int and 0 <= forks <= exact_forks(leaf.kind, size, paths)
        )

    found = list(leaves(plan.root))
    return len(found) == len(plan.forks) and all(map(suits, found, plan.forks))
