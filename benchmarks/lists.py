"""Block error, area and throughput of SC and of each list, and docs/images/lists.png.

It takes about 45 minutes on two cores. Bundles and logs stay in build/benchmarks.
"""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

from common import ROOT, awgn_curve, crossing, nr_ordered_code, polargen, print_markdown

from polargen.figures.style import BLUE, GREEN, GREY, ORANGE, new_figure, save_figure
from polargen.runtime.work import available_cores


class Case(NamedTuple):
    paths: int
    lanes: int | None = None
    is_placed: bool = True

    @property
    def title(self) -> str:
        return f"List {self.paths}" if self.paths > 1 else "SC, no CRC"

    @property
    def folder(self) -> Path:
        return ROOT / "build" / "benchmarks" / f"list{self.paths}-{self.lanes or 'default'}"


EBN0 = {1: 3.2, 2: 2.7, 4: 2.4, 8: 2.2}
DEFAULTS = [Case(paths) for paths in EBN0]
OTHERS = [Case(2, 16), *(Case(*each, False) for each in ((2, 64), (4, 16), (8, 8), (8, 32)))]


def hardware(case: Case) -> dict[str, Any]:
    options = ["--channel", f"awgn:ebn0={EBN0[case.paths]}", "--list", case.paths]
    options += ["--crc", "crc11"] * (case.paths > 1) + ["--lanes", case.lanes] * bool(case.lanes)
    manifest = polargen("build", *nr_ordered_code(), *options, "--out", case.folder, "--json").json
    effort = [] if case.is_placed else ["--estimate"]
    placed = polargen("synth", case.folder, "--core", "decoder", *effort, "--json").json
    return manifest["decoder"] | placed["decoder"] | {"lanes": manifest["lanes"]}


def block_errors(case: Case) -> tuple[list[float], list[float]]:
    """The points beside 1e-3 get more errors."""
    steps = [-1.2, -0.9, -0.6, -0.3, -0.15, 0, 0.3, 0.6]
    levels = [EBN0[case.paths] + step for step in steps]
    points = awgn_curve(case.folder, levels[:-2], "--errors", 4000, "--max-frames", 2e7)
    points += awgn_curve(case.folder, levels[-2:], "--max-frames", 1e7)
    return levels, [point["fer"] for point in points]


def row(case: Case, core: dict[str, Any]) -> list[object]:
    counts = [f"{core[key]:,}" for key in ("interval_cycles", "luts", "flip_flops", "block_rams")]
    rates = [f"{core[key]:,.0f}" if core[key] else "" for key in ("fmax_mhz", "coded_mbps")]
    worth = 1024e3 / core["interval_cycles"] / core["luts"]
    return [case.title, core["lanes"], *counts, *rates, f"{worth:.3f}"]


def plot(curves: list[tuple[list[float], list[float]]], cores: list[dict[str, Any]]) -> None:
    figure, (errors, areas) = new_figure(2, height=3.8)
    colours = (GREY, GREEN, BLUE, ORANGE)
    for case, curve, core, colour in zip(DEFAULTS, curves, cores, colours, strict=True):
        errors.plot(*curve, "o-", ms=4, color=colour, label=case.title)
        bars = areas.barh(case.title, core["luts"], color=colour)
        areas.bar_label(bars, [f"{core['coded_mbps']:.0f} Mb/s"], padding=4)
    errors.set(yscale="log", xlabel="Eb/N0 (dB)", ylabel="Block error rate, measured")
    errors.legend()
    areas.set(xlabel="LUTs on ECP5", xlim=(0, 1.25 * cores[-1]["luts"]))
    areas.invert_yaxis()
    figure.suptitle("512 message bits in 1024, on AWGN; the lists have an 11-bit CRC")
    save_figure(figure, ROOT / "docs" / "images" / "lists.png")


if __name__ == "__main__":
    cases = [*reversed(DEFAULTS), *OTHERS]  # The slowest to place starts first.
    with ThreadPoolExecutor(available_cores()) as pool:
        results = dict(zip(cases, pool.map(hardware, cases), strict=True))
    header = ["Decoder", "Lanes", "Clocks a frame", "LUTs", "Flip-flops", "Block RAMs", "MHz"]
    print_markdown(
        [*header, "Coded Mb/s", "Bits a clock for 1,000 LUTs"],
        (row(case, results[case]) for case in [*DEFAULTS, *OTHERS]),
    )
    measured = [block_errors(case) for case in DEFAULTS]
    print_markdown(
        ["Decoder", "Eb/N0 for a block error of 1e-3"],
        (
            [case.title, f"{crossing(*curve, 1e-3):.3f} dB"]
            for case, curve in zip(DEFAULTS, measured, strict=True)
        ),
    )
    plot(measured, [results[case] for case in DEFAULTS])
