"""Cores for several codes, as --throughput sees them. Every code must reach the rate."""

from dataclasses import dataclass
from functools import cached_property

from ...decoding.interface import DecoderModel
from ...decoding.multicode import MulticodeModel
from ...gateware.decoder import ENGINES
from ...gateware.lib.stage import beats_for
from ...gateware.multicode.decoder import paces_of
from ..throughput.candidate import Candidate

# NAME_soc takes a packet's config before its first beat.
_CONFIG_CLOCKS = 2


def stand_in(models: MulticodeModel) -> DecoderModel:
    """One code of the shared tree, whose own decoder has about the same area and clock rate."""
    return max(models.embedded("semi-parallel"), key=lambda model: model.code.k)


@dataclass(frozen=True)
class SharedCandidate(Candidate):
    """Its `model` is a `stand_in`."""

    models: MulticodeModel

    @cached_property
    def rate(self) -> float:
        lanes, arch, asked = self.model.lanes, self.asked.arch, self.asked
        own = [(model, min(lanes, model.code.size)) for model in self.models]
        models = [model if model.lanes == n else model.quickest_with(n) for model, n in own]
        shared = MulticodeModel.checked(models, arch)
        message_bits = asked.message_bits_per_beat or self.geometry.message_bits
        paces = paces_of(shared, arch, self.llrs_per_beat, message_bits)
        geometry, per_clock = shared.geometry(arch), []
        for model, embedded, pace in zip(models, shared.embedded(arch), paces, strict=True):
            code = model.code
            ports = (
                beats_for(code.length, self.llrs_per_beat) + _CONFIG_CLOCKS * asked.axi_lite,
                beats_for(code.k, message_bits) + _CONFIG_CLOCKS * asked.axi_lite,
                beats_for(code.length, asked.code_bits_per_beat or lanes),
            )
            decoding = ENGINES[model.kind, arch].interval(embedded, geometry, pace)
            per_clock.append(code.length / max(decoding, *pace, *ports))
        return self.clock_mhz * 1e6 * min(per_clock)
