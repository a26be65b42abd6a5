"""polargen build"""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from .. import limits
from ..rounding import round_down, show_bit_rate, show_bounds, show_upper
from .building import BuildJob, Generated
from .config import config_option, prefer_flags
from .jobs import job_for
from .nr_building import summarise_nr
from .options import BIT_RATE, PATH, REAL, Decorator, choice, code_options, json_option
from .output import TERMINAL, print_json, print_table, showing_progress
from .parsing import CommandWithHeadings

if TYPE_CHECKING:
    from ..decoding.interface import DecoderModel
    from ..families.fixed.manifest import Manifest


def _width(flag: str, text: str) -> Decorator:
    return click.option(flag, type=int, metavar="1|2|4|...", help=text)


@click.command(cls=CommandWithHeadings)
@code_options
@click.option(
    "--nr",
    metavar="LINKS",
    help="Cores for every size of uci, dci, bch (with commas) or all.",
)
@click.option("--encoder-links", metavar="LINKS", help="With --nr: the encoder's own links.")
@click.option("--decoder-links", metavar="LINKS", help="With --nr: the decoder's own links.")
@click.option(
    "--throughput",
    type=BIT_RATE,
    metavar="RATE",
    help="Coded bits a second, as 1G, 250M or 1e9. Chooses the smallest cores that reach it.",
)
@choice(
    "--arch",
    limits.ARCHITECTURES,
    "The decoder works on one frame at a time (the default), on many at once, or takes a whole "
    "frame every clock.",
)
@click.option(
    "--lanes",
    type=int,
    help="Bits or LLRs that a datapath works on at once, a power of two. "
    f"Default: {limits.DEFAULT_LANES}, {limits.DEFAULT_LIST_LANES[8]} for a list of 8, "
    f"or {limits.DEFAULT_PIPELINED_LANES} if pipelined.",
)
@click.option(
    "--clock-mhz",
    type=REAL,
    default=limits.DEFAULT_CLOCK_MHZ,
    help="For the constraint files and --throughput. Default: 100, or what --throughput assumes.",
)
@click.option(
    "--list",
    type=int,
    default=1,
    metavar="1|2|4|8",
    help="Paths that the decoder follows; use with --crc. Default: 1, which is SC; 8 for --nr.",
)
@click.option(
    "--path-metric-bits",
    type=int,
    help="For a list. Default: chosen for the code; 2 over the internal bits for --nr.",
)
@click.option(
    "--keep-sc-path/--no-keep-sc-path",
    default=None,
    help="A list that keeps it has SC's proven bound. Default: keep it, given a CRC.",
)
@_width("--llrs-per-beat", "The decoder's input. Default: the lanes; 8 for --nr.")
@_width("--message-bits-per-beat", "Both message ports. Default: the lanes, but at least 8.")
@_width("--code-bits-per-beat", "The encoder's output. Default: the lanes; 8 for --nr.")
@click.option("--hard-input/--no-hard-input", help="The decoder takes packed bits (BSC only).")
@click.option("--systematic/--no-systematic", help="The message appears in the codeword.")
@click.option("--bit-reversed/--no-bit-reversed", help="Send code bits in Arikan's original order.")
@click.option("--llr-bits", type=int, help="Width of stored inputs. Default: chosen for you.")
@click.option(
    "--internal-bits",
    type=int,
    help="Width of LLRs inside the decoder. Default: likewise; 7 for --nr.",
)
@click.option(
    "--llr-scale", type=REAL, help="Input steps for an LLR of 1. Default: likewise; 12 for --nr."
)
@click.option("--out", type=PATH, metavar="DIR", help="Default: build/NAME.")
@click.option(
    "--name", metavar="NAME", help="Prefix of every module. Default: polar_LENGTH_K, or polar_nr."
)
@choice("--target", limits.TARGETS, "amaranth adds an importable module to the Verilog.")
@click.option("--check", is_flag=True, help="Write nothing; exit 1 if DIR is out of date.")
@config_option
@json_option
def build(out: Path | None, check: bool, as_json: bool, **options: Any) -> None:
    """Choose a code and write its encoder, decoder, benches and datasheet.

    Of rate, noise level and budget, give two and get the third.
    """
    prefer_flags(options)
    job: Any = job_for(options, click.get_current_context(), TERMINAL)
    with showing_progress() as progress:
        made = job.make(out, check, progress)
    job.warn_about(made)
    if check:
        _report_check(made, as_json)
        return
    job.write(made)
    is_fixed = isinstance(job, BuildJob)
    if as_json:
        chosen = job.choice.to_json() if is_fixed else {}
        print_json({**made.manifest.to_json(), **chosen, "out": str(made.folder)})
    elif is_fixed:
        _summarise(made.manifest, made.folder, job)
    else:
        summarise_nr(made.manifest, made.folder)


def _report_check(made: Generated, as_json: bool) -> None:
    folder, (found, versions) = made.folder, made.compare()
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
        raise made.out_of_date(versions)


def _clocks(count: int) -> str:
    return "clock" if count == 1 else f"{count} clocks"


def _error_rows(manifest: "Manifest") -> list[tuple[str, str]]:
    bounds, gain = manifest.bounds, manifest.gain
    if bounds is None:
        reason = "the SC path is not kept" if manifest.code.crc else "there is no CRC"
        proven = f"no proven bound, since {reason}"
    elif gain and bounds.upper >= 1:
        proven = f"SC's bound holds for this list, but is {show_upper(bounds.upper)}"
    elif gain:
        proven = f"at most {show_upper(bounds.upper)}, proven: the list is right whenever SC is"
    else:
        proven = f"{show_bounds(*bounds)} for this decoder"
    rows = [("Block error", proven)]
    for point in gain.points if gain else ():
        where = "" if point is gain else f" on {point.channel.describe(manifest.code.rate)}"
        rows += [
            ("Measured", f"{point.own} for this list{where}"),
            ("", f"{point.sc} for SC on the same code"),
        ]
    if manifest.budgets_decoder:
        rows.append(("Budget", str(manifest.standing)))
    return rows


def _list_rows(model: "DecoderModel") -> list[tuple[str, str]]:
    from ..decoding.list_decoder import ListDecoder

    return [("List", model.description)] if isinstance(model, ListDecoder) else []


def _throughput_rows(manifest: "Manifest", assumes_clock: bool) -> list[tuple[str, str]]:
    if manifest.throughput is None:
        return []
    reached, asked = map(show_bit_rate, (round_down(manifest.coded_rate, 3), manifest.throughput))
    choice = {"arch": manifest.arch, "lanes": manifest.model.lanes, **manifest.widths}
    source = "assumed from such cores on ecp5" if assumes_clock else "as given"
    return [
        ("Chosen", " ".join(f"--{key.replace('_', '-')} {value}" for key, value in choice.items())),
        ("Throughput", f"{reached} coded, for the {asked} asked"),
        ("Clock", f"{manifest.clock_mhz:g} MHz, {source}; `polargen synth` measures it"),
    ]


def _summarise(manifest: "Manifest", folder: Path, job: BuildJob) -> None:
    schedule = manifest.model.schedule
    formats = f"{schedule.llr_bits}-bit inputs, {schedule.internal_bits}-bit internal LLRs"
    if manifest.design.channel.is_soft:
        formats += f", LLR scale {manifest.model.llr_scale:g}"
    lanes = "1 lane" if manifest.model.lanes == 1 else f"{manifest.model.lanes} lanes"
    timing = [
        (label, f"a frame every {_clocks(core.interval_cycles)}, latency {core.latency_cycles}")
        for label, core in (("Encoder", manifest.encoder), ("Decoder", manifest.decoder))
    ]
    click.echo(f"Built {manifest.name} in {folder}")
    print_table(
        [
            *job.choice.rows(manifest.design),
            *_error_rows(manifest),
            ("Hardware", f"{manifest.arch}, {lanes}, {formats}"),
            *_list_rows(manifest.model),
            *timing,
            *_throughput_rows(manifest, job.assumes_clock),
            ("Datasheet", str(folder / "README.md")),
        ]
    )
    for sentence in manifest.bottlenecks:
        click.echo(f"{sentence}.")
    if manifest.gain and manifest.gain.sc.method != "plain":
        from ..measure.conditional.scope import caveat

        is_drawn = manifest.gain.own.method != "plain"
        click.echo(caveat(manifest.model if is_drawn else manifest.model.sc))
    # Its block error is near the budget, so plain frames would seldom decide.
    method = " --method conditional" if manifest.budgets_decoder and _can_be_drawn(manifest) else ""
    click.echo(f"Next: polargen sim {shlex.quote(str(folder))}{method}")


def _can_be_drawn(manifest: "Manifest") -> bool:
    return manifest.bounds is not None and limits.SMALLEST_BOUND < manifest.bounds.upper < 1
