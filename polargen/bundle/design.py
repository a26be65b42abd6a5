"""Settling every open option, and describing the result as a manifest."""

import math
from dataclasses import dataclass, replace
from typing import Any

from ..channels import Bsc
from ..codes.polar import PolarCode
from ..construction import Construction
from ..decoding.fixed_point import FixedPointDecoder, tree_for
from ..decoding.interface import DecoderModel
from ..decoding.schedule import Schedule
from ..decoding.sizes import lanes_for
from ..decoding.widths import FormatSearch
from ..gateware import Decoder, Encoder
from ..rounding import round_down
from ..version import __version__
from .command import regenerating_command
from .manifest import ROLES, Core, Manifest
from .options import BuildOptions
from .versions import library_versions

_LITTLE_NOISE = 1e-6


@dataclass(frozen=True)
class Design:
    manifest: Manifest
    encoder: Encoder
    decoder: Decoder

    @classmethod
    def settle(cls, construction: Construction, options: BuildOptions) -> "Design":
        channel = construction.channel
        options.check(channel.family)
        options.check_fit(construction.code.matching)
        model = _choose_model(construction, options)
        code = model.code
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
            bounds=model.bound(channel),
            input_distribution=list(map(round_down, model.input_distribution(channel))),
            rtl=[f"rtl/{name}_{role}.v" for role in ROLES],
            encoder=_describe(f"{name}_encoder", encoder),
            decoder=_describe(f"{name}_decoder", decoder),
            command="",
        )
        return cls(replace(manifest, command=regenerating_command(manifest)), encoder, decoder)


def _choose_model(construction: Construction, options: BuildOptions) -> DecoderModel:
    chosen, channel = construction.code, construction.channel
    code = PolarCode(
        chosen.n,
        chosen.info,
        systematic=options.systematic,
        bit_reversed=options.bit_reversed,
        **chosen.options,
    )
    lanes = lanes_for(code.n, options.lanes, options.arch)
    root = tree_for(code, lanes)
    # With no noise any word length is enough, so they are chosen for a little.
    is_noiseless = channel.family == "bsc" and channel.log_z == -math.inf
    noisy = Bsc(_LITTLE_NOISE) if is_noiseless else channel
    search = FormatSearch(root, noisy, options.llr_scale, code.matching)
    formats = search.narrowest(
        construction.upper, 1 if options.hard_input else options.llr_bits, options.internal_bits
    )
    schedule = Schedule(root, formats.llr_bits, formats.internal_bits)
    return FixedPointDecoder(code, schedule, lanes, formats.llr_scale)


def _describe(module: str, core: Encoder | Decoder) -> Core:
    is_held_back = core.datapath_cycles < core.interval_cycles
    return Core(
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
