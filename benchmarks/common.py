"""What the benchmarks share."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Sequence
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


def polargen(*arguments: object) -> Run:
    """One command in a process of its own, as a user would run it."""
    command = [sys.executable, "-m", "polargen", *map(str, arguments)]
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        start = time.perf_counter()
        process = subprocess.Popen(command, stdout=output, stderr=errors)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        output.seek(0)
        errors.seek(0)
        if status:
            sys.exit(f"{' '.join(command[2:])} failed:\n{errors.read()}")
        return Run(output.read(), seconds, usage.ru_maxrss / 1024)


def shared(name: str) -> Path:
    path = ROOT.parent / "shared" / name
    if not path.exists():
        sys.exit(f"this benchmark needs ../shared/{name}, beside the checkout")
    return path


def print_markdown(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print("| " + " | ".join(header) + " |\n" + "|---" * len(header) + "|")
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
    print()
