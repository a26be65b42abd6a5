"""The steps of a build with --nr, and its summary."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ..support.progress import Progress
from .building import Generated, Job
from .output import Reporter, print_table

if TYPE_CHECKING:
    from ..families.nr.manifest import NrManifest


class NrBuildJob(Job["NrManifest"]):
    def __init__(self, options: dict[str, Any], given: set[str], voice: Reporter) -> None:
        from ..families.nr.options import NrOptions

        self._options, self._voice = NrOptions.checked(options, given), voice

    def generate(self, out: Path | None, progress: Progress) -> "Generated[NrManifest]":
        from ..support.tools.builtin_yosys import writing_label

        progress(writing_label(), None)
        from ..families.nr.contents import nr_bundle_files
        from ..families.nr.design import NrDesign

        design = NrDesign.of(self._options)
        folder = out or Path("build", design.manifest.name)
        return Generated(folder, design.manifest, nr_bundle_files(design))

    def warn_about(self, made: "Generated[NrManifest]") -> None:
        model = made.manifest.model
        if model.list_size > 1 and model.path_metric_bits < model.safe_metric_bits:
            self._voice.warn(
                f"with {model.internal_bits} internal bits and a scale of {model.llr_scale:g}, "
                f"{model.path_metric_bits}-bit path metrics saturate at low rates, which can "
                f"multiply block errors by 100; give --path-metric-bits {model.safe_metric_bits}, "
                "or check your sizes with `polargen curve`"
            )


def summarise_nr(manifest: "NrManifest", folder: Path) -> None:
    model, rows = manifest.model, []
    for role, core in manifest.cores.items():
        typical = core.timing[0]
        rows += [
            (role.capitalize(), f"{', '.join(core.links)}, at every legal size"),
            ("", f"a block of {typical.size} every {typical.interval_cycles} clocks at most"),
        ]
    paths = f"a list of {model.list_size}" if model.list_size > 1 else "one path"
    click.echo(f"Built {manifest.name} in {folder}")
    print_table(
        [
            ("Code", "5G NR, as 3GPP TS 38.212 has it"),
            *rows,
            ("Hardware", f"{paths}, 8-bit inputs, LLR scale {model.llr_scale:g}"),
            ("Block error", "no proven bound; `polargen curve --size LINK:A,E` measures it"),
            ("Datasheet", str(folder / "README.md")),
        ]
    )
    click.echo(f"Next: polargen sim {shlex.quote(str(folder))}")
