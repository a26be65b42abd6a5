"""One pair of cores that a build could emit: how fast it is, and how large."""

from dataclasses import dataclass, replace
from functools import cached_property

from ...decoding.geometry import Geometry
from ...decoding.interface import DecoderModel
from ...gateware.decoder import interval_of, pace_of
from ...gateware.engine import Pace
from ...measure.devices import DEVICES
from ..hardware import HardwareOptions
from .area import Area, decoder_area, encoder_area
from .clocks import assumed_mhz


@dataclass(frozen=True)
class Candidate:
    model: DecoderModel
    asked: HardwareOptions  # With its architecture. A width that is left out is the datapath's.

    @cached_property
    def geometry(self) -> Geometry:
        return Geometry.checked(self.model.code, self.model.lanes, self.asked.arch)

    @property
    def llrs_per_beat(self) -> int:
        return self.asked.llrs_per_beat or self.geometry.code_bits

    @cached_property
    def _pace(self) -> Pace:
        message_bits = self.asked.message_bits_per_beat or self.geometry.message_bits
        return pace_of(self.model.code, self.geometry, self.llrs_per_beat, message_bits)

    @property
    def port_clocks(self) -> int:
        """For a frame, on the slowest port or datapath of the two cores but the decoder's own."""
        code_bits = self.asked.code_bits_per_beat or self.geometry.code_bits
        return max(*self._pace, self.geometry.words, -(-self.model.code.length // code_bits))

    @cached_property
    def interval(self) -> int:
        """Of the slower core."""
        return max(interval_of(self.model, self.asked.arch, self._pace), self.port_clocks)

    @cached_property
    def decoder_area(self) -> Area:
        return decoder_area(self.model, self.asked.arch, self._pace, self.llrs_per_beat)

    @property
    def size(self) -> float:
        return self.decoder_area.size + encoder_area(self.model, self.geometry).size

    @property
    def _is_for_ecp5(self) -> bool:
        """With a clock of the user's, the device is unknown."""
        return self.asked.throughput is None or self.asked.throughput.assumes_clock

    @property
    def shortages(self) -> list[str]:
        luts, block_rams = self.decoder_area
        needs = {"luts": int(round(luts, -3)), "flip_flops": 0, "block_rams": block_rams}
        return DEVICES["ecp5"].shortages(needs) if self._is_for_ecp5 else []

    @property
    def rank(self) -> tuple[bool, float]:
        """The lower the better."""
        return bool(self.shortages), self.size

    @property
    def clock_mhz(self) -> float:
        if self._is_for_ecp5:
            return assumed_mhz(self.model, self.asked.arch)
        return self.asked.clock_mhz

    @property
    def rate(self) -> float:
        return self.rate_at(self.interval)

    def rate_at(self, interval: int) -> float:
        return self.clock_mhz * 1e6 * self.model.code.length / interval

    def reaches(self, rate: int) -> bool:
        """The ports are asked first, since a long code's program takes seconds to compile."""
        return self.rate_at(self.port_clocks) >= rate and self.rate >= rate

    @property
    def options(self) -> HardwareOptions:
        return replace(self.asked, lanes=self.model.lanes, clock_mhz=self.clock_mhz)
