"""Wall time and memory of whole commands, warm, beside the start-up of Python with NumPy."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator

from common import HEADLINE, polargen, print_markdown

SIX_RATES = ("--rates", "1/4,1/3,1/2,2/3,3/4,7/8")
LIST = ("--crc", "crc11", "--list", "8")


def rows(folder: str) -> Iterator[list[str]]:
    starts = []
    for _ in range(5):
        start = time.perf_counter()
        subprocess.run([sys.executable, "-c", "import numpy"], check=True)
        starts.append(time.perf_counter() - start)
    polargen("build", *HEADLINE, "--out", folder)
    for arguments, repeats in (
        (["--help"], 5),
        (["build", *HEADLINE], 3),
        (["build", "--n", "15", "--k", "29492", "--lanes", "64"], 1),
        (["build", *HEADLINE, "--throughput", "5G"], 1),
        (["build", *HEADLINE, "--arch", "unrolled"], 1),
        (["build", "--n", "17", "--rate", "0.7", "--hard-input"], 1),
        (["build", "--n", "20", "--rate", "0.7", "--hard-input"], 1),
        (["build", "--n", "10", "--k", "512", *LIST, "--channel", "awgn:ebn0=2.2"], 2),
        (["build", "--n", "10", *SIX_RATES, "--crc", "crc16", "--channel", "awgn"], 1),
        (["build", "--helper-data", "--k", "128", "--channel", "bsc:0.15", "--budget", "1e-9"], 1),
        (["build", "--n", "12", "--k", "2048", *LIST, "--channel", "awgn:ebn0=1.7"], 1),
    ):
        out = ["--out", folder] if "build" in arguments else []
        run = min((polargen(*arguments, *out) for _ in range(repeats)), key=lambda r: r.seconds)
        ratio = run.seconds / min(starts)
        yield [
            f"`{' '.join(arguments)}`",
            f"{run.seconds:.2f}",
            f"{ratio:.1f}",
            f"{run.mebibytes:.0f}",
        ]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        print_markdown(["Command", "Seconds", "Times `import numpy`", "MiB"], rows(scratch))
