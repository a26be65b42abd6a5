"""polargen curve"""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
from click.core import ParameterSource

from .. import limits
from ..errors import DesignError, InputError
from ..report import FIGURE_SUFFIXES
from ..rounding import show_bounds, show_lower, show_upper
from .counts import Count
from .nr_results import checked_sizes, require_method, summarise_nr_curve
from .options import (
    PATH,
    bundle_argument,
    choice,
    json_option,
    method_option,
    seed_option,
    size_option,
)
from .output import note, print_json, print_table, showing_progress, warn
from .storing import warning_if_not_stored

if TYPE_CHECKING:
    from ..bundle.stored import Bundle, NrBundle

# Coded bits for a point, by default: some seconds on two cores.
_DEFAULT_BITS = {"model": 2e10, "float": 5e8, "rtl": 5e7}
_MOST_DEFAULT_FRAMES = {"plain": 5 * 10**7, "conditional": 3 * 10**6}
_ERRORS, _DRAWN_ERRORS = 100, 2000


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
@size_option
@method_option
@click.option(
    "--errors",
    type=Count(),
    default=_ERRORS,
    help=f"Stop a point here. Default: {_ERRORS}, or {_DRAWN_ERRORS} for SC if conditional.",
)
@click.option("--max-frames", type=Count(), help="Or here. Default: some seconds' worth.")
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
    size_texts: tuple[str, ...],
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
    from ..bundle.stored import NrBundle, open_bundle

    for out in outs:
        if out.suffix.lower() not in (".csv", *FIGURE_SUFFIXES):
            raise InputError(f"cannot tell the format of {out}; end it in .csv, .png, .svg or .pdf")
    bundle = open_bundle(folder)
    sizes = checked_sizes(bundle, size_texts, ("decoder",))
    require_method(bundle, method)
    if isinstance(bundle, NrBundle):
        from ..families.nr.curve import NrSweep

        sweep: Any = NrSweep(bundle, sizes, specs)
    else:
        from ..families.fixed.curve import FixedSweep

        sweep = FixedSweep(bundle, specs, method)
    from ..measure.counting import StoppingRule
    from ..measure.workers import cluster_workers, local_workers

    is_default = (
        click.get_current_context().get_parameter_source("errors") == ParameterSource.DEFAULT
    )
    if is_default and method != "plain" and bundle.model.list_size == 1:
        errors = _DRAWN_ERRORS  # Nearly every frame that is drawn for SC is an error.
    if max_frames is None:
        frames = _DEFAULT_BITS[engine] / sweep.cost(engine)
        max_frames = min(int(float(f"{frames:.0e}")), _MOST_DEFAULT_FRAMES[method])
    pool = cluster_workers(scheduler) if scheduler else local_workers(workers)
    with showing_progress() as progress, pool as running, warning_if_not_stored() as lost:
        try:
            result = sweep.measure(
                engine, StoppingRule(errors, max_frames), seed, running, progress
            )
        except KeyboardInterrupt:
            if not lost:
                note("The counts so far are kept; run the same command to resume.")
            raise
    names = [_channel_of(point, bundle) for point in result["points"]]
    if as_json:
        print_json(result)
    else:
        click.echo(f"{bundle.name}, {engine} engine, {method} method")
        summarise = summarise_nr_curve if isinstance(bundle, NrBundle) else _summarise
        summarise(result, names)
        if method != "plain" and not isinstance(bundle, NrBundle):
            from ..measure.conditional.scope import caveat

            click.echo(f"FER is Weight times Errors over Frames.\n{caveat(bundle.model)}")
    unwritten = []
    for out in outs:
        try:
            _export(bundle, result, out)
        except InputError as error:
            unwritten.append(str(error))
    if not result["consistent"]:
        wrong = [n for n, p in zip(names, result["points"], strict=True) if not p["consistent"]]
        for problem in unwritten:
            warn(problem)
        raise DesignError(
            f"INCONSISTENT: on {', '.join(wrong)} the count is outside the decoder's own bounds; "
            "trust neither, and please report it"
        )
    if unwritten:
        raise InputError("; ".join(unwritten))


def _channel_of(point: dict[str, Any], bundle: "Bundle | NrBundle") -> str:
    from ..bundle.stored import NrBundle
    from ..channels import channel_from_json

    rate = point["A"] / point["E"] if isinstance(bundle, NrBundle) else bundle.model.code.rate
    return channel_from_json(point["channel"]).describe(rate)


def _summarise(result: dict[str, Any], names: list[str]) -> None:
    counts = {"frames": "Frames", "block_errors": "Errors"}
    counts |= {"undetected_errors": "Undetected"} if result["crc"] else {}
    weights = ["Weight"] if result["method"] != "plain" else []
    rates = ["FER", "95% interval", "BER", "Bounds"]
    rows = [["Channel", *counts.values(), *weights, *rates, "Frames/s"]]
    for name, point in zip(names, result["points"], strict=True):
        low, high = point["confidence_interval"]
        bounds = show_bounds(point["decoder_lower_bound"], point["decoder_bound"])
        rows.append(
            [
                name,
                *(str(point[count]) for count in counts),
                *(f"{point['weight']:.2e}" for _ in weights),
                f"{point['fer']:.2e}",
                f"{show_lower(low)} to {show_upper(high)}",
                f"{point['ber']:.2e}",
                bounds if point["consistent"] else f"{bounds} BROKEN",
                str(point["frames_per_second"]),
            ]
        )
    print_table(rows)


def _export(bundle: "Bundle | NrBundle", result: dict[str, Any], out: Path) -> None:
    if out.suffix.lower() == ".csv":
        from ..measure.curve_table import curve_csv
        from ..support.text_files import write_text

        write_text(out, curve_csv(result))
    else:
        from ..bundle.stored import NrBundle
        from ..families.fixed.figures import curve_figure
        from ..families.nr.figures import nr_curve_figure
        from ..report.style import save_figure

        if isinstance(bundle, NrBundle):
            save_figure(nr_curve_figure(bundle, [result]), out)
        else:
            save_figure(curve_figure(bundle, [result]), out)
    note(f"Wrote {out}")
