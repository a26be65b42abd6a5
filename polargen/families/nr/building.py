"""From the options of NR cores to their bundle. Amaranth is imported late, after any refusal."""

import shlex
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...bundle.manifest import new_header
from ...bundle.names import check_name
from ...decoding.geometry import check_list
from ...design.hardware import check_clock
from ...nr import CoreModel
from ...nr.options import DEFAULT_LIST, checked_links, checked_port
from ...nr.size import parse_size
from ...options import BuildOptions, flag_of
from ...support.progress import Progress, Reporter
from ...support.tools.builtin_yosys import writing_label
from ..interface import Builder, Generated
from .manifest import Clocks, NrCoreSpec, NrManifest

_DEFAULT_NAME = "polar_nr"
_TYPICAL = """
uci:189,1024 uci:12,54 uci:64,216 uci:500,864 uci:1706,3456
dci:40,432 dci:40,108 dci:57,864 dci:140,1728 bch:32,864
"""
TYPICAL_SIZES = [parse_size(text) for text in _TYPICAL.split()]


class NrBuilder(Builder):
    def __init__(self, options: BuildOptions, reporter: Reporter) -> None:
        assert options.nr is not None
        self._options, self._reporter = options, reporter
        links = checked_links(options.nr)
        self._sent, self._received = (
            links if own is None else checked_links(own)
            for own in (options.encoder_links, options.decoder_links)
        )
        paths = options.list if "list" in options.given else DEFAULT_LIST
        given = options.given & {"internal_bits", "path_metric_bits", "llr_scale"}
        self._model = CoreModel(paths, **{name: getattr(options, name) for name in given})
        check_list(paths, options.path_metric_bits, None, has_crc=True)
        self._name = _DEFAULT_NAME if options.name is None else options.name
        check_name(self._name, options.target)
        check_clock(options.clock_mhz)
        for port in ("llrs_per_beat", "message_bits_per_beat", "code_bits_per_beat"):
            checked_port(flag_of(port), getattr(options, port))

    def generate(self, progress: Progress) -> Generated:
        progress(writing_label(), None)
        from ...gateware import NrDecoder, NrEncoder
        from ...gateware.nr.block import Links
        from ...gateware.nr.timing import decoder_timing, encoder_timing
        from .contents import files_of

        options, model, name = self._options, self._model, self._name
        encoder = NrEncoder(
            self._sent,
            message_bits_per_beat=options.message_bits_per_beat,
            code_bits_per_beat=options.code_bits_per_beat,
        )
        decoder = NrDecoder(
            self._received,
            list_size=model.list_size,
            internal_bits=model.internal_bits,
            path_metric_bits=model.path_metric_bits,
            llrs_per_beat=options.llrs_per_beat,
            message_bits_per_beat=options.message_bits_per_beat,
        )

        def encoding(work: Any) -> Any:
            return encoder_timing(work, Links(self._sent), encoder.output_per_beat)

        def decoding(work: Any) -> Any:
            return decoder_timing(work, decoder.input_per_beat)

        manifest = NrManifest(
            **new_header(name, options.target, options.clock_mhz),
            model=model,
            encoder=_describe(f"{name}_encoder", encoder, self._sent, encoding, None),
            decoder=_describe(f"{name}_decoder", decoder, self._received, decoding, model),
        )
        self._manifest = manifest = replace(manifest, command=manifest.regenerating_command())
        return Generated(manifest, files_of(manifest, {"encoder": encoder, "decoder": decoder}))

    def warn(self) -> None:
        model = self._model
        if model.list_size > 1 and model.path_metric_bits < model.safe_metric_bits:
            self._reporter.warn(
                f"with {model.internal_bits} internal bits and a scale of {model.llr_scale:g}, "
                f"{model.path_metric_bits}-bit path metrics saturate at low rates, which can "
                f"multiply block errors by 100; give --path-metric-bits {model.safe_metric_bits}, "
                "or check your sizes with `polargen curve`"
            )

    def describe(self, folder: Path) -> tuple[list[tuple[str, str]], list[str]]:
        model, rows = self._model, [("Code", "5G NR, as 3GPP TS 38.212 has it")]
        for role, core in self._manifest.cores.items():
            typical = core.timing[0]
            rows += [
                (role.capitalize(), f"{', '.join(core.links)}, at every legal size"),
                ("", f"a block of {typical.size} every {typical.interval_cycles} clocks at most"),
            ]
        paths = f"a list of {model.list_size}" if model.list_size > 1 else "one path"
        rows += [
            ("Hardware", f"{paths}, 8-bit inputs, LLR scale {model.llr_scale:g}"),
            ("Block error", "no proven bound; `polargen curve --size LINK:A,E` measures it"),
        ]
        return rows, [f"Next: polargen sim {shlex.quote(str(folder))}"]


def _describe(
    module: str,
    core: Any,
    links: tuple[str, ...],
    timing: Callable[[Any], Any],
    model: CoreModel | None,
) -> NrCoreSpec:
    from ...gateware.nr.timing import Work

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
    )
