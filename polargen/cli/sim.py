"""polargen sim"""

from pathlib import Path
from typing import Any

import click

from .. import limits
from .options import (
    COUNT,
    bundle_argument,
    choice,
    code_option,
    json_option,
    method_option,
    seed_option,
    size_option,
)
from .output import print_json, print_result, showing_progress, warn

_COLOURS = {"confirmed": "green", "matched": "green", "inconclusive": "yellow", "failed": "red"}


@click.command()
@bundle_argument
@choice("--simulator", limits.SIMULATORS, "Default: verilator.")
@method_option
@click.option(
    "--frames", type=COUNT, metavar="N", help="Default: enough to decide, if a few minutes allow."
)
@click.option("--channel", metavar="SPEC", help="Another channel; both bounds are recomputed.")
@code_option
@size_option
@seed_option
@click.option("--waves", is_flag=True, help="Save waveforms; use with a few --frames.")
@json_option
def sim(
    folder: Path,
    channel: str | None,
    method: str,
    codes: tuple[int, ...],
    sizes: tuple[str, ...],
    as_json: bool,
    **options: Any,
) -> int:
    """Run the cocotb benches on a bundle, and confirm its bound.

    5G NR cores have no bound. They are compared with their models, over a spread of sizes.
    """
    from ..families import family_of, open_bundle
    from ..families.interface import Conditions

    bundle = open_bundle(folder, warn)
    family, channels = family_of(bundle), () if channel is None else (channel,)
    run = family.simulation(bundle, Conditions(channels, sizes, method, codes))
    if not bundle.manifest.model.checks_evidence:
        warn(
            f"this decoder, from {bundle.manifest.generator}, lets a dead input pass its CRC; "
            "build it again to have such frames marked"
        )
    with showing_progress() as progress:
        result = run(progress=progress, **options)
    if as_json:
        print_json(result)
    else:
        title, rows, notes = family.describe_simulation(bundle, result)
        print_result(title, [*rows, *_failures_and_files(result)], [*notes, *_verdict(result)])
    return int(result["verdict"] == "failed")


def _failures_and_files(result: dict[str, Any]) -> list[tuple[str, str]]:
    """The first failure is the verdict's reason."""
    return [
        *(("Failed", failure) for failure in result["failures"][1:]),
        *([("Log", result["log"])] if result["failures"] and result["log"] else []),
        *([("Waves", result["waves"])] if result["waves"] else []),
    ]


def _verdict(result: dict[str, Any]) -> list[str]:
    verdict = click.style(result["verdict"], fg=_COLOURS[result["verdict"]], bold=True)
    line = f"{verdict}: {result['reason']}"
    if needed := result.get("frames_needed"):
        many = f"about {needed:.3g} frames would decide"
        line += f"; --frames {needed} should decide" if needed < 1e9 else f"; {many}"
    return [line, result["advice"]] if result.get("advice") else [line]
