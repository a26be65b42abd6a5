"""Making the cores for a model, and describing them in a manifest."""

from dataclasses import dataclass, replace
from typing import Any

from ...bundle.core import CoreSpec
from ...bundle.versions import library_versions
from ...construction import Construction
from ...decoding.gain import Gain
from ...decoding.interface import DecoderModel
from ...design.hardware import HardwareOptions
from ...gateware import Decoder, Encoder
from ...rounding import round_down
from ...version import __version__
from .command import regenerating_command
from .manifest import ROLES, Manifest


@dataclass(frozen=True)
class Design:
    manifest: Manifest
    encoder: Encoder
    decoder: Decoder

    @classmethod
    def of(
        cls,
        construction: Construction,
        options: HardwareOptions,
        model: DecoderModel,
        gain: Gain | None,
    ) -> "Design":
        code, channel = model.code, construction.channel
        shared: dict[str, Any] = {
            "arch": options.arch,
            "message_bits_per_beat": options.message_bits_per_beat,
        }
        encoder = Encoder(
            code, lanes=model.lanes, code_bits_per_beat=options.code_bits_per_beat, **shared
        )
        decoder = Decoder(model, llrs_per_beat=options.llrs_per_beat, **shared)
        name = options.name or f"polar_{code.length}_{code.k}"
        manifest = Manifest(
            generator=f"polargen {__version__}",
            built_with=library_versions(),
            name=name,
            target=options.target,
            arch=options.arch,
            clock_mhz=options.clock_mhz,
            design=construction,
            model=model,
            bounds=model.proven_bounds(channel),
            gain=gain,
            input_distribution=list(map(round_down, model.input_distribution(channel))),
            rtl=[f"rtl/{name}_{role}.v" for role in ROLES],
            encoder=_describe(f"{name}_encoder", encoder),
            decoder=_describe(f"{name}_decoder", decoder),
            command="",
            throughput=options.throughput.rate if options.throughput else None,
        )
        return cls(replace(manifest, command=regenerating_command(manifest)), encoder, decoder)


def _describe(module: str, core: Encoder | Decoder) -> CoreSpec:
    is_held_back = core.datapath_cycles < core.interval_cycles
    return CoreSpec(
        module=module,
        input_per_beat=core.input_per_beat,
        output_per_beat=core.output_per_beat,
        s_axis_width=len(core.s_axis.payload.data),
        m_axis_width=len(core.m_axis.payload.data),
        latency_cycles=core.latency_cycles,
        interval_cycles=core.interval_cycles,
        m_axis_user_width=1 if "user" in core.m_axis.payload.shape().members else None,
        datapath_cycles=core.datapath_cycles if is_held_back else None,
    )
