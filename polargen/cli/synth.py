"""polargen synth"""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from .. import limits
from ..errors import DesignError, InputError
from ..rounding import round_up, show_bit_rate
from .options import bundle_argument, choice, json_option
from .output import print_json, print_table, showing_progress, warn

if TYPE_CHECKING:
    from ..bundle.manifest import Manifest

_COLUMNS = {
    "luts": "LUTs",
    "flip_flops": "Flip-flops",
    "block_rams": "Block RAMs",
    "fmax_mhz": "MHz",
    "coded_mbps": "Coded Mb/s",
}


@click.command()
@bundle_argument
@choice(
    "--device",
    limits.DEVICES,
    "Default: ecp5. xc7 (7-series), xcup (UltraScale+) and cyclonev are Yosys estimates.",
)
@click.option(
    "--core",
    type=click.Choice(["encoder", "decoder", "soc"]),
    help="Default: both cores. soc is all of NAME_soc, from --axi-lite.",
)
@click.option("--estimate", is_flag=True, help="Stop after Yosys: quicker, with no clock rate.")
@click.option(
    "--seed", type=click.IntRange(1, 2**31 - 1), default=1, metavar="N", help="For the placer."
)
@json_option
def synth(
    folder: Path, device: str, core: str | None, estimate: bool, seed: int, as_json: bool
) -> None:
    """Measure a bundle's area and clock rate with Yosys and nextpnr."""
    from ..bundle.manifest import ROLES
    from ..families import open_bundle
    from ..measure.devices import DEVICES
    from ..measure.synthesis import synthesise

    bundle, roles = open_bundle(folder, warn), (core,) if core else ROLES
    manifest = bundle.manifest
    if core and core not in manifest.modules:
        raise InputError(f"{bundle.name} has no soc; build it with --axi-lite")
    with showing_progress() as progress:
        result = synthesise(
            bundle, device, place=not estimate, seed=seed, progress=progress, roles=roles
        )
    cores = {role: result[role] for role in roles}
    if as_json:
        print_json(result)
    else:
        click.echo(f"{bundle.name} on {result['title']}; {', '.join(result['tools'])}")
        _summarise(cores)
        if any(core["coded_mbps"] for core in cores.values()):
            for line in manifest.notes_on_rates(roles):
                click.echo(line)
    needs = [
        f"the {role} does not fit: it needs {' and '.join(shortages)}"
        for role, figures in cores.items()
        if (shortages := DEVICES[device].shortages(figures))
    ]
    if needs:
        advice = manifest.ways_to_shrink
        raise DesignError(f"{'; '.join(needs)}; use {advice} or a larger device")
    if shortages := DEVICES[device].shortages(*cores.values()):
        warn(f"each core fits alone, but together they need {' and '.join(shortages)}")
    if manifest.throughput:
        _judge_throughput(manifest, cores, manifest.throughput, as_json)


def _judge_throughput(
    manifest: "Manifest", cores: dict[str, Any], rate: int, as_json: bool
) -> None:
    asked = f"the {show_bit_rate(rate)} that was asked for"
    needs = {
        role: f"{round_up(rate / 1e6 / manifest.coded_bits_per_clock(role), 4):g} MHz"
        for role in cores
    }
    if slow := [role for role, core in cores.items() if core["meets_throughput"] is False]:
        gaps = (
            f"the {role} needs {needs[role]} and reaches {cores[role]['fmax_mhz']}" for role in slow
        )
        reached = math.floor(min(cores[role]["fmax_mhz"] for role in slow))
        raise DesignError(
            f"{asked} is not met: {'; '.join(gaps)}; try another --seed, or build again with "
            f"--throughput, --arch {manifest.arch} and --clock-mhz {reached}"
        )
    for role, core in () if as_json else cores.items():
        if core["meets_throughput"]:
            click.echo(f"The {role} meets {asked}, which takes {needs[role]}.")
        else:
            click.echo(f"The {role} needs {needs[role]} for {asked}; an estimate cannot tell.")


def _summarise(cores: dict[str, Any]) -> None:
    rows = [
        [role, *("-" if core[key] is None else str(core[key]) for key in _COLUMNS)]
        for role, core in cores.items()
    ]
    print_table([["", *_COLUMNS.values()], *rows])
    for role, core in cores.items():
        if path := core["critical_path"]:
            click.echo(
                f"The {role}'s critical path: {path['from']} -> {path['to']}\n"
                f"  {path['logic_levels']} levels, {path['logic_ns']} ns of logic and "
                f"{path['routing_ns']} ns of routing"
            )
        else:
            click.echo(f"The {role} was not placed and routed; its figures are an estimate.")
