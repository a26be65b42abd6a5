"""polargen sim"""

from functools import partial
from pathlib import Path
from typing import Any

import click

from .. import limits
from ..errors import InputError
from ..rounding import show_bounds, show_lower, show_upper
from .counts import Count
from .nr_results import checked_sizes, summarise_nr_sim
from .options import bundle_argument, choice, json_option, seed_option, size_option
from .output import print_json, print_table, showing_progress

_COLOURS = {"confirmed": "green", "matched": "green", "inconclusive": "yellow", "failed": "red"}


@click.command()
@bundle_argument
@choice("--simulator", limits.SIMULATORS, "Default: verilator.")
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
    folder: Path, channel: str | None, size_texts: tuple[str, ...], as_json: bool, **options: Any
) -> int:
    """Run the cocotb benches on a bundle, and confirm its bound.

    5G NR cores have no bound. They are compared with their models, over a spread of sizes.
    """
    from ..bundle.stored import NrBundle, open_bundle
    from ..channels.spec import parse_known_channel
    from ..verify.cosim import simulate, simulate_nr

    bundle = open_bundle(folder)
    sizes = checked_sizes(bundle, size_texts, ("encoder", "decoder"))
    if isinstance(bundle, NrBundle):
        if channel is not None:
            raise InputError(
                "for NR cores, sim picks each block's noise and measures no error rate; "
                "give the channel to `polargen curve --engine rtl --size LINK:A,E`"
            )
        run = partial(simulate_nr, bundle, sizes=sizes)
    else:
        other = None if channel is None else parse_known_channel(channel, bundle.model.code.rate)
        run = partial(simulate, bundle, channel=other)
    with showing_progress() as progress:
        result = run(progress=progress, **options)
    if as_json:
        print_json(result)
    elif isinstance(bundle, NrBundle):
        summarise_nr_sim(bundle.name, result)
        click.echo(f"{_verdict(result)}: {result['reason']}")
    else:
        click.echo(f"{bundle.name} on {other or bundle.channel}, in {result['simulator']}")
        _summarise(result, bool(bundle.model.code.crc), bundle.model.list_size > 1)
    return int(result["verdict"] == "failed")


def _verdict(result: dict[str, Any]) -> str:
    return click.style(result["verdict"], fg=_COLOURS[result["verdict"]], bold=True)


def _cases(counts: dict[str, int]) -> str:
    text = ", ".join(f"{count} {case}" for case, count in counts.items())
    return text.replace("sc_", "SC ").replace("_", " ")


def _summarise(result: dict[str, Any], has_crc: bool, is_list: bool) -> None:
    low, high = result["confidence_interval"]
    own = show_bounds(result["decoder_lower_bound"], result["decoder_bound"])
    undetected = f"{result['undetected_errors']} of those errors passed the CRC"
    print_table(
        [
            ("Frames", f"{result['frames']}, with {result['block_errors']} block errors"),
            *([("Undetected", undetected)] if has_crc else []),
            ("Mismatches", f"{result['mismatches']} against the bit-exact model"),
            *([("List cases", _cases(result["list_cases"]))] if "list_cases" in result else []),
            ("Block error", f"{show_lower(low)} to {show_upper(high)} (exact 95% interval)"),
            ("Decoder's bounds", own),
            ("Design bound", show_upper(result["design_bound"]) + (", for SC" if is_list else "")),
            *(("Failed", failure) for failure in result["failures"][1:]),
            *([("Log", result["log"])] if result["failures"] else []),
            *([("Waves", result["waves"])] if result["waves"] else []),
        ]
    )
    needed = result["frames_needed"]
    advice = f"; about {needed:.3g} frames would decide" if needed else ""
    if needed and needed < 1e9:
        advice = f"; --frames {needed} should decide"
    click.echo(f"{_verdict(result)}: {result['reason']}{advice}")
