"""The pruned decoding tree. Hardware, model and bound all read this one value."""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import StrEnum

import numpy as np
from numpy.typing import NDArray


class NodeKind(StrEnum):
    RATE0 = "rate0"  # All frozen.
    RATE1 = "rate1"  # None frozen: each bit is its LLR's sign.
    REPETITION = "repetition"  # All but the last frozen: the sign of the unsaturated sum.
    PARITY = "parity"  # Only the first frozen: signs, with the weakest flipped if parity is odd.


@dataclass(frozen=True)
class Leaf:
    """2^level bits that are decided at once."""

    kind: NodeKind
    level: int

    @property
    def kinds(self) -> set[NodeKind]:
        """The ways in which hardware must be able to decide it."""
        return {self.kind}


@dataclass(frozen=True)
class MixedLeaf(Leaf):
    """A leaf of a tree that several codes share, in which they differ. It is never frozen."""

    by_code: tuple[NodeKind, ...]

    @classmethod
    def of(cls, level: int, by_code: tuple[NodeKind, ...]) -> "MixedLeaf":
        return cls(NodeKind.RATE1, level, by_code)

    @property
    def kinds(self) -> set[NodeKind]:
        return set(self.by_code) - {NodeKind.RATE0}


@dataclass(frozen=True)
class Split:
    """2^level bits decided by f, the left half, g, and the right half."""

    level: int
    left: "Node"
    right: "Node"


Node = Leaf | Split


def is_frozen(node: Node) -> bool:
    return isinstance(node, Leaf) and node.kind == NodeKind.RATE0


def leaves(node: Node) -> Iterator[Leaf]:
    if isinstance(node, Leaf):
        yield node
    else:
        yield from leaves(node.left)
        yield from leaves(node.right)


def kinds_and_sizes(node: Node) -> list[tuple[str, int]]:
    return [(leaf.kind.value, 1 << leaf.level) for leaf in leaves(node)]


def largest_leaves(lanes: int, *, in_words: bool = False) -> dict[NodeKind, int]:
    """The sizes up to which a leaf's own logic pays for its area beside `lanes` elements.

    A longer repetition node is folded by g steps alone, and a longer parity node is split into a
    parity node and a rate-1 node. Retries need their leaves `in_words`, to count each one's weak
    decisions at once.
    """
    parity = 32 if lanes >= 64 else min(lanes, 8)
    largest = {NodeKind.REPETITION: min(lanes, 4), NodeKind.PARITY: parity}
    return largest | ({NodeKind.RATE1: lanes} if in_words else {})


def prune(mask: NDArray[np.bool_], largest: dict[NodeKind, int]) -> Split:
    """The tree for an information mask. The root is always split, so every leaf has a parent."""
    left, right = (_node(half, largest) for half in np.split(mask, 2))
    return Split(len(mask).bit_length() - 1, left, right)


def _node(mask: NDArray[np.bool_], largest: dict[NodeKind, int]) -> Node:
    kind = kind_of(mask, largest)
    return Leaf(kind, len(mask).bit_length() - 1) if kind else prune(mask, largest)


def kind_of(mask: NDArray[np.bool_], largest: dict[NodeKind, int]) -> NodeKind | None:
    """None if a node with that mask must be split."""
    size, count = len(mask), np.count_nonzero(mask)
    if count == 0:
        return NodeKind.RATE0
    if count == size and size <= largest.get(NodeKind.RATE1, size):
        return NodeKind.RATE1
    if count == 1 and mask[-1] and size <= largest.get(NodeKind.REPETITION, 0):
        return NodeKind.REPETITION
    if count == size - 1 and not mask[0] and size <= largest.get(NodeKind.PARITY, 0):
        return NodeKind.PARITY
    return None


def from_leaves(pairs: list[tuple[str, int]]) -> Split:
    """Rebuild a tree from its leaves' kinds and sizes, in decoding order."""
    stack: list[Node] = []
    for kind, size in pairs:
        if size < 1 or size & (size - 1):
            raise ValueError(f"a leaf of size {size}")
        node: Node = Leaf(NodeKind(kind), size.bit_length() - 1)
        while stack and stack[-1].level == node.level:
            node = Split(node.level + 1, stack.pop(), node)
        stack.append(node)
    if len(stack) != 1 or not isinstance(stack[0], Split):
        raise ValueError("the leaves do not form a tree")
    return stack[0]


def mask_of(node: Node) -> NDArray[np.bool_]:
    """The information mask of a tree, which undoes `prune`."""
    parts = []
    for leaf in leaves(node):
        part = np.full(1 << leaf.level, leaf.kind in (NodeKind.RATE1, NodeKind.PARITY))
        if leaf.kind == NodeKind.REPETITION:
            part[-1] = True
        if leaf.kind == NodeKind.PARITY:
            part[0] = False
        parts.append(part)
    return np.concatenate(parts)


def magnitude_limit(bits: int) -> int:
    """The largest magnitude in a symmetric range of that many bits. One bit stands for ±1."""
    return max((1 << bits - 1) - 1, 1)


@dataclass(frozen=True)
class Schedule:
    """A tree and its number formats. Inputs saturate to `llr_bits`, and g to `internal_bits`."""

    root: Split
    llr_bits: int
    internal_bits: int

    @property
    def llr_limit(self) -> int:
        return magnitude_limit(self.llr_bits)

    @property
    def internal_limit(self) -> int:
        return magnitude_limit(self.internal_bits)

    def leaf_list(self) -> list[tuple[str, int]]:
        return kinds_and_sizes(self.root)
