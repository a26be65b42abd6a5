"""polargen curve"""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
from click.core import ParameterSource

from .. import limits
from ..errors import DesignError, InputError
from ..report import FIGURE_SUFFIXES
from .options import (
    COUNT,
    PATH,
    bundle_argument,
    choice,
    code_option,
    json_option,
    method_option,
    seed_option,
    size_option,
)
from .output import note, print_json, print_result, showing_progress, warn

if TYPE_CHECKING:
    from ..families.interface import Sweep

# By default a point stops after this many coded bits, which takes some seconds on two cores.
_DEFAULT_BITS = {"model": 2e10, "float": 5e8, "rtl": 5e7}
_MOST_DEFAULT_FRAMES = {"plain": 5 * 10**7, "conditional": 3 * 10**6}


@click.command()
@bundle_argument
@click.option(
    "--channel",
    "specs",
    multiple=True,
    metavar="SPEC",
    help="A channel, or a range like bsc:0.05..0.08 or awgn:ebn0=1..3:0.5. Repeatable. "
    "Default: round the design point.",
)
@code_option
@size_option
@method_option
@click.option(
    "--errors",
    type=COUNT,
    metavar="N",
    default=limits.DEFAULT_ERRORS,
    help=f"Stop a point here. Default: {limits.DEFAULT_ERRORS}, "
    f"or {limits.DRAWN_ERRORS} for SC if conditional.",
)
@click.option(
    "--max-frames", type=COUNT, metavar="N", help="Or here. Default: some seconds' worth."
)
@choice("--engine", limits.ENGINES, "The bit-exact model (default), the Verilog, or floats.")
@seed_option
@click.option("--workers", type=click.IntRange(1, 1024), metavar="N", help="Default: all cores.")
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
@click.option(
    "--out",
    "outs",
    type=PATH,
    multiple=True,
    metavar="FILE",
    help="Save as .csv, .png, .svg or .pdf.",
)
@json_option
def curve(
    folder: Path,
    specs: tuple[str, ...],
    codes: tuple[int, ...],
    sizes: tuple[str, ...],
    method: str,
    errors: int,
    max_frames: int | None,
    engine: str,
    seed: int,
    workers: int | None,
    scheduler: str | None,
    outs: tuple[Path, ...],
    as_json: bool,
) -> None:
    """Measure block and bit error over a range of noise.

    An interrupted run resumes when it is started again.
    """
    from ..families import family_of, open_bundle
    from ..families.interface import Conditions

    for out in outs:
        if out.suffix.lower() not in (".csv", *FIGURE_SUFFIXES):
            raise InputError(f"cannot tell the format of {out}; end it in .csv, .png, .svg or .pdf")
    not_stored: list[str] = []

    def warn_and_remember(message: str) -> None:
        not_stored.append(message)
        warn(message)

    bundle = open_bundle(folder, warn_and_remember)
    sweep = family_of(bundle).sweep(bundle, Conditions(specs, sizes, method, codes))
    from ..measure.counting import StoppingRule
    from ..measure.workers import cluster_workers, local_workers

    if click.get_current_context().get_parameter_source("errors") == ParameterSource.DEFAULT:
        errors = sweep.errors or errors
    if max_frames is None:
        frames = _DEFAULT_BITS[engine] / sweep.cost(engine)
        max_frames = min(int(float(f"{frames:.0e}")), _MOST_DEFAULT_FRAMES[method])
    rule = StoppingRule(errors, max_frames)
    pool = cluster_workers(scheduler) if scheduler else local_workers(workers)
    with showing_progress() as progress, pool as running:
        try:
            result = sweep.measure(engine, rule, seed, running, progress)
        except KeyboardInterrupt:
            if not not_stored:
                note("The counts so far are kept; run the same command to resume.")
            raise
    (headings, *rows), notes = sweep.describe(result)
    points = list(zip(rows, result["points"], strict=True))
    if as_json:
        print_json(result)
    else:
        timed = [[*row, str(point["frames_per_second"])] for row, point in points]
        title = f"{bundle.name}, {engine} engine, {method} method"
        print_result(title, [[*headings, "Frames/s"], *timed], notes)
    unwritten = [problem for out in outs if (problem := _export(sweep, result, out))]
    if wrong := [
        row[headings.index("Channel")] for row, point in points if not point["consistent"]
    ]:
        for problem in unwritten:
            warn(problem)
        raise DesignError(
            f"INCONSISTENT: on {', '.join(wrong)} the count is outside the decoder's own bounds; "
            "trust neither, and please report it"
        )
    if unwritten:
        raise InputError("; ".join(unwritten))


def _export(sweep: "Sweep", result: dict[str, Any], out: Path) -> str | None:
    """Returns the reason if the file could not be written."""
    from ..support.text_files import write_text

    try:
        if out.suffix.lower() == ".csv":
            write_text(out, sweep.csv(result))
        else:
            from ..report.style import save_figure

            save_figure(sweep.figure(result), out)
    except InputError as error:
        return str(error)
    note(f"Wrote {out}")
    return None
