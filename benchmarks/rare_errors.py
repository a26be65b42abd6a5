"""The conditional method beside plain frames: docs/rare-errors.md. About 3 minutes."""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from common import HEADLINE, polargen, print_markdown

LIST = ("--n", 10, "--k", 410, "--channel", "bsc:0.08", "--crc", "crc11", "--list", 8)
# The crossovers, and how many of them plain frames reach.
CASES = {"SC": (HEADLINE, (0.09, 0.057, 0.035, 0.01), 2), "List 8": (LIST, (0.085, 0.07, 0.047), 2)}
CONDITIONAL = ("--method", "conditional")


def rate(point: dict[str, Any]) -> str:
    low, high = point["confidence_interval"]
    return f"{point['fer']:.2e} ±{max(high / point['fer'] - 1, 1 - low / point['fer']):.1%}"


def rows(name: str, folder: Path) -> Iterator[list[object]]:
    options, crossovers, reached = CASES[name]
    polargen("build", *options, "--out", folder)
    polargen("curve", folder, *CONDITIONAL, "--channel", "bsc:0.1")  # Compiles the kernels.
    speed = 0
    for number, crossover in enumerate(crossovers):
        where = ("curve", folder, "--channel", f"bsc:{crossover}", "--json")
        run = polargen(*where, *CONDITIONAL)
        (drawn,), plain = run.json["points"], ""
        if number < reached:
            (point,) = polargen(*where, "--max-frames", "1e7").json["points"]
            plain, speed = rate(point), point["frames_per_second"]
        gain = drawn["frames_per_second"] / speed / drawn["weight"]
        yield [name, crossover, rate(drawn), f"{run.seconds:.1f}", plain, f"{gain:.2g}"]


def main() -> None:
    header = [
        "Decoder",
        "Crossover",
        "Conditional",
        "Seconds",
        "Plain",
        "Errors a second, over plain",
    ]
    with tempfile.TemporaryDirectory() as work:
        print_markdown(header, (row for name in CASES for row in rows(name, Path(work, name))))
        folder = Path(work, "rare")
        polargen("build", "--n", 10, "--channel", "bsc:0.03", "--budget", 1e-9, "--out", folder)
        run = polargen("sim", folder, *CONDITIONAL, "--json")
    print(f"sim: {run.json['verilog']} through the Verilog, in {run.seconds:.0f} s")


if __name__ == "__main__":
    main()
