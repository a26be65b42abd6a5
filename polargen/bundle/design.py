"""Settling every open option, and describing the result as a manifest."""

import math
from dataclasses import dataclass
from typing import Any

from ..channels import Bsc
from ..code import PolarCode
from ..construction import Construction
from ..decoding.bound import Bounds, input_distribution
from ..decoding.fixed_point import FixedPointDecoder, lanes_for, tree_for
from ..decoding.schedule import Schedule
from ..decoding.widths import FormatSearch
from ..gateware import Decoder, Encoder
from ..rounding import round_down, show_upper
from ..version import __version__
from .command import regenerating_command
from .manifest import FORMAT
from .options import BuildOptions
from .versions import library_versions

_LITTLE_NOISE = 1e-6


@dataclass(frozen=True)
class Design:
    name: str
    target: str
    arch: str
    clock_mhz: float
    construction: Construction
    model: FixedPointDecoder
    bounds: Bounds
    encoder: Encoder
    decoder: Decoder

    @classmethod
    def settle(cls, construction: Construction, options: BuildOptions) -> "Design":
        chosen, channel = construction.code, construction.channel
        options.check(chosen.n, channel.family)
        code = PolarCode(
            chosen.n, chosen.info, systematic=options.systematic, bit_reversed=options.bit_reversed
        )
        lanes = lanes_for(code.n, options.lanes, options.arch)
        root = tree_for(code, lanes)
        # With no noise any word length is enough, so they are chosen for a little.
        noisy = (
            Bsc(_LITTLE_NOISE)
            if channel.family == "bsc" and channel.log_z == -math.inf
            else channel
        )
        formats = FormatSearch(root, noisy, options.llr_scale).narrowest(
            construction.upper, 1 if options.hard_input else options.llr_bits, options.internal_bits
        )
        schedule = Schedule(root, formats.llr_bits, formats.internal_bits)
        model = FixedPointDecoder(code, schedule, lanes, formats.llr_scale)
        return cls(
            name=options.name or f"polar_{code.length}_{code.k}",
            target=options.target,
            arch=options.arch,
            clock_mhz=options.clock_mhz,
            construction=construction,
            model=model,
            bounds=model.bound(channel),
            encoder=Encoder(code, lanes=lanes, arch=options.arch),
            decoder=Decoder(model, arch=options.arch),
        )

    @property
    def warning(self) -> str | None:
        if self.bounds.upper <= self.construction.upper:
            return None
        own, design = show_upper(self.bounds.upper), show_upper(self.construction.upper)
        return (
            f"this decoder's own bound, {own}, is above the design bound, {design}, "
            "so only the larger one holds for the hardware"
        )

    def manifest(self) -> dict[str, Any]:
        model, schedule, channel = self.model, self.model.schedule, self.construction.channel
        inputs = input_distribution(schedule, channel, model.llr_scale)
        fields = {
            "format": FORMAT,
            "generator": f"polargen {__version__}",
            "built_with": library_versions(),
            "name": self.name,
            "target": self.target,
            "arch": self.arch,
            "clock_mhz": self.clock_mhz,
            "lanes": model.lanes,
            "systematic": model.code.systematic,
            "bit_reversed": model.code.bit_reversed,
            **self.construction.to_json(),
            "rtl": [f"rtl/{self.name}_encoder.v", f"rtl/{self.name}_decoder.v"],
            "encoder": self._core("encoder", self.encoder),
            "decoder": {
                **self._core("decoder", self.decoder),
                "hard_input": model.hard_input,
                "llr_bits": schedule.llr_bits,
                "internal_bits": schedule.internal_bits,
                "llr_scale": model.llr_scale,
                "bound": {"upper": self.bounds.upper, "lower": self.bounds.lower},
                "input_distribution": [round_down(chance) for chance in inputs],
                "leaves": [list(leaf) for leaf in schedule.leaf_list()],
            },
        }
        return {**fields, "command": regenerating_command(fields, channel)}

    def _core(self, role: str, core: Encoder | Decoder) -> dict[str, Any]:
        return {
            "module": f"{self.name}_{role}",
            "input_per_beat": core.input_per_beat,
            "output_per_beat": core.output_per_beat,
            "s_axis_width": len(core.s_axis.payload.data),
            "m_axis_width": len(core.m_axis.payload.data),
            "latency_cycles": core.latency_cycles,
            "interval_cycles": core.interval_cycles,
        }
