"""--size, and what `sim` and `curve` print for 5G NR cores."""

from typing import TYPE_CHECKING, Any

import click

from ..errors import InputError
from ..rounding import show_lower, show_upper
from .output import print_table

if TYPE_CHECKING:
    from ..bundle.stored import Stored
    from ..nr.size import Size


def checked_sizes(bundle: "Stored", texts: tuple[str, ...], roles: tuple[str, ...]) -> "list[Size]":
    """Each must suit one of those cores."""
    from ..bundle.stored import NrBundle
    from ..nr.size import parse_size

    if not isinstance(bundle, NrBundle):
        if texts:
            raise InputError(f"--size is for cores built with --nr; {bundle.name} has one code")
        return []
    sizes = list(dict.fromkeys(map(parse_size, texts)))
    for size in sizes:
        bundle.manifest.require_link(size, roles)
    return sizes


def require_method(bundle: "Stored", method: str) -> None:
    from ..bundle.stored import NrBundle

    if isinstance(bundle, NrBundle) and method != "plain":
        raise InputError(
            f"--method {method} needs a decoder that keeps the SC path and has its density "
            "evolution, and 5G NR cores have neither; use --method plain"
        )


def summarise_nr_sim(name: str, result: dict[str, Any]) -> None:
    def blocks(role: str) -> str:
        count = len(result[role]["sizes"])
        return f"{result[role]['blocks']} blocks, of {count} size{'s' * (count != 1)}"

    click.echo(f"{name}, in {result['simulator']}, plain method")
    print_table(
        [
            ("Encoder", blocks("encoder")),
            (
                "Decoder",
                f"{blocks('decoder')}; {result['crc_failures']} were too noisy or faint to pass",
            ),
            ("Mismatches", f"{result['mismatches']} against the bit-exact models"),
            *(("Failed", failure) for failure in result["failures"][1:]),
            *([("Log", result["log"])] if result["failures"] and result["log"] else []),
            *([("Waves", result["waves"])] if result["waves"] else []),
        ]
    )


def summarise_nr_curve(result: dict[str, Any], names: list[str]) -> None:
    counts = {"frames": "Frames", "block_errors": "Errors", "undetected_errors": "Undetected"}
    rows = [["Size", "Channel", *counts.values(), "FER", "95% interval", "Frames/s"]]
    for name, point in zip(names, result["points"], strict=True):
        low, high = point["confidence_interval"]
        rows.append(
            [
                point["size"],
                name,
                *(str(point[count]) for count in counts),
                f"{point['fer']:.2e}",
                f"{show_lower(low)} to {show_upper(high)}",
                str(point["frames_per_second"]),
            ]
        )
    print_table(rows)
    is_gaussian = any(point["esn0_db"] is not None for point in result["points"])
    per_symbol = " Es/N0 is for each bit; for a QPSK symbol, add 3.01 dB." * is_gaussian
    click.echo(f"These rates are measured; no bound is proven.{per_symbol}")
