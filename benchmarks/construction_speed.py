"""Both bounds with 16 masses on BSC(0.11), against a plain numba version of the paper.

It takes about five minutes, nearly all of it the baseline's. polargen's times are of the whole
command, start-up included; the baseline's leave out its start-up and compilation.
"""

import subprocess
import sys
from collections.abc import Iterator

from common import polargen, print_markdown, shared

OPTIONS = ("--channel", "bsc:0.11", "--masses", "16")


def baseline_seconds(n: int) -> float:
    command = [sys.executable, str(shared("baseline/greedy.py")), str(n), "16"]
    return float(subprocess.check_output(command, text=True).split()[-2])


def rows() -> Iterator[list[str]]:
    polargen("construct", "--n", 5, *OPTIONS)
    for n, mode in ((17, ["--plain"]), (20, []), (25, [])):
        run = polargen("construct", "--n", n, *OPTIONS, *mode)
        against = ["", ""]
        if n <= 20:
            seconds = baseline_seconds(n)
            against = [f"{seconds:.0f}", f"{seconds / run.seconds:.1f}"]
        case = f"{'`--plain`' if mode else 'default'}, n = {n}"
        yield [case, f"{run.seconds:.1f}", f"{run.mebibytes:.0f}", *against]


if __name__ == "__main__":
    print_markdown(["Case", "Seconds", "MiB", "Baseline's seconds", "Times as fast"], rows())
