"""The NR cores, the manifest that describes them, and every file of their bundle."""

import hashlib
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ...bundle.contents import Vectors, bundle_files, golden_tags
from ...bundle.manifest import new_header
from ...gateware import NrDecoder, NrEncoder
from ...gateware.nr.block import Links
from ...gateware.nr.timing import BlockTiming, Work, decoder_timing, encoder_timing
from ...nr import CoreModel, tables
from ...nr.cases import Case, Cases, config_beats, config_of, refused, status_beats
from ...nr.fixed_point import MOST_FORKS
from ...nr.sending import send
from ...nr.size import Size, parse_size
from ...options import BuildOptions
from ...status import STATUS
from .manifest import Clocks, NrCoreSpec, NrManifest
from .simulation import input_beats, output_beats

_TYPICAL = """
uci:189,1024 uci:12,54 uci:64,216 uci:500,864 uci:1706,3456
dci:40,432 dci:40,108 dci:57,864 dci:140,1728 bch:32,864
"""
TYPICAL_SIZES = [parse_size(text) for text in _TYPICAL.split()]
# The testbench's blocks, which are small: A, E, and the share of wrong LLRs, in 256ths.
_GOLDEN = {
    "uci": [(12, 54, 8), (45, 100, 8), (20, 31, 100)],
    "dci": [(40, 108, 4), (9, 50, 0), (12, 64, 100)],
    "bch": [(32, 864, 40)],
}


def make_cores(
    name: str,
    model: CoreModel,
    sent: tuple[str, ...],
    received: tuple[str, ...],
    options: BuildOptions,
) -> tuple[NrManifest, dict[str, Any]]:
    """`sent` are the encoder's links, and `received` the decoder's."""
    encoder = NrEncoder(
        sent,
        message_bits_per_beat=options.message_bits_per_beat,
        code_bits_per_beat=options.code_bits_per_beat,
        tag_bits=options.tag_bits,
    )
    decoder = NrDecoder(
        received,
        list_size=model.list_size,
        internal_bits=model.internal_bits,
        path_metric_bits=model.path_metric_bits,
        llrs_per_beat=options.llrs_per_beat,
        message_bits_per_beat=options.message_bits_per_beat,
        tag_bits=options.tag_bits,
        status=options.has_status,
        rntis=options.rntis,
    )

    def encoding(work: Work) -> BlockTiming:
        return encoder_timing(work, Links(sent), encoder.output_per_beat)

    def decoding(work: Work) -> BlockTiming:
        return decoder_timing(work, decoder.input_per_beat, decoder.rntis)

    manifest = NrManifest(
        **new_header(name, options.target, options.clock_mhz),
        model=model,
        encoder=_describe(f"{name}_encoder", encoder, sent, encoding, None),
        decoder=_describe(f"{name}_decoder", decoder, received, decoding, model),
    )
    manifest = manifest.with_soc() if options.axi_lite else manifest
    manifest = replace(manifest, command=manifest.regenerating_command())
    return manifest, {"encoder": encoder, "decoder": decoder}


def _describe(
    module: str,
    core: NrEncoder | NrDecoder,
    links: tuple[str, ...],
    timing: Callable[[Work], BlockTiming],
    model: CoreModel | None,
) -> NrCoreSpec:
    typical = [size for size in TYPICAL_SIZES if size.link in links]
    worst = [timing(Work.worst(link, model)) for link in links]
    return NrCoreSpec(
        module,
        core.input_per_beat,
        core.output_per_beat,
        s_axis_width=len(core.s_axis.payload.data),
        m_axis_width=len(core.m_axis.payload.data),
        links=links,
        timing=tuple(Clocks(size, *timing(Work.of(size, model))) for size in typical),
        worst_interval_cycles=max(each.interval for each in worst),
        worst_latency_cycles=max(each.latency for each in worst),
        rntis=core.rntis,
        tag_bits=core.tag_bits,
        status=core.status,
    )


def files_of(manifest: NrManifest, cores: dict[str, Any]) -> dict[str, str]:
    vectors = {role: _golden_vectors(manifest, role) for role in manifest.cores}
    return bundle_files(manifest, cores, vectors, tables=tables, forks=MOST_FORKS)


def _golden_vectors(manifest: NrManifest, role: str) -> Vectors:
    core, is_decoder = manifest.cores[role], role == "decoder"
    cases = [
        _golden_case(manifest, Size(link, A, E), flips, is_decoder)
        for link in core.links
        for A, E, flips in _GOLDEN[link]
    ]
    cases.insert(1, refused(config_of(3, 40, 108), np.ones(20, np.uint8)))
    tags = golden_tags(core, len(cases))
    cases = [case._replace(tag=tag) for case, tag in zip(cases, tags, strict=True)]
    return {
        "s_axis_config": config_beats(core.interface, cases),
        "s_axis": np.concatenate([input_beats(core, role, case) for case in cases]),
        "m_axis": np.concatenate([output_beats(core, case) for case in cases]),
        STATUS: status_beats(core.status, cases),
    }


def _golden_case(manifest: NrManifest, size: Size, flips: int, is_decoder: bool) -> Case:
    # Unlike a random generator, a hash gives the same bytes in every release of NumPy.
    noise = np.frombuffer(hashlib.shake_128(str(size).encode()).digest(3 * size.E), np.uint8)
    bits, chances, magnitudes = noise.reshape(3, size.E)
    message, rnti = bits[: size.A] & np.uint8(1), 0xA53C
    model, core = manifest.model if is_decoder else None, manifest.decoder
    cases = Cases([size.link], model, np.random.default_rng(0), reports=bool(core.status))
    if not is_decoder:
        return cases.answered(size, rnti, message)
    received = send(size, message[None], rnti)[0] ^ (chances < flips)
    llrs = np.where(received, ~(magnitudes >> 1), magnitudes >> 1)
    others = [0x1111 * number for number in range(1, core.rntis)]
    return cases.answered(size, [*others, rnti], llrs)
