"""From the options of NR cores to their bundle. Amaranth is imported late, after any refusal."""

import shlex
from dataclasses import replace
from pathlib import Path

from ...bundle.names import check_name
from ...decoding.geometry import check_list
from ...design.hardware import check_clock, check_side_ports, dma_widths
from ...errors import InputError
from ...nr import CoreModel
from ...nr.options import DEFAULT_LIST, DEFAULT_PER_BEAT, checked_links, checked_port, checked_rntis
from ...options import PORT_WIDTHS, BuildOptions, flag_of
from ...support.progress import Progress, Reporter
from ..interface import Builder, Generated
from . import WORD_LENGTHS

_DEFAULT_NAME = "polar_nr"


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
        given = options.given & set(WORD_LENGTHS)
        self._model = CoreModel(paths, **{name: getattr(options, name) for name in given})
        check_list(paths, options.path_metric_bits, None, has_crc=True)
        self._name = _DEFAULT_NAME if options.name is None else options.name
        check_name(self._name, options.target)
        check_clock(options.clock_mhz)
        for port in PORT_WIDTHS:
            checked_port(flag_of(port), getattr(options, port))
        check_side_ports(options)
        if checked_rntis(options.rntis, self._received) and options.status is False:
            raise InputError(
                "--rntis gives the RNTI in the decoder's status; leave --no-status out"
            )
        if options.axi_lite:
            self._options = replace(options, **dma_widths(options))

    def generate(self, progress: Progress) -> Generated:
        progress("Writing Verilog", None)
        from .contents import files_of, make_cores

        links = self._sent, self._received
        self._manifest, cores = make_cores(self._name, self._model, *links, self._options)
        return Generated(self._manifest, files_of(self._manifest, cores))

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
            *self._manifest.side_port_rows,
        ]
        decoder, notes = self._manifest.decoder, []
        if decoder.rntis:
            rows.append(("Blind search", f"up to {decoder.rntis} RNTIs, or any, in one decode"))
        if decoder.input_per_beat < DEFAULT_PER_BEAT:
            notes.append(
                f"A narrow port (--llrs-per-beat {decoder.input_per_beat}) slows the decoder on "
                f"long blocks; {DEFAULT_PER_BEAT} gives its full speed."
            )
        return rows, [*notes, f"Next: polargen sim {shlex.quote(str(folder))}"]
