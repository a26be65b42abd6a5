"""The headline `sim`, compiling included, against an earlier commit on the same bundle.

python benchmarks/sim_speed.py [COMMIT]
"""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from common import HEADLINE, ROOT, polargen, print_markdown

COMMIT = sys.argv[1] if sys.argv[1:] else "2624ac5"


def rows(scratch: Path) -> Iterator[list[str]]:
    bundle, earlier = scratch / "bundle", scratch / "earlier"
    polargen("build", *HEADLINE, "--out", bundle)
    earlier.mkdir()
    archive = subprocess.check_output(["git", "archive", COMMIT], cwd=ROOT)
    subprocess.run(["tar", "-x"], input=archive, cwd=earlier, check=True)
    subprocess.run([sys.executable, "-m", "compileall", "-q", earlier / "polargen"], check=True)
    runs = []
    for label, tree in ((COMMIT, earlier), ("this tree, empty cache", ROOT), ("and again", ROOT)):
        os.chdir(tree)  # `python -m polargen` looks here first.
        os.environ["XDG_CACHE_HOME"] = str(scratch / f"cache of {tree.name}")
        before = sum(os.times()[2:4])
        runs.append(run := polargen("sim", bundle, "--json"))
        yield [
            label,
            f"{run.json['block_errors']} in {run.json['frames']}",
            f"{run.seconds:.1f}",
            f"{sum(os.times()[2:4]) - before:.1f}",
            f"{runs[0].seconds / run.seconds:.1f}",
        ]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        header = ["`sim` of", "Block errors", "Seconds", "CPU seconds", "Times as fast"]
        print_markdown(header, rows(Path(folder)))
