"""Our block error beside AFF3CT's published traces, for the same codes and channels."""

import math
import tempfile
from collections.abc import Iterator
from pathlib import Path

from common import aff3ct_trace, polargen, print_markdown, shared

ERRORS = 2000
WIDE = ("--llr-bits", 8, "--internal-bits", 12, "--llr-scale", 8)
# AFF3CT's 8-bit decoder takes 6-bit LLRs with one fractional bit.
NARROW = ("--llr-bits", 6, "--internal-bits", 8, "--llr-scale", 2)
LONG = "N4096_awgn_s0.692.pc"
TRACES = [
    ("Polar_N1024_K512_SC_5G_intra_p32", "aff3ct_N_1024.pc", WIDE, (1.5, 2.0, 2.5, 3.0, 3.5)),
    ("Polar_N4096_K2048_SC_FILE_intra_p32", LONG, WIDE, (1.5, 2.0, 2.5, 3.0)),
    ("Polar_N4096_K2048_SC_FILE_intra_p08", LONG, NARROW, (1.5, 2.0, 2.5, 3.0)),
    ("Polar_N1024_K512_SC_FAST", None, ("--internal-bits", 8), (0.45, 0.4, 0.35, 0.3)),
]


def rows(folder: Path) -> Iterator[list[str]]:
    for name, frozen, formats, levels in TRACES:
        trace = aff3ct_trace(f"curves/{name}")
        code = ("--frozen-file", shared(f"data/frozen/{frozen}")) if frozen else ("--n", 10)
        for level in levels:
            channel = f"awgn:ebn0={level}" if frozen else f"bec:{level}"
            polargen("build", *code, "--rate", 0.5, "--channel", channel, *formats, "--out", folder)
            options = ("--channel", channel, "--errors", ERRORS, "--json")
            (point,) = polargen("curve", folder, *options).json["points"]
            frames, errors = trace[level]
            theirs, ours = errors / frames, point["fer"]
            pooled = (errors + point["block_errors"]) / (frames + point["frames"])
            spread = math.sqrt(pooled * (1 - pooled) * (1 / frames + 1 / point["frames"]))
            title = name.removeprefix("Polar_")
            yield [
                title,
                f"`{channel}`",
                f"{theirs:.2e}",
                f"{ours:.2e}",
                f"{(ours - theirs) / spread:+.1f}",
            ]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        header = ["Trace", "Channel", "AFF3CT", "polargen", "Difference, in standard errors"]
        print_markdown(header, rows(Path(scratch)))
