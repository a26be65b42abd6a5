"""What retries gain at the full rate, how they fare under load, and the speed of `curve`."""

import tempfile
from pathlib import Path
from typing import Any

from common import HEADLINE, crossing, polargen, print_markdown

RETRIES = ("--crc", "crc16", "--retries", 255)
ERRORS = ("--errors", 500, "--max-frames", 3e7)
# Each code's n, K and channel. Then, for SC and for retries, about where its block error is 1e-3,
# and the step towards less noise.
CODES = [
    (8, 128, "awgn:ebn0=", 4.0, 3.1, 0.2),
    (10, 512, "awgn:ebn0=", 3.2, 2.3, 0.1),
    (12, 2048, "awgn:ebn0=", 2.5, 1.9, 0.1),
    (10, 512, "bsc:", 0.042, 0.058, -0.003),
    (10, 410, "bsc:", 0.066, 0.084, -0.004),
]


def points(folder: Path, channels: list[str], *options: object) -> list[dict[str, Any]]:
    flags = (f"--channel={channel}" for channel in channels)
    return polargen("curve", folder, *flags, *options, "--json").json["points"]


def limits(folder: Path, family: str, near: float, step: float) -> str:
    """The noise at which the block error is 1e-3, and 1e-4."""
    levels: list[float] = []
    rates: list[float] = []
    while not rates or rates[-1] >= 1e-4:
        levels.append(round(near + (len(levels) - 2) * step, 4))
        rates.append(points(folder, [f"{family}{levels[-1]}"], *ERRORS)[0]["fer"])
    found = (crossing(levels, rates, target) for target in (1e-3, 1e-4))
    return " / ".join(f"{x:.4f}" if family == "bsc:" else f"{x:.2f} dB" for x in found)


def gain_row(folder: Path, n: int, k: int, family: str, *levels: float) -> list[str]:
    row = [f"({1 << n}, {k}), {family.split(':')[0].upper()}"]
    for near, options in zip(levels, ((), RETRIES), strict=False):
        code = "--n", n, "--k", k, "--channel", f"{family}{near}"
        polargen("build", *code, *options, "--out", folder)
        row.append(limits(folder, family, near, levels[-1]))
    return row


def load_rows(folder: Path) -> list[list[str]]:
    levels, columns = [1.9, 2.1, 2.2, 2.3, 2.5], []
    code = "--n", 10, "--k", 512, "--channel", "awgn:ebn0=2.3", *RETRIES
    for options in ((), ("--llrs-per-beat", 4), ("--max-latency", 20000)):
        polargen("build", *code, *options, "--out", folder)
        found = points(folder, [f"awgn:ebn0={level}" for level in levels], *ERRORS)
        columns.append([f"{p['fer']:.1e} ({p['cut_short'] / p['fer']:.0%})" for p in found])
    return [[f"{level} dB", *cells] for level, *cells in zip(levels, *columns, strict=True)]


def on_its_own_bsc(folder: Path) -> list[str]:
    """The README's code, whose SC decoder needs no CRC."""
    spec = polargen("build", *HEADLINE, "--out", folder, "--json").json["channel"]["parameter"]
    row = [f"bsc:{spec}"]
    for options in ((), RETRIES):
        polargen("build", *HEADLINE, "--channel", row[0], *options, "--out", folder)
        (point,) = points(folder, row[:1], "--method", "conditional")
        row.append("{:.1e} ({:.1e} to {:.1e})".format(point["fer"], *point["confidence_interval"]))
    return row


def speeds(folder: Path) -> list[str]:
    rates, channel = [], "awgn:ebn0=2.3"
    for options in (RETRIES[:2], RETRIES):
        polargen("build", "--n", 10, "--k", 512, "--channel", channel, *options, "--out", folder)
        (point,) = points(folder, [channel], "--errors", 1e9, "--max-frames", 3e6)
        rates.append(point["frames_per_second"])
    return [*(f"{rate:,}" for rate in rates), f"{rates[1] / rates[0]:.2f}"]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as work:
        out = Path(work, "cores")
        print_markdown(["SC, frames a second", "255 retries", "Ratio"], [speeds(out)])
        print_markdown(
            ["Code", "SC, no CRC: 1e-3 / 1e-4", "255 retries"], (gain_row(out, *c) for c in CODES)
        )
        print_markdown(["Channel", "SC, no CRC", "255 retries"], [on_its_own_bsc(out)])
        print_markdown(
            ["Eb/N0", "Default", "--llrs-per-beat 4", "--max-latency 20000"], load_rows(out)
        )
