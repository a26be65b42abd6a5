"""What the CRC's length, the kept SC path and fixed point each cost a list decoder."""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from common import awgn_curve, crossing, nr_ordered_code, polargen, print_markdown

TARGET = 1e-3
STEP_DB = 0.1
PLAIN = "--no-keep-sc-path"
# The list, its other options, the engine, and about the Eb/N0 of a block error of 1e-3.
CASES = [
    (2, ("--crc", "crc6"), "model", 2.65),
    (2, ("--crc", "crc11"), "model", 2.7),
    (2, ("--crc", "crc11", PLAIN), "model", 2.65),
    (2, ("--crc", "crc16"), "model", 2.75),
    (8, (), "model", 2.9),
    (8, ("--crc", "crc6"), "model", 2.35),
    (8, ("--crc", "crc6", PLAIN), "model", 2.2),
    (8, ("--crc", "crc11"), "model", 2.15),
    (8, ("--crc", "crc11"), "float", 2.1),
    (8, ("--crc", "crc11", PLAIN), "model", 2.1),
    (8, ("--crc", "crc16"), "model", 2.2),
    (8, ("--crc", "crc24c"), "model", 2.25),
]


def points_round_target(folder: Path, engine: str, guess: float) -> dict[float, dict[str, Any]]:
    """By rising Eb/N0: steps away from the guess until the curve has crossed the target."""
    options = ("--engine", engine, "--errors", 500, "--max-frames", 4e6)
    points: dict[float, dict[str, Any]] = {}
    level = guess
    while len({point["fer"] < TARGET for point in points.values()}) < 2:
        (points[level],) = awgn_curve(folder, [level], *options)
        level += -STEP_DB if points[level]["fer"] < TARGET else STEP_DB
    return dict(sorted(points.items()))


def rows(folder: Path) -> Iterator[list[object]]:
    for paths, options, engine, ebn0 in CASES:
        design = ("--list", paths, "--channel", f"awgn:ebn0={ebn0}", *options)
        polargen("build", *nr_ordered_code(), *design, "--out", folder)
        points = points_round_target(folder, engine, ebn0)
        level = crossing(list(points), [point["fer"] for point in points.values()], TARGET)
        errors = sum(point["block_errors"] for point in points.values())
        passed = sum(point["undetected_errors"] for point in points.values())
        flags = f"`{' '.join(options)}`" if options else "no CRC"
        title = flags + (", `--engine float`" if engine == "float" else "")
        yield [paths, title, f"{level:.2f}", f"{passed:,} of {errors:,}"]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        header = ["List", "Options", "dB for 1e-3", "Wrong frames that passed"]
        print_markdown(header, rows(Path(scratch)))
