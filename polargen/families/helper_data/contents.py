"""The helper-data cores for a decoder, their manifest, and every file of their bundle."""

import hashlib
import warnings
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...bundle.contents import Vectors, bundle_files
from ...bundle.framing import Framing, Rows
from ...bundle.manifest import new_header
from ...construction import Construction
from ...decoding.fixed_point import FixedPointDecoder
from ...decoding.helper_data import HelperDataModel
from ...decoding.interface import DecoderModel
from ...design.hardware import HardwareOptions
from ...gateware import HelperDataDecoder, HelperDataEncoder
from ...ports import HELPER
from ..fixed.contents import port_fields
from ..fixed.designed_code import new_code
from .entropy import entropy_bits
from .manifest import HelperDataCoreSpec, HelperDataManifest

# For each of the testbench's readings, the share of its bits that change, in 256ths.
_CHANGES = np.array([0, 16, 128, 0])


def make_cores(
    construction: Construction, options: HardwareOptions, inner: DecoderModel, bias: float | None
) -> tuple[HelperDataManifest, dict[str, Any]]:
    assert isinstance(inner, FixedPointDecoder)
    model, code = HelperDataModel.of(inner), inner.code
    widths = {
        "reading_bits_per_beat": options.llrs_per_beat,
        "helper_bits_per_beat": options.code_bits_per_beat,
    }
    encoder = HelperDataEncoder(model, **widths)
    decoder = HelperDataDecoder(model, **widths, key_bits_per_beat=options.message_bits_per_beat)
    helper_port = {
        "helper_per_beat": decoder.helper_per_beat,
        "s_axis_helper_width": decoder.interface.stream(HELPER).fields[0].width,
    }
    name = options.name or f"polar_{code.length}_{code.k}"
    manifest = HelperDataManifest(
        **new_header(name, options.target, options.clock_mhz),
        **new_code(construction, model, None),
        encoder=_describe(f"{name}_encoder", encoder),
        decoder=_describe(f"{name}_decoder", decoder, **helper_port),
        bias=bias,
        entropy=None if bias is None else entropy_bits(code.length, code.k, bias),
    )
    manifest = replace(manifest, command=manifest.regenerating_command())
    return manifest, {"encoder": encoder, "decoder": decoder}


def _describe(module: str, core: Any, **helper_port: Any) -> HelperDataCoreSpec:
    clocks = "latency_cycles", "interval_cycles", "zeroise_cycles"
    timing = {name: getattr(core, name) for name in clocks}
    return HelperDataCoreSpec(module=module, **port_fields(core), **timing, **helper_port)


def files_of(manifest: HelperDataManifest, cores: dict[str, Any]) -> dict[str, str]:
    vectors = _golden_vectors(manifest)
    return bundle_files(manifest, cores, vectors, frames=len(_CHANGES))


def _golden_vectors(manifest: HelperDataManifest) -> dict[str, Vectors]:
    """The last reading is stuck."""
    model, encoder, decoder = manifest.model, manifest.encoder, manifest.decoder
    shape = 2, len(_CHANGES), model.code.length
    # Unlike a random generator, a hash gives the same bytes in every release of NumPy.
    noise = hashlib.shake_128(b"polargen").digest(int(np.prod(shape)))
    bits, chances = np.frombuffer(noise, np.uint8).reshape(shape)
    first = bits & 1
    first[-1] = 1
    later = first ^ (chances < _CHANGES[:, None])
    with warnings.catch_warnings(action="ignore"):
        _, helper = model.enrol(first)
    (keys, passed), is_stuck = model.reconstruct(later, helper), model.is_stuck(first)
    return {
        "encoder": {
            "s_axis": _beats(encoder, "s_axis", first, encoder.input_per_beat),
            "m_axis": _beats(encoder, "m_axis", helper, encoder.output_per_beat, is_stuck),
        },
        "decoder": {
            "s_axis": _beats(decoder, "s_axis", later, decoder.input_per_beat),
            HELPER: _beats(decoder, HELPER, helper, decoder.helper_per_beat),
            "m_axis": _beats(decoder, "m_axis", keys, decoder.output_per_beat, ~passed),
        },
    }


def _beats(
    core: HelperDataCoreSpec, stream: str, frames: NDArray, per_beat: int, marked: ArrayLike = 0
) -> Rows:
    return Framing.of(core.interface.stream(stream), frames, per_beat).pack(frames, user=marked)
