"""The cores for a model, the manifest that describes them, and every file of their bundle."""

import hashlib
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...bundle.contents import Vectors, bundle_files, golden_tags
from ...bundle.framing import Framing, status_rows
from ...bundle.manifest import new_header
from ...channels import Bms
from ...codes.polar import PolarCode
from ...construction import Construction
from ...decoding.gain import Gain
from ...decoding.interface import DecoderModel
from ...design.hardware import HardwareOptions, dma_widths
from ...gateware import Decoder, Encoder
from ...status import STATUS
from .designed_code import new_code
from .manifest import FixedCoreSpec, FixedManifest

# For each of the testbench's frames, the share of its code bits that arrive wrong, in 256ths.
_FLIPS = (0, 4, 16, 48)


def make_cores(
    construction: Construction, options: HardwareOptions, model: DecoderModel, gain: Gain | None
) -> tuple[FixedManifest, dict[str, Any]]:
    code = model.code
    if options.axi_lite:
        options = replace(options, **dma_widths(options))
    shared: dict[str, Any] = {
        "arch": options.arch,
        "message_bits_per_beat": options.message_bits_per_beat,
        "tag_bits": options.tag_bits,
    }
    encoder = Encoder(
        code, lanes=model.lanes, code_bits_per_beat=options.code_bits_per_beat, **shared
    )
    decoder = Decoder(
        model, llrs_per_beat=options.llrs_per_beat, status=options.has_status, **shared
    )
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
    widths = {port.name: port.width for port in core.interface.ports}
    is_held_back = core.datapath_cycles < core.interval_cycles
    return FixedCoreSpec(
        module=module,
        input_per_beat=core.input_per_beat,
        output_per_beat=core.output_per_beat,
        s_axis_width=widths["s_axis_tdata"],
        m_axis_width=widths["m_axis_tdata"],
        latency_cycles=core.latency_cycles,
        interval_cycles=core.interval_cycles,
        m_axis_user_width=widths.get("m_axis_tuser"),
        datapath_cycles=core.datapath_cycles if is_held_back else None,
        status_latency_cycles=core.status_latency_cycles,
        tag_bits=core.tag_bits,
        status=core.status,
    )


def files_of(manifest: FixedManifest, cores: dict[str, Any]) -> dict[str, str]:
    shares = np.array((0, *_FLIPS) if manifest.code.crc else _FLIPS)
    vectors = _golden_vectors(manifest, shares)
    files = bundle_files(manifest, cores, vectors, frames=len(shares))
    if isinstance(channel := manifest.design.channel, Bms):
        files[Bms.FILE_NAME] = "".join(f"{mass} {crossover}\n" for mass, crossover in channel.rows)
    return files


def _golden_vectors(manifest: FixedManifest, shares: NDArray) -> dict[str, Vectors]:
    model, code = manifest.model, manifest.code
    frames = len(shares)
    # Unlike a random generator, a hash gives the same bytes in every release of NumPy.
    noise = np.frombuffer(hashlib.shake_128(b"polargen").digest(3 * frames * code.length), np.uint8)
    bits, flips, sizes = noise.reshape(3, frames, code.length)
    messages = bits[:, : code.k] & 1
    codewords = code.encode(messages)
    received = codewords ^ (flips < shares[:, None])
    if code.crc:  # Noise alone may leave no frame that fails.
        received[1] = _with_a_wrong_check_bit(code, messages[1])
    magnitudes = 1 + sizes.astype(int) % model.schedule.llr_limit
    llrs = np.where(received, -magnitudes, magnitudes).astype(np.int8)
    llrs[-1, ::3] = sizes[-1, ::3].view(np.int8)  # Any byte at all, to try the saturation.
    decoded, status = model.decode_with_status(llrs)
    tags = np.array(golden_tags(manifest.decoder, frames))
    taken = llrs < 0 if model.hard_input else llrs
    return {
        "encoder": _beats(manifest.encoder, messages, codewords, 0, tags),
        "decoder": _beats(manifest.decoder, taken, decoded, status["crc_failed"], tags)
        | {STATUS: status_rows(manifest.decoder.status, status | {"tag": tags})},
    }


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


def _with_a_wrong_check_bit(code: PolarCode, message: NDArray[np.uint8]) -> NDArray[np.uint8]:
    assert code.crc is not None
    payload = np.append(message, code.crc.of(message))
    payload[-1] ^= 1
    bare = PolarCode(code.n, code.info, systematic=code.systematic, bit_reversed=code.bit_reversed)
    return code.matching.send(bare.encode(payload))
