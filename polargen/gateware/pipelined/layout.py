"""The whole decoder's plan: its stations, and the memories that they need."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

from ...decoding.geometry import Geometry
from ...decoding.interface import DecoderModel
from ...decoding.schedule import Split
from ..engine import Pace
from ..matching.receiving import recovered_bits, recovered_reach
from ..stage import beats_for
from .banks import Shape
from .lifetimes import Memories, memories_of
from .plan import Station, plan


def period_of(geometry: Geometry, pace: Pace) -> int:
    """A frame starts as often as the lanes and both ports allow."""
    return max(geometry.words, *pace)


@dataclass(frozen=True)
class Layout:
    top: Station
    input_bits: int

    @staticmethod
    def of(model: DecoderModel, geometry: Geometry, pace: Pace) -> "Layout":
        period, schedule = period_of(geometry, pace), model.schedule
        formats = recovered_bits(model), recovered_reach(model), schedule.internal_limit
        return _settled(schedule.root, geometry.lanes, period, *formats)

    @property
    def period(self) -> int:
        return self.top.grid.period

    @cached_property
    def memories(self) -> dict[Station, Memories]:
        return {station: memories_of(station) for station in self.top.walk()}

    @property
    def input_reads(self) -> tuple[int, int]:
        """The last clock of the root's first step, and of its last."""
        steps, words = self.top.visits[0].steps, self.top.grid.words
        return steps[0].issued + words - 1, steps[-1].issued + words - 1

    @property
    def input_frames(self) -> int:
        """With one that is loading and one that missed the beat, so that no source is stalled."""
        return beats_for(self.input_reads[1] + 2, self.period) + 2

    @property
    def first_output(self) -> int:
        return self.top.visits[0].combined + self.top.fetch_delay

    def rams(self, station: Station) -> list[Shape]:
        """Those of the LLRs come first."""
        (llrs, *bits), lanes = self.memories[station], station.lanes
        width = lanes * (1 + station.reach.bit_length())
        if station is self.top:
            halves = [Shape(lanes * self.input_bits, self.input_frames * llrs.words)] * 2
        elif station.is_one_word:
            halves = [Shape(2 * width, llrs.depth)]
        else:
            halves = [Shape(width, llrs.depth)] * 2
        return halves + [Shape(lanes, ring.depth) for ring in bits if ring.depth]

    def fetch_delay_needed(self, station: Station) -> int:
        """The root takes a clock more, to fill in the bits that were not sent."""
        return max(shape.delay for shape in self.rams(station)) + (station is self.top)


@lru_cache(maxsize=4)
def _settled(root: Split, lanes: int, period: int, bits: int, reach: int, limit: int) -> Layout:
    """Only a plan shows which memories are deep. They answer later, which changes the plan."""
    delays: dict[int, int] = {}
    while True:
        layout = Layout(plan(root, lanes, period, reach, limit, delays), bits)
        late = {
            station.number: needed
            for station in layout.memories
            if (needed := layout.fetch_delay_needed(station)) > station.fetch_delay
        }
        if not late:
            return layout
        delays |= late
