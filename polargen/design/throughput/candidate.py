"""One pair of cores that a build could emit: how fast it is, and how large."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from ...decoding.geometry import Geometry
from ...decoding.interface import DecoderModel
from ...decoding.retries.decoder import RetryDecoder
from ...gateware.decoder import interval_of, pace_of
from ...gateware.engine import Pace
from ...measure.devices import DEVICES
from ..hardware import HardwareOptions
from ..retries import least_latency
from .area import Area, decoder_area, encoder_area

# Longer codes spread their block RAM over the device, and wider words lengthen f and g.
_LONGEST_SHORT_N = 11
_WIDEST_QUICK_BITS = 6
_WIDEST_QUICK_STATION = 128  # Lanes times internal bits.
_LIST_MHZ = {2: 80.0, 4: 75.0, 8: 70.0}


@dataclass(frozen=True)
class Candidate:
    model: DecoderModel
    asked: HardwareOptions  # With its architecture. A width that is left out is the datapath's.

    @cached_property
    def geometry(self) -> Geometry:
        return Geometry.checked(self.model.code, self.model.lanes, self.asked.arch)

    @property
    def llrs_per_beat(self) -> int:
        return self.asked.llrs_per_beat or self.model.llrs_per_beat(self.geometry)

    @cached_property
    def _pace(self) -> Pace:
        message_bits = self.asked.message_bits_per_beat or self.geometry.message_bits
        return pace_of(self.model.code, self.geometry, self.llrs_per_beat, message_bits)

    @property
    def port_clocks(self) -> int:
        """The clocks for a frame that the ports and the encoder need, whatever the decoder does."""
        code_bits = self.asked.code_bits_per_beat or self.geometry.code_bits
        return max(*self._pace, self.geometry.words, -(-self.model.code.length // code_bits))

    @cached_property
    def interval(self) -> int:
        """The clocks from frame to frame in the slower core."""
        return max(interval_of(self.model, self.asked.arch, self._pace), self.port_clocks)

    @cached_property
    def decoder_area(self) -> Area:
        return decoder_area(self.model, self.asked.arch, self._pace, self.llrs_per_beat)

    @property
    def size(self) -> float:
        return self.decoder_area.size + encoder_area(self.model, self.geometry).size

    @property
    def _is_for_ecp5(self) -> bool:
        """A user who gives the clock may have any device."""
        return self.asked.throughput is None or self.asked.throughput.assumes_clock

    @property
    def shortages(self) -> list[str]:
        luts, block_rams = self.decoder_area
        needs = {"luts": int(round(luts, -3)), "flip_flops": 0, "block_rams": block_rams}
        return DEVICES["ecp5"].shortages(needs) if self._is_for_ecp5 else []

    @property
    def rank(self) -> tuple[bool, float]:
        """For sorting: cores that fit the device come first, and then the smallest."""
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
    def least_latency(self) -> int:
        """The lowest --max-latency that it can keep to."""
        model = self.model
        return least_latency(model, self.asked) if isinstance(model, RetryDecoder) else 0

    @property
    def is_in_time(self) -> bool:
        return not self.asked.max_latency or self.least_latency <= self.asked.max_latency

    def with_width(self, port: str, items: int) -> "Candidate":
        """`port` is the name of the option that sets it."""
        widths: dict[str, Any] = {port: items}
        return replace(self, asked=replace(self.asked, **widths))

    @property
    def options(self) -> HardwareOptions:
        return replace(self.asked, lanes=self.model.lanes, clock_mhz=self.clock_mhz)


def assumed_mhz(model: DecoderModel, arch: str) -> float:
    """The clock that --throughput assumes: a little under what such decoders reached on ECP5.

    An encoder is faster than its decoder. docs/hardware.md has this table, and the measurements.
    """
    bits = model.schedule.internal_bits
    is_compact = model.code.n <= _LONGEST_SHORT_N and bits <= _WIDEST_QUICK_BITS
    if arch == "unrolled":
        return 110.0
    if model.retries:
        return 125.0
    if arch == "pipelined":
        return 160.0 if is_compact and model.lanes * bits <= _WIDEST_QUICK_STATION else 125.0
    if not is_compact:
        return 70.0
    return _LIST_MHZ.get(model.list_size, 100.0 if bits <= 4 else 90.0)
