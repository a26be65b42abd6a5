"""How long a station holds each thing, and so how large its memories are."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .plan import Station

# Up to one block RAM's depth, rounding up costs nothing and spares the logic that wraps round.
_ROUNDED_DEPTH = 512


class Lifetimes(NamedTuple):
    """Of the items in a ring, which are written one after another and read in any order."""

    places: int
    words: int  # In a place.
    ages: dict[int, int]  # For the clock of each read: how many places behind the writer it is.

    @property
    def depth(self) -> int:
        return self.places * self.words


class Memories(NamedTuple):
    llrs: Lifetimes  # Of a node, until its last step. Each half has a memory.
    sums: Lifetimes  # The left child's bits, until g.
    left: Lifetimes  # Both children's bits, until they are combined.
    right: Lifetimes


def memories_of(station: Station) -> Memories:
    visits, period, words = station.visits, station.grid.period, station.grid.words
    llrs = [(visit.stored, step.issued) for visit in visits for step in visit.steps]
    sums = [(v.left.returned, v.right.issued) for v in visits if v.left and v.right]
    left = [(visit.left.returned, visit.combined) for visit in visits if visit.left]
    right = [(visit.right.returned, visit.combined) for visit in visits if visit.right]
    arriving = station.combining.words
    return Memories(
        llrs=_lifetimes(llrs, period, words, arriving),
        sums=_lifetimes(sums, period, words, words),
        left=_lifetimes(left, period, words, words),
        # They are read for each half of the node.
        right=_lifetimes(right, period, words, words, read_again=arriving - words),
    )


def _lifetimes(
    uses: Sequence[tuple[int, int]], period: int, words: int, writing: int, read_again: int = 0
) -> Lifetimes:
    """`uses` has the clock of each read's first word, after that of the write that it reads."""
    if not uses:
        return Lifetimes(0, words, {})
    written, read = np.array(uses).T
    phases = np.unique(written % period)

    def begun_by(clocks: np.ndarray) -> np.ndarray:
        return clocks // period * len(phases) + np.searchsorted(phases, clocks % period, "right")

    earlier = begun_by(written) - 1
    places = int((begun_by(read + read_again) - earlier).max())
    if (rounded := 1 << (places - 1).bit_length()) * words <= _ROUNDED_DEPTH:
        places = rounded
    # The writer moves on as a write ends, and the reader looks at it a clock before it reads.
    ages = (begun_by(read - 1 - writing) - earlier) % places
    return Lifetimes(places, words, dict(zip(read.tolist(), ages.tolist(), strict=True)))
