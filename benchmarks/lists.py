"""Block error of SC and of each list, and docs/images/lists.png.

It takes the cores that hardware.py placed, or else places them, which takes about 40 minutes.
"""

from concurrent.futures import ThreadPoolExecutor
from typing import Any

from common import ROOT, awgn_curve, crossing, print_markdown
from placing import LIST_EBN0, list_case, measure

from polargen.report.style import BLUE, GREEN, GREY, ORANGE, new_figure, save_figure
from polargen.support.resources import available_cores

TITLES = [f"List {paths}" if paths > 1 else "SC, no CRC" for paths in LIST_EBN0]


def block_errors(paths: int) -> tuple[list[float], list[float]]:
    """The points beside 1e-3 get more errors."""
    steps = [-1.2, -0.9, -0.6, -0.3, -0.15, 0, 0.3, 0.6]
    levels, folder = [LIST_EBN0[paths] + step for step in steps], list_case(paths).folder()
    points = awgn_curve(folder, levels[:-2], "--errors", 4000, "--max-frames", 2e7)
    points += awgn_curve(folder, levels[-2:], "--max-frames", 1e7)
    return levels, [point["fer"] for point in points]


def plot(curves: list[tuple[list[float], list[float]]], cores: list[dict[str, Any]]) -> None:
    figure, (errors, areas) = new_figure(2, height=3.8)
    colours = (GREY, GREEN, BLUE, ORANGE)
    for title, curve, core, colour in zip(TITLES, curves, cores, colours, strict=True):
        errors.plot(*curve, "o-", ms=4, color=colour, label=title)
        bars = areas.barh(title, core["luts"], color=colour)
        areas.bar_label(bars, [f"{core['coded_mbps']:.0f} Mb/s"], padding=4)
    errors.set(yscale="log", xlabel="Eb/N0 (dB)", ylabel="Block error rate, measured")
    errors.legend()
    areas.set(xlabel="LUTs on ECP5", xlim=(0, 1.25 * cores[-1]["luts"]))
    areas.invert_yaxis()
    figure.suptitle("512 message bits in 1024, on AWGN; the lists have an 11-bit CRC")
    save_figure(figure, ROOT / "docs" / "images" / "lists.png")


if __name__ == "__main__":
    with ThreadPoolExecutor(available_cores()) as pool:
        # The slowest to place starts first.
        placed = list(pool.map(measure, map(list_case, reversed(LIST_EBN0))))[::-1]
    measured = list(map(block_errors, LIST_EBN0))
    print_markdown(
        ["Decoder", "Eb/N0 for a block error of 1e-3"],
        (
            [title, f"{crossing(*curve, 1e-3):.3f} dB"]
            for title, curve in zip(TITLES, measured, strict=True)
        ),
    )
    plot(measured, placed)
