"""Area, clock rate and throughput by place and route, and docs/images/lanes.png.

It takes about 35 minutes on two cores. Bundles and logs stay in build/benchmarks.
"""

from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

from common import HEADLINE, ROOT, polargen, print_markdown

from polargen.figures.style import BLUE, new_figure, save_figure
from polargen.runtime.work import available_cores


class Case(NamedTuple):
    title: str
    device: str
    options: tuple[str, ...]


LANES = (1, 2, 4, 8, 16, 32, 64)
LONG = ("--n", "15", "--k", "29492", "--lanes", "64")
NARROW = ("--llrs-per-beat", "4", "--message-bits-per-beat", "8", "--code-bits-per-beat", "4")
CASES = [
    *(Case(f"(1024, 410), `--lanes {p}`", "ecp5", (*HEADLINE, "--lanes", str(p))) for p in LANES),
    Case("(1024, 410), `--hard-input`", "ecp5", (*HEADLINE, "--hard-input")),
    Case("(1024, 410), `--systematic`", "ecp5", (*HEADLINE, "--systematic")),
    Case("(1024, 410), `--channel awgn`", "ecp5", (*HEADLINE, "--channel", "awgn")),
    Case("(1024, 384)", "ecp5", ("--n", "10", "--k", "384")),
    *(
        Case(
            f"(768, 384), `{way}`",
            "ecp5",
            ("--length", "768", "--k", "384", "--rate-matching", way),
        )
        for way in ("shorten", "puncture")
    ),
    Case(
        "(1100, 410), `repeat`",
        "ecp5",
        ("--length", "1100", "--k", "410", "--rate-matching", "repeat"),
    ),
    Case("(1024, 410), `--crc crc16`", "ecp5", (*HEADLINE, "--crc", "crc16")),
    Case("(1024, 410), narrow ports", "ecp5", (*HEADLINE, *NARROW)),
    Case("(32768, 29492), `--lanes 64`", "ecp5", LONG),
    Case(
        "(256, 102), `--arch unrolled`", "ecp5", ("--n", "8", "--rate", "0.4", "--arch", "unrolled")
    ),
    Case("(1024, 410), `--lanes 1`", "ice40", (*HEADLINE, "--lanes", "1")),
    Case("(1024, 410), `--lanes 4`", "ice40", (*HEADLINE, "--lanes", "4")),
    Case("(1024, 410), `--lanes 32`", "xc7", HEADLINE),
]


def measure(case: Case) -> dict[str, Any]:
    folder = ROOT / "build" / "benchmarks" / str(CASES.index(case))
    manifest = polargen("build", *case.options, "--out", folder, "--json").json
    placed = polargen("synth", folder, "--device", case.device, "--json").json
    return {role: manifest[role] | placed[role] for role in ("encoder", "decoder")}


def row(case: Case, core: dict[str, Any]) -> list[object]:
    counts = [f"{core[key]:,}" for key in ("interval_cycles", "luts", "flip_flops", "block_rams")]
    rates = [f"{core[key]:,.0f}" if core[key] else "" for key in ("fmax_mhz", "coded_mbps")]
    return [case.title, case.device, *counts, *rates]


def plot(decoders: list[dict[str, Any]]) -> None:
    figure, (axes,) = new_figure(height=3.8)
    luts, speeds = ([core[key] for core in decoders] for key in ("luts", "coded_mbps"))
    axes.plot(luts, speeds, "o-", color=BLUE)
    for lanes, place in zip(LANES, zip(luts, speeds, strict=True), strict=True):
        axes.annotate(str(lanes), place, xytext=(7, -9), textcoords="offset points")
    axes.set(xlabel="LUTs", ylabel="Coded Mb/s", xlim=(0, None), ylim=(0, None))
    axes.set_title("The (1024, 410) decoder on ECP5, by number of lanes")
    save_figure(figure, ROOT / "docs" / "images" / "lanes.png")


if __name__ == "__main__":
    with ThreadPoolExecutor(available_cores()) as pool:
        results = list(pool.map(measure, CASES))
    for role in ("decoder", "encoder"):
        header = [role.title(), "Device", "Clocks a frame", "LUTs", "Flip-flops", "Block RAMs"]
        rows = (row(case, result[role]) for case, result in zip(CASES, results, strict=True))
        print_markdown([*header, "MHz", "Coded Mb/s"], rows)
    plot([result["decoder"] for result in results[: len(LANES)]])
