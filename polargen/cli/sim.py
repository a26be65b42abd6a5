"""polargen sim"""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from .. import limits
from ..errors import InputError
from ..rounding import show_bounds, show_lower, show_upper
from .counts import Count
from .nr_results import checked_sizes, require_method, summarise_nr_sim
from .options import bundle_argument, choice, json_option, method_option, seed_option, size_option
from .output import print_json, print_table, showing_progress, warn
from .storing import warning_if_not_stored

if TYPE_CHECKING:
    from ..decoding.interface import DecoderModel

_COLOURS = {"confirmed": "green", "matched": "green", "inconclusive": "yellow", "failed": "red"}


@click.command()
@bundle_argument
@choice("--simulator", limits.SIMULATORS, "Default: verilator.")
@method_option
@click.option(
    "--frames",
    type=Count(),
    metavar="N",
    help="Default: enough to decide, if a few minutes allow.",
)
@click.option("--channel", metavar="SPEC", help="Another channel; both bounds are recomputed.")
@size_option
@seed_option
@click.option("--waves", is_flag=True, help="Save waveforms; use with a few --frames.")
@json_option
def sim(
    folder: Path,
    channel: str | None,
    method: str,
    size_texts: tuple[str, ...],
    as_json: bool,
    **options: Any,
) -> int:
    """Run the cocotb benches on a bundle, and confirm its bound.

    5G NR cores have no bound. They are compared with their models, over a spread of sizes.
    """
    from ..bundle.stored import NrBundle, open_bundle
    from ..channels.spec import parse_known_channel
    from ..families.fixed.simulation import simulate
    from ..families.nr.simulation import simulate_nr

    bundle = open_bundle(folder)
    sizes = checked_sizes(bundle, size_texts, ("encoder", "decoder"))
    require_method(bundle, method)
    if isinstance(bundle, NrBundle):
        if channel is not None:
            raise InputError(
                "for NR cores, sim picks each block's noise and measures no error rate; "
                "give the channel to `polargen curve --engine rtl --size LINK:A,E`"
            )
        run = partial(simulate_nr, bundle, sizes=sizes)
    else:
        other = None if channel is None else parse_known_channel(channel, bundle.model.code.rate)
        run = partial(simulate, bundle, channel=other, method=method)
    if not bundle.model.checks_evidence:
        warn(
            f"this decoder, from {bundle.manifest.generator}, lets a dead input pass its CRC; "
            "build it again to have such frames marked"
        )
    with showing_progress() as progress, warning_if_not_stored():
        result = run(progress=progress, **options)
    if as_json:
        print_json(result)
    elif isinstance(bundle, NrBundle):
        summarise_nr_sim(bundle.name, result)
        click.echo(f"{_verdict(result)}: {result['reason']}")
    else:
        where = (other or bundle.channel).describe(bundle.model.code.rate)
        click.echo(f"{bundle.name} on {where}, in {result['simulator']}, {method} method")
        _summarise(result, bundle.model)
    return int(result["verdict"] == "failed")


def _verdict(result: dict[str, Any]) -> str:
    return click.style(result["verdict"], fg=_COLOURS[result["verdict"]], bold=True)


def _cases(counts: dict[str, int]) -> str:
    text = ", ".join(f"{count} {case}" for case, count in counts.items())
    return text.replace("sc_", "SC ").replace("_", " ")


def _counted(run: dict[str, Any]) -> str:
    return f"{run['frames']}, with {run['block_errors']} block errors"


def _interval(run: dict[str, Any]) -> str:
    low, high = run["confidence_interval"]
    return f"{show_lower(low)} to {show_upper(high)}"


def _summarise(result: dict[str, Any], model: "DecoderModel") -> None:
    is_drawn = result["method"] != "plain"
    own = show_bounds(result["decoder_lower_bound"], result["decoder_bound"])
    undetected = f"{result['undetected_errors']} of those errors passed the CRC"
    rate = f"{_interval(result)} (exact 95% interval)"
    print_table(
        [
            ("Frames drawn", f"{_counted(result)} that count")
            if is_drawn
            else ("Frames", _counted(result)),
            *([("Undetected", undetected)] if model.code.crc else []),
            *(_drawn_rows(result) if is_drawn else []),
            ("Mismatches", f"{result['mismatches']} against the bit-exact model"),
            *([("List cases", _cases(result["list_cases"]))] if "list_cases" in result else []),
            ("Block error", f"{result['fer']:.2e}, or {rate}" if result.get("fer") else rate),
            ("Decoder's bounds", own),
            *_goal_rows(result, model.list_size > 1),
            *(_plain_rows(result, model.code.rate) if is_drawn else []),
            *(("Failed", failure) for failure in result["failures"][1:]),
            *([("Log", result["log"])] if result["failures"] and result["log"] else []),
            *([("Waves", result["waves"])] if result["waves"] else []),
        ]
    )
    if is_drawn:
        from ..measure.conditional.scope import caveat

        click.echo(caveat(model))
    needed = result["frames_needed"]
    advice = f"; about {needed:.3g} frames would decide" if needed else ""
    if needed and needed < 1e9:
        advice = f"; --frames {needed} should decide"
    click.echo(f"{_verdict(result)}: {result['reason']}{advice}")
    if result.get("advice"):
        click.echo(result["advice"])


def _goal_rows(result: dict[str, Any], is_list: bool) -> list[tuple[str, str]]:
    design = result["design_bound"]
    if "budget" in result:
        return [("Budget", f"{result['budget']:g}")]
    if 0 < design == result["decoder_bound"]:  # Of --metric decoder, on another channel.
        return []
    return [("Design bound", show_upper(design) + ", for SC" * is_list)]


def _drawn_rows(result: dict[str, Any]) -> list[tuple[str, str]]:
    frames, wrong = result["verilog"]["frames"], result["verilog"]["block_errors"]
    return [
        ("Weight", f"{result['weight']:.2e}, which multiplies the share of errors that count"),
        (
            "Through Verilog",
            f"{frames}, of which {wrong} came out wrong, whether they count or not",
        ),
    ]


def _plain_rows(result: dict[str, Any], rate: float) -> list[tuple[str, str]]:
    from ..channels import channel_from_json

    rows = [("Plain frames", f"{_counted(result['plain'])}: {_interval(result['plain'])}")]
    if run := result["noisier"]:
        bounds = show_bounds(run["decoder_lower_bound"], run["decoder_bound"])
        where = (
            f"on {channel_from_json(run['channel']).describe(rate)}, where the bounds are {bounds}"
        )
        rows += [("Noisier ones", f"{_counted(run)}: {_interval(run)}"), ("", where)]
    return rows
