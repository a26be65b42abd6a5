"""How far our list decoders' curves lie from AFF3CT's, for its (2048, 1024) code with CRC-32.

AFF3CT chose a frozen set for each point, by the Gaussian approximation. So do we, by our bounds.
"""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from common import aff3ct_trace, awgn_curve, crossing, polargen, print_markdown

CODE = ("--n", 11, "--k", 1024, "--crc", "crc32", "--systematic", "--metric", "error-probability")
LEVELS = {1: (2.5, 2.9), 2: (2.1, 2.5), 4: (1.8, 2.2), 8: (1.7, 2.0)}


def rows(folder: Path) -> Iterator[list[object]]:
    for paths, levels in LEVELS.items():
        points = aff3ct_trace(f"list/Polar_N2048_K1024_ASCL_L{paths:03}_CRC32_SPC4_p32")
        trace = {level: point.fer for level, point in points.items()}
        for level in levels:
            decoder = ["--list", paths, *(["--no-keep-sc-path"] if paths > 1 else [])]
            polargen("build", *CODE, *decoder, "--channel", f"awgn:ebn0={level}", "--out", folder)
            cells = []
            for engine in ("float", "model"):
                options = ("--engine", engine, "--errors", 400, "--max-frames", 2e6)
                rate = awgn_curve(folder, [level], *options)[0]["fer"]
                lag = level - crossing(list(trace), list(trace.values()), rate)
                cells += [f"{rate:.2e}", f"{lag:+.2f}"]
            yield [paths, level, f"{trace[level]:.2e}", *cells]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        header = ["List", "Eb/N0", "AFF3CT", "`float`", "dB behind", "`model`", "dB behind"]
        print_markdown(header, rows(Path(scratch)))
