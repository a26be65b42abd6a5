"""Which code bits see the same channel, and so which LLRs of a node are alike.

Rate matching sets one run of bits apart from the rest, and a modulation treats the bits of a symbol
unequally. Either way a node has only a few groups of LLRs, so density evolution follows groups.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .matching import RateMatching


class BitGroup(NamedTuple):
    bits: int
    kinds: tuple[int, ...] | None  # Of each copy's channel. None for shortened bits.


class Facing(NamedTuple):
    """A group of a child's LLRs, and the groups of the parent's two halves that it comes from."""

    bits: int
    low: int
    high: int


class Grouping(NamedTuple):
    """If every place in a symbol is alike, groups are runs, and are listed in their order."""

    root: list[BitGroup]
    children: list[list[Facing]]  # By the child's level.


@lru_cache(maxsize=16)
def grouping(matching: RateMatching, kinds: tuple[int, ...] = (0,)) -> Grouping:
    """`kinds` has the kind of channel that each bit of a symbol sees."""
    root, lanes = _root(matching, kinds)
    children: list[list[Facing]] = []
    groups = len(root)
    for level in reversed(range(matching.n)):
        faces = [Facing(1 << level, 0, 0)]
        if groups > 1:
            pairs = lanes[: 1 << level].astype(np.uint16) * groups + lanes[1 << level :]
            counts = np.bincount(pairs)
            faces = [
                Facing(int(counts[p]), *divmod(p, groups)) for p in counts.nonzero()[0].tolist()
            ]
            lanes = (np.cumsum(counts > 0) - 1).astype(np.uint8)[pairs]
        children.insert(0, faces)
        groups = len(faces)
    return Grouping(root, children)


def _root(matching: RateMatching, kinds: tuple[int, ...]) -> tuple[list[BitGroup], NDArray]:
    """The groups, and each code bit's."""
    period, size = len(kinds), matching.size
    # Each code bit's place in its symbol. A further copy comes `size` places later.
    lanes = np.array([-matching.first % period], np.uint8)
    for level in range(matching.n):
        step = size >> level + 1 if matching.bit_reversed else 1 << level
        lanes = np.append(lanes, (lanes + step % period) % period)
    numbers: dict[tuple[int, ...] | None, int] = {}
    start = 0
    for bits, copies in matching.runs:
        run, renumbered = lanes[start : start + bits], np.zeros(period, np.uint8)
        for place in (place for place in range(period) if (run == place).any()):
            seen = tuple(kinds[(place + copy * size) % period] for copy in range(copies or 0))
            renumbered[place] = numbers.setdefault(None if copies is None else seen, len(numbers))
        run[:], start = renumbered[run], start + bits
    return [BitGroup(int((lanes == n).sum()), seen) for seen, n in numbers.items()], lanes
