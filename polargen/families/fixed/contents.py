"""The cores for a model, the manifest that describes them, and every file of their bundle."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...bundle.contents import Vectors, bundle_files, golden_tags
from ...bundle.framing import Framing, status_rows
from ...bundle.manifest import new_header
from ...channels import Bms
from ...construction import Construction
from ...decoding.gain import Gain
from ...decoding.interface import DecoderModel
from ...design.hardware import HardwareOptions
from ...gateware import Decoder, Encoder, RetryingDecoder
from ...status import STATUS
from .designed_code import new_code
from .golden import golden_frames
from .manifest import FixedCoreSpec, FixedManifest

_DECODERS: dict[str, Any] = {"retries": RetryingDecoder}  # For the kinds that `Decoder` is not.


def make_cores(
    construction: Construction, options: HardwareOptions, model: DecoderModel, gain: Gain | None
) -> tuple[FixedManifest, dict[str, Any]]:
    code = model.code
    for_encoder, for_decoder = options.core_arguments()
    encoder = Encoder(code, lanes=model.lanes, **for_encoder)
    decoder = _DECODERS.get(model.kind, Decoder)(model, **for_decoder)
    name = options.name or f"polar_{code.length}_{code.k}"
    manifest = FixedManifest(
        **new_header(name, options.target, options.clock_mhz),
        arch=options.arch,
        **new_code(construction, model, gain),
        encoder=_describe(f"{name}_encoder", encoder),
        decoder=_describe(f"{name}_decoder", decoder),
        throughput=options.throughput.rate if options.throughput else None,
    )
    manifest = manifest.with_soc() if options.axi_lite else manifest
    manifest = replace(manifest, command=manifest.regenerating_command())
    return manifest, {"encoder": encoder, "decoder": decoder}


def _describe(module: str, core: Encoder | Decoder) -> FixedCoreSpec:
    is_held_back = core.datapath_cycles < core.interval_cycles
    return FixedCoreSpec(
        module=module,
        **port_fields(core),
        latency_cycles=core.latency_cycles,
        interval_cycles=core.interval_cycles,
        worst_latency_cycles=core.worst_latency_cycles,
        datapath_cycles=core.datapath_cycles if is_held_back else None,
    )


def port_fields(core: Any) -> dict[str, Any]:
    """Those of a `FixedCoreSpec` that do not depend on a frame's code."""
    widths = {port.name: port.width for port in core.interface.ports}
    return {
        "input_per_beat": core.input_per_beat,
        "output_per_beat": core.output_per_beat,
        "s_axis_width": widths["s_axis_tdata"],
        "m_axis_width": widths["m_axis_tdata"],
        "m_axis_user_width": widths.get("m_axis_tuser"),
        "status_latency_cycles": core.status_latency_cycles,
        "tag_bits": core.tag_bits,
        "status": core.status,
    }


def files_of(manifest: FixedManifest, cores: dict[str, Any]) -> dict[str, str]:
    messages, codewords, taken, decoded, status = golden_frames(manifest.model)
    tags = np.array(golden_tags(manifest.decoder, len(messages)))
    vectors = {
        "encoder": _beats(manifest.encoder, messages, codewords, 0, tags),
        "decoder": _beats(manifest.decoder, taken, decoded, status["crc_failed"], tags)
        | {STATUS: status_rows(manifest.decoder.status, status | {"tag": tags})},
    }
    files = bundle_files(manifest, cores, vectors, frames=len(messages))
    if isinstance(channel := manifest.design.channel, Bms):
        files[Bms.FILE_NAME] = channel.text
    return files


def _beats(
    core: FixedCoreSpec, taken: NDArray, given: NDArray, failed: ArrayLike, tags: NDArray
) -> Vectors:
    s_axis, m_axis = map(core.interface.stream, ("s_axis", "m_axis"))
    return {
        "s_axis": Framing.of(s_axis, taken, core.input_per_beat).pack(taken, id=tags),
        "m_axis": Framing(m_axis, given.shape[1], core.output_per_beat).pack(
            given, user=failed, id=tags
        ),
    }
