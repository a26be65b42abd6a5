"""Dropping the forks of a list decoder that hardly ever help.

The sent path sees the LLRs that density evolution follows. So the chance that a leaf's errors lie
outside the bits that its forks try can be estimated. This is a design rule. No bound rests on it.
"""

import heapq
import math
from collections.abc import Sequence

import numpy as np

from ..channels import Floats
from ..decoding.densities import LlrRun, by_magnitude, leaf_error
from ..decoding.forks import WIDEST_LEAF, Plan
from ..decoding.schedule import Leaf, Node, NodeKind, Split, is_frozen, leaves

# About the clocks that a fork takes. A leaf with none still takes some to be decided.
_CLOCKS, _FIRST_CLOCKS = 2, {NodeKind.RATE1: 3, NodeKind.PARITY: 2, NodeKind.REPETITION: 1}


def needed_forks(plan: Plan, inputs: Sequence[list[LlrRun]], allowance: float) -> tuple[int, ...]:
    """Drop the forks that do least for their clocks, as far as `allowance` goes.

    `allowance` is the most that this may add to the chance of missing the sent path.
    `inputs` has the distributions of the LLRs of each leaf that holds information.
    """
    forks = list(plan.forks)
    forking = [(place, leaf) for place, leaf in enumerate(leaves(plan.root)) if not is_frozen(leaf)]
    misses = {
        place: [_miss(leaf.kind, runs, count) for count in range(forks[place] + 1)]
        for (place, leaf), runs in zip(forking, inputs, strict=True)
    }

    def last_fork(place: int) -> tuple[float, int, float]:
        count = forks[place]
        # Rounded, so that a machine's last digits do not order equal leaves.
        gain = float(f"{misses[place][count - 1] - misses[place][count]:.6g}")
        return gain / (_CLOCKS if count > 1 else _FIRST_CLOCKS[kinds[place]]), place, gain

    kinds = {place: leaf.kind for place, leaf in forking}
    queue = sorted(last_fork(place) for place in misses if forks[place])
    while queue and (allowance := allowance - queue[0][2]) >= 0:
        place = heapq.heappop(queue)[1]
        forks[place] -= 1
        if forks[place]:
            heapq.heappush(queue, last_fork(place))
    return tuple(forks)


def _miss(kind: NodeKind, runs: list[LlrRun], forks: int) -> float:
    """About the chance of a wrong bit beyond those that are tried. Ties fall either way."""
    if kind == NodeKind.REPETITION:
        return 0.0 if forks else leaf_error(kind, runs)
    tried, others = forks + (kind == NodeKind.PARITY), sum(run.bits for run in runs) - 1
    wrong, total = by_magnitude(runs)
    weaker: Floats = np.minimum(total.cumsum() - total / 2, 1)
    hidden = np.zeros(len(wrong))
    for count in range(tried, others + 1):
        hidden += math.comb(others, count) * weaker**count * (1 - weaker) ** (others - count)
    return (others + 1) * float(wrong @ hidden)


def joined(plan: Plan, lanes: int) -> Plan:
    """Join rate-1 siblings that have no fork into one leaf, which saves two steps."""
    pending = iter(plan.forks)

    def visit(node: Node) -> tuple[Node, list[int]]:
        if isinstance(node, Leaf):
            return node, [next(pending)]
        (left, early), (right, late) = visit(node.left), visit(node.right)
        is_plain = left == right == Leaf(NodeKind.RATE1, node.level - 1) and early == late == [0]
        if is_plain and node is not plan.root and 1 << node.level <= min(lanes, WIDEST_LEAF):
            return Leaf(NodeKind.RATE1, node.level), [0]
        return Split(node.level, left, right), early + late

    root, forks = visit(plan.root)
    assert isinstance(root, Split)
    return Plan(root, tuple(forks))
