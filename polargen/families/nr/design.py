"""From the options of 5G NR cores to the cores and their manifest."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from ...bundle.versions import library_versions
from ...gateware import NrDecoder, NrEncoder
from ...gateware.nr.block import Links
from ...gateware.nr.timing import BlockTiming, Work, decoder_timing, encoder_timing
from ...limits import DEFAULT_CLOCK_MHZ, NR_LINKS
from ...nr import CoreModel
from ...nr.options import DEFAULT_PER_BEAT
from ...nr.size import Size, parse_size
from ...version import __version__
from ..fixed.manifest import ROLES
from .manifest import Clocks, NrCoreSpec, NrManifest
from .options import NrOptions

_TYPICAL = """
uci:189,1024 uci:12,54 uci:64,216 uci:500,864 uci:1706,3456
dci:40,432 dci:40,108 dci:57,864 dci:140,1728 bch:32,864
"""
TYPICAL_SIZES = [parse_size(text) for text in _TYPICAL.split()]


class NrDesign(NamedTuple):
    manifest: NrManifest
    encoder: NrEncoder
    decoder: NrDecoder

    @classmethod
    def of(cls, options: NrOptions) -> "NrDesign":
        model, name = options.model, options.name
        sent, received = options.encoder_links, options.decoder_links
        encoder = NrEncoder(
            sent,
            message_bits_per_beat=options.message_bits_per_beat,
            code_bits_per_beat=options.code_bits_per_beat,
        )
        decoder = NrDecoder(
            received,
            list_size=model.list_size,
            internal_bits=model.internal_bits,
            path_metric_bits=model.path_metric_bits,
            llrs_per_beat=options.llrs_per_beat,
            message_bits_per_beat=options.message_bits_per_beat,
        )

        def encoding(work: Work) -> BlockTiming:
            return encoder_timing(work, Links(sent), encoder.output_per_beat)

        def decoding(work: Work) -> BlockTiming:
            return decoder_timing(work, decoder.input_per_beat)

        manifest = NrManifest(
            generator=f"polargen {__version__}",
            built_with=library_versions(),
            name=name,
            target=options.target,
            clock_mhz=options.clock_mhz,
            model=model,
            rtl=[f"rtl/{name}_{role}.v" for role in ROLES],
            encoder=_describe(f"{name}_encoder", encoder, sent, encoding, None),
            decoder=_describe(f"{name}_decoder", decoder, received, decoding, model),
            command="",
        )
        return cls(replace(manifest, command=_regenerating_command(manifest)), encoder, decoder)


def _describe(
    module: str,
    core: NrEncoder | NrDecoder,
    links: tuple[str, ...],
    timing: Callable[[Work], BlockTiming],
    model: CoreModel | None,
) -> NrCoreSpec:
    typical: list[Size] = [size for size in TYPICAL_SIZES if size.link in links]
    worst = [timing(Work.worst(link, model)) for link in links]
    return NrCoreSpec(
        module,
        links,
        core.input_per_beat,
        core.output_per_beat,
        s_axis_width=len(core.s_axis.payload.data),
        m_axis_width=len(core.m_axis.payload.data),
        timing=tuple(Clocks(size, *timing(Work.of(size, model))) for size in typical),
        worst_interval_cycles=max(each.interval for each in worst),
        worst_latency_cycles=max(each.latency for each in worst),
    )


def _regenerating_command(manifest: NrManifest) -> str:
    """Every value in it is a number, a fixed word or a checked name, so none needs quoting."""
    encoder, decoder, model = manifest.encoder, manifest.decoder, manifest.model
    links = tuple(link for link in NR_LINKS if link in encoder.links + decoder.links)
    widths = {
        "llrs-per-beat": decoder.input_per_beat,
        "message-bits-per-beat": decoder.output_per_beat,
        "code-bits-per-beat": encoder.output_per_beat,
    }
    options = {
        "nr": ",".join(links),
        **{
            f"{role}-links": ",".join(c.links)
            for role, c in manifest.cores.items()
            if c.links != links
        },
        "list": model.list_size,
        "internal-bits": model.internal_bits,
        **({"path-metric-bits": model.path_metric_bits} if model.list_size > 1 else {}),
        "llr-scale": model.llr_scale,
        **{flag: width for flag, width in widths.items() if width != DEFAULT_PER_BEAT},
        "target": manifest.target,
        **({"clock-mhz": manifest.clock_mhz} if manifest.clock_mhz != DEFAULT_CLOCK_MHZ else {}),
        "name": manifest.name,
        "out": ".",
    }
    return " ".join(["polargen build", *(f"--{flag} {value}" for flag, value in options.items())])
