"""What the benchmarks share."""

import json
import math
import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

ROOT = Path(__file__).resolve().parent.parent
HEADLINE = ("--n", "10", "--rate", "0.4")


class Run(NamedTuple):
    output: str
    seconds: float
    mebibytes: float  # The peak of the largest process.

    @property
    def json(self) -> dict[str, Any]:
        return json.loads(self.output)


def polargen(*arguments: object, tolerating: str | None = None) -> Run:
    """One command in a process of its own, as a user would run it.

    Any error ends the benchmark, but for one whose message contains `tolerating`.
    """
    command = [sys.executable, "-m", "polargen", *map(str, arguments)]
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        start = time.perf_counter()
        process = subprocess.Popen(command, stdout=output, stderr=errors)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        output.seek(0)
        errors.seek(0)
        message = errors.read()
        if status and not (tolerating and tolerating in message):
            sys.exit(f"{' '.join(command[2:])} failed:\n{message}")
        return Run(output.read(), seconds, usage.ru_maxrss / 1024)


def shared(name: str) -> Path:
    path = ROOT.parent / "shared" / name
    if not path.exists():
        sys.exit(f"this benchmark needs ../shared/{name}, beside the checkout")
    return path


class TracePoint(NamedTuple):
    frames: int
    errors: int

    @property
    def fer(self) -> float:
        return self.errors / self.frames


def aff3ct_trace(name: str) -> dict[float, TracePoint]:
    """By noise level, from the table that AFF3CT prints."""
    points = {}
    for line in shared(f"data/{name}.txt").read_text().splitlines():
        if re.match(r"\s+-?\d", line):
            noise, frames, _, errors = re.split(r"\|+", line)[-8:-4]
            points[float(noise)] = TracePoint(int(float(frames)), int(errors))
    return points


def print_markdown(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print("| " + " | ".join(header) + " |\n" + "|---" * len(header) + "|")
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
    print()


def crossing(levels: Sequence[float], rates: Sequence[float], target: float) -> float:
    """The level at which a falling curve meets `target`, between the two points beside it."""
    for (before, high), (after, low) in pairwise(zip(levels, rates, strict=True)):
        if high >= target > low:
            return before + (after - before) * math.log(high / target) / math.log(high / low)
    sys.exit(f"the curve {rates} does not cross {target}")


def awgn_curve(folder: Path, levels: Sequence[float], *options: object) -> list[dict[str, Any]]:
    channels = [f"--channel=awgn:ebn0={level:.2f}" for level in levels]
    return polargen("curve", folder, *channels, *options, "--json").json["points"]


def nr_ordered_code() -> tuple[object, ...]:
    """512 message bits in 1024, by the reliability order of TS 38.212."""
    return "--n", 10, "--k", 512, "--frozen-file", shared("data/frozen/sionna_polar_5G.csv")
