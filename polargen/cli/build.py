"""polargen build"""

import shlex
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from .. import limits
from ..errors import DesignError
from ..rounding import show_lower, show_upper
from .choosing import CodeChoice, code_rows, warn_about
from .config import config_option, prefer_flags
from .options import PATH, REAL, choice, code_options, json_option
from .output import print_json, print_table, showing_progress, warn

if TYPE_CHECKING:
    from ..bundle.manifest import Manifest


@click.command()
@code_options
@choice("--target", limits.TARGETS, "amaranth adds an importable module to the Verilog.")
@click.option("--out", type=PATH, metavar="DIR", help="Default: build/NAME.")
@click.option("--name", metavar="NAME", help="Prefix of every module. Default: polar_N_K.")
@choice("--arch", limits.ARCHITECTURES, "unrolled takes a frame every clock.")
@click.option(
    "--lanes", type=int, help=f"Code bits a clock, a power of two. Default: {limits.DEFAULT_LANES}."
)
@click.option("--llr-bits", type=int, help="Width of stored inputs. Default: chosen by the bound.")
@click.option("--internal-bits", type=int, help="Width of messages. Default: chosen by the bound.")
@click.option("--llr-scale", type=REAL, help="Input steps for an LLR of 1. Default: likewise.")
@click.option("--systematic/--no-systematic", help="The message appears in the codeword.")
@click.option("--hard-input/--no-hard-input", help="The decoder takes packed bits (BSC only).")
@click.option("--bit-reversed/--no-bit-reversed", help="Send code bits in Arikan's original order.")
@click.option(
    "--clock-mhz",
    type=REAL,
    default=limits.DEFAULT_CLOCK_MHZ,
    help="For the constraint files. Default: 100.",
)
@click.option("--check", is_flag=True, help="Write nothing; exit 1 if DIR is out of date.")
@config_option
@json_option
def build(out: Path | None, check: bool, as_json: bool, **options: Any) -> None:
    """Choose a code and write its encoder, decoder, benches and datasheet.

    Of rate, noise level and budget, give two and get the third.
    """
    from ..bundle.options import BuildOptions

    prefer_flags(options)
    hardware = BuildOptions(
        **{field.name: options.pop(field.name) for field in fields(BuildOptions)}
    )
    code_choice = CodeChoice(options)
    hardware.check(code_choice.request.n, code_choice.request.channel.family)

    with showing_progress() as progress:
        construction = code_choice.construct(progress)
        from ..bundle.contents import bundle_files
        from ..bundle.design import Design
        from ..bundle.versions import as_built_with, version_differences
        from ..bundle.writing import differences, write_bundle

        progress("Choosing word lengths", None)
        design = Design.settle(construction, hardware)
        progress("Writing Verilog (Yosys compiles itself on first use)", None)
        files = bundle_files(design)
    manifest = design.manifest
    folder = out or Path("build", manifest.name)
    warn_about(construction)
    if manifest.warning:
        warn(manifest.warning)
    if check:
        versions = version_differences(folder)
        _report_check(
            folder, differences(folder, as_built_with(files, versions)), versions, as_json
        )
        return
    for kept in write_bundle(folder, files):
        warn(f"a generated file had been edited; your version is now {kept}")
    if as_json:
        print_json({**manifest.to_json(), **code_choice.to_json(), "out": str(folder)})
    else:
        _summarise(manifest, folder)


def _report_check(
    folder: Path, found: dict[str, str], versions: dict[str, dict[str, str]], as_json: bool
) -> None:
    if as_json:
        print_json(
            {"out": str(folder), "current": not found, "differences": found, "versions": versions}
        )
    elif found:
        print_table((problem, name) for name, problem in found.items())
    else:
        click.echo(f"{folder} is up to date.")
    for name, version in () if as_json else versions.items():
        built, installed = version["built"], version["installed"]
        click.echo(f"It was built with {name} {built}, but {installed} is installed.")
    if found:
        pins = " ".join(f"{name}=={version['built']}" for name, version in versions.items())
        advice = "build it without --check" + (f", or install {pins}" if pins else "")
        raise DesignError(f"{folder} is not what these options generate; {advice}")


def _clocks(count: int) -> str:
    return "clock" if count == 1 else f"{count} clocks"


def _summarise(manifest: "Manifest", folder: Path) -> None:
    schedule, bounds = manifest.model.schedule, manifest.bounds
    formats = f"{schedule.llr_bits}-bit inputs, {schedule.internal_bits}-bit messages"
    if manifest.design.channel.is_soft:
        formats += f", LLR scale {manifest.model.llr_scale:g}"
    timing = [
        (label, f"a frame every {_clocks(core.interval_cycles)}, latency {core.latency_cycles}")
        for label, core in (("Encoder", manifest.encoder), ("Decoder", manifest.decoder))
    ]
    click.echo(f"Built {manifest.name} in {folder}")
    print_table(
        [
            *code_rows(manifest.design),
            (
                "Block error",
                f"{show_lower(bounds.lower)} to {show_upper(bounds.upper)} for this decoder",
            ),
            ("Hardware", f"{manifest.arch}, {manifest.model.lanes} lanes, {formats}"),
            *timing,
            ("Datasheet", str(folder / "README.md")),
        ]
    )
    click.echo(f"Next: polargen sim {shlex.quote(str(folder))}")
