"""How long a station holds each thing, and so how large and how slow its memories are."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from ....decoding.geometry import Geometry
from ....decoding.interface import DecoderModel
from ....decoding.schedule import Split
from ...engine import Pace
from ...lib.matching import recovered_bits, recovered_reach
from ...lib.memory import RamShape
from ...lib.stage import beats_for
from ..flips import Flipping
from .plan import Station, plan

# Up to one block RAM's depth, rounding up costs nothing and spares the logic that wraps round.
_ROUNDED_DEPTH = 512


class Lifetimes(NamedTuple):
    """The size of a ring, whose items are written one after another and read in any order."""

    places: int
    words: int  # In a place.
    ages: dict[int, int]  # For the clock of each read: how many places behind the writer it is.

    @property
    def depth(self) -> int:
        return self.places * self.words


class StationMemories(NamedTuple):
    llrs: Lifetimes  # A node's LLRs, until its last step. Each half has a memory.
    sums: Lifetimes  # The left child's bits, until g.
    left: Lifetimes  # Both children's bits, until they are combined.
    right: Lifetimes


def memories_of(station: Station) -> StationMemories:
    visits, period, words = station.visits, station.grid.period, station.grid.words
    llrs = [(visit.stored, step.issued) for visit in visits for step in visit.steps]
    sums = [(v.left.returned, v.right.issued) for v in visits if v.left and v.right]
    left = [(visit.left.returned, visit.combined) for visit in visits if visit.left]
    right = [(visit.right.returned, visit.combined) for visit in visits if visit.right]
    arriving = station.combining.words
    return StationMemories(
        llrs=_lifetimes(llrs, period, words, arriving),
        sums=_lifetimes(sums, period, words, words),
        left=_lifetimes(left, period, words, words),
        # The right child's bits are read twice, once for each half of the node.
        right=_lifetimes(right, period, words, words, read_again=arriving - words),
    )


def _lifetimes(
    uses: Sequence[tuple[int, int]], period: int, words: int, writing: int, read_again: int = 0
) -> Lifetimes:
    """Each of `uses` is the clock at which a write starts, and that of a read of its item."""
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


def period_of(geometry: Geometry, pace: Pace) -> int:
    """A frame starts as often as the lanes and both ports allow."""
    return max(geometry.words, *pace)


@dataclass(frozen=True)
class PipelinePlan:
    top: Station
    input_bits: int

    @staticmethod
    def of(model: DecoderModel, geometry: Geometry, pace: Pace) -> "PipelinePlan":
        period, schedule = period_of(geometry, pace), model.schedule
        formats = recovered_bits(model), recovered_reach(model), schedule.internal_limit
        flipping = Flipping(model.flips, schedule.internal_limit) if model.retries else None
        return _settled(schedule.root, geometry.lanes, period, *formats, flipping)

    @property
    def period(self) -> int:
        return self.top.grid.period

    @cached_property
    def memories(self) -> dict[Station, StationMemories]:
        return {station: memories_of(station) for station in self.top.walk()}

    @property
    def input_reads(self) -> tuple[int, int]:
        """The last clock of the root's first step, and of its last."""
        steps, words = self.top.visits[0].steps, self.top.grid.words
        return steps[0].issued + words - 1, steps[-1].issued + words - 1

    @property
    def input_frames(self) -> int:
        """The frames to store. One more may be loading, and one waiting for the next period."""
        return beats_for(self.input_reads[1] + 2, self.period) + 2

    @property
    def first_output(self) -> int:
        return self.top.visits[0].combined + self.top.fetch_delay

    def rams(self, station: Station) -> list[RamShape]:
        """The station's memories. Those of the LLRs come first."""
        (llrs, *bits), lanes = self.memories[station], station.lanes
        width, side_band = lanes * (1 + station.reach.bit_length()), sum(station.side_band.values())
        if station is self.top:
            halves = [RamShape(lanes * self.input_bits, self.input_frames * llrs.words)] * 2
        elif station.is_one_word:
            halves = [RamShape(2 * width + side_band, llrs.depth)]
        else:
            halves = [RamShape(width + side_band, llrs.depth)] * 2
        returned = lanes + station.count_bits
        return halves + [RamShape(returned, ring.depth) for ring in bits if ring.depth]

    def fetch_delay_needed(self, station: Station) -> int:
        """The root takes a clock more, to fill in the bits that were not sent."""
        return max(shape.delay for shape in self.rams(station)) + (station is self.top)


@lru_cache(maxsize=4)
def _settled(
    root: Split,
    lanes: int,
    period: int,
    bits: int,
    reach: int,
    limit: int,
    flipping: Flipping | None,
) -> PipelinePlan:
    """Only a plan shows which memories are deep. They answer later, which changes the plan."""
    delays: dict[int, int] = {}
    while True:
        layout = PipelinePlan(plan(root, lanes, period, reach, limit, delays, flipping), bits)
        late = {
            station.number: needed
            for station in layout.memories
            if (needed := layout.fetch_delay_needed(station)) > station.fetch_delay
        }
        if not late:
            return layout
        delays |= late
