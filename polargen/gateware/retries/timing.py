"""How long a retrying decoder takes over a frame, and so how many it must hold."""

from dataclasses import dataclass
from functools import cached_property

from ...decoding.geometry import Geometry
from ...decoding.interface import DecoderModel
from ...decoding.retries.decoder import FEWEST_SLOTS
from ...decoding.retries.sharing import Sharing
from ..engine import Pace
from ..lib.crc import CrcChecker
from ..lib.stage import beats_for
from ..sc.pipelined.engine import PipelinedEngine
from .buffers import BUFFER_LATENCY
from .scheduler import SHORTEST_SLOT, STARTING, RetrySizes

# One is loaded and one loading, and each register before them may hold a short one.
_FRAMES_AHEAD, _FRAMES_IN_REVERSER = 6, 5
_STAGES = 32  # More than the clocks of all the registers between the ports and the scheduler.
_FEWEST_TRIP = 3  # In slots. After a reset, the list of free buffers takes so long to fill.


@dataclass(frozen=True)
class SlotTiming:
    """Of the loop from the scheduler through the engine and back. No port has a part in it."""

    model: DecoderModel

    @cached_property
    def geometry(self) -> Geometry:
        return Geometry.checked(self.model.code, self.model.lanes, "pipelined")

    @property
    def input_words(self) -> int:
        return beats_for(self.model.code.length, self.model.lanes)

    @property
    def message_words(self) -> int:
        return beats_for(self.model.code.k, self.geometry.message_bits)

    @property
    def period(self) -> int:
        return max(self.geometry.words, self.input_words, SHORTEST_SLOT)

    @property
    def pace(self) -> Pace:
        """The engine's."""
        return Pace(self.period, self.message_words)

    @cached_property
    def round_trip(self) -> int:
        """In slots."""
        is_combined = self.model.code.rate_matching == "repeat"
        loaded = STARTING + BUFFER_LATENCY + self.input_words - 1 + is_combined
        engine = PipelinedEngine.timing(self.model, self.geometry, self.pace)
        checked = CrcChecker.departures(engine.words, self.message_words)[-1]
        return max(
            beats_for(int(loaded + engine.starting + checked) + 1, self.period), _FEWEST_TRIP
        )

    def slots_per_frame(self, ports: Pace) -> int:
        return max(beats_for(max(ports), self.period), FEWEST_SLOTS)

    def sizes(self, sharing: Sharing) -> RetrySizes:
        return RetrySizes(sharing, self.model.retries, self.period, self.message_words)

    @property
    def frames_ahead(self) -> int:
        """The most that a source that is too fast can queue up before the scheduler."""
        return _FRAMES_AHEAD + _FRAMES_IN_REVERSER * self.model.code.bit_reversed

    def worst_latency(self, sharing: Sharing, ports: Pace) -> int:
        """A frame comes in, waits for its turn and its slot, is judged, expires and leaves."""
        slots = self.frames_ahead * sharing.slots_per_frame + 1 + sharing.round_trip
        slots += self.sizes(sharing).lifetime
        return sum(ports) + slots * self.period + _STAGES

    @staticmethod
    def interval(model: DecoderModel, geometry: Geometry, ports: Pace) -> int:
        timing = SlotTiming(model)
        return timing.period * timing.slots_per_frame(ports)
