"""A curve's points as a table, for the terminal and the page, and as CSV."""

from collections.abc import Callable, Iterable

from ..channels import channel_from_json
from ..channels.noise_axis import noise_of
from ..rounding import show_bounds, show_lower, show_upper
from ..support.json_fields import Fields

BROKEN = "BROKEN"  # Marks a point whose count is outside the decoder's bounds.


def show_interval(run: Fields) -> str:
    low, high = run["confidence_interval"]
    return f"{show_lower(low)} to {show_upper(high)}"


def _bounds(point: Fields) -> str:
    bounds = show_bounds(point["decoder_lower_bound"], point["decoder_bound"])
    return bounds if point["consistent"] else f"{bounds} {BROKEN}"


_CELLS: dict[str, Callable[[Fields], object]] = {
    "Code": lambda point: point["code"],
    "Size": lambda point: point["size"],
    "Frames": lambda point: point["frames"],
    "Errors": lambda point: point["block_errors"],
    "Undetected": lambda point: point["undetected_errors"],
    "Weight": lambda point: f"{point['weight']:.2e}",
    "FER": lambda point: f"{point['fer']:.2e}",
    "95% interval": show_interval,
    "Cut short": lambda point: f"{point['cut_short']:.2e}",
    "BER": lambda point: f"{point['ber']:.2e}",
    "Bounds": _bounds,
}


def curve_table(
    curve: Fields, headings: list[str], rate_of: Callable[[Fields], float]
) -> list[list[str]]:
    """`rate_of` gives a point's code rate, which its Eb/N0 depends on."""

    def channel(point: Fields) -> str:
        return channel_from_json(point["channel"]).describe(rate_of(point))

    cells = _CELLS | {"Channel": channel}
    return [
        headings,
        *([str(cells[name](point)) for name in headings] for point in curve["points"]),
    ]


def curve_csv(curve: Fields, own_columns: Iterable[str]) -> str:
    """`own_columns` names the fields of a point that follow those that every curve has."""
    counts, last = ["frames", "block_errors", "bit_errors", "fer", "ber"], list(own_columns)
    if curve["method"] != "plain":
        last += ["method", "weight"]
    if any(point["esn0_db"] is not None for point in curve["points"]):
        last += ["ebn0_db", "esn0_db"]
    rows = [["engine", "family", "parameter", *counts, "fer_low", "fer_high", *last]]
    for point in curve["points"]:
        channel = channel_from_json(point["channel"])
        row = [curve["engine"], channel.family, noise_of(channel), *(point[n] for n in counts)]
        row += [*point["confidence_interval"], *(point[name] for name in last)]
        rows.append(["" if cell is None else str(cell) for cell in row])
    return "".join(",".join(row) + "\n" for row in rows)
