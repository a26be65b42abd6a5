"""Frames a second of each error-rate engine on the headline code, beside `sim` and komm."""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import komm
import numpy as np
from common import HEADLINE, polargen, print_markdown

from polargen import load_decoder

AWGN = "awgn:ebn0=3.5"
LIST_DESIGN = ("--crc", "crc11", "--channel", "awgn:ebn0=2")
LISTS = [(2, "model", 3e6), (4, "model", 2e6), (8, "model", 1e6), (8, "float", 2e5)]


def komm_speed(folder: Path) -> float:
    """Its decoder alone, at its best batch size."""
    code = load_decoder(folder).code
    frozen = np.flatnonzero(~code.mask).tolist()
    decoder = komm.SCDecoder(komm.PolarCode(code.n, frozen), output_type="hard")
    speeds = []
    for frames in (300, 1000, 3000):
        llrs = np.random.default_rng(1).normal(3.6, 2.7, (frames, code.length))
        start = time.perf_counter()
        decoder.decode(llrs)
        speeds.append(frames / (time.perf_counter() - start))
    return max(speeds)


def engine_speed(folder: Path, engine: str, channel: str, frames: float) -> float:
    options = ["--engine", engine, "--channel", channel, "--errors", 1e9, "--max-frames", frames]
    return polargen("curve", folder, *options, "--json").json["points"][0]["frames_per_second"]


def rows(hard: Path, soft: Path) -> Iterator[list[str]]:
    bsc = (
        f"bsc:{polargen('build', *HEADLINE, '--out', hard, '--json').json['channel']['parameter']}"
    )
    polargen("build", *HEADLINE, "--channel", AWGN, "--out", soft)
    whole, shortest = (polargen("sim", hard, *extra, "--json") for extra in ([], ["--frames", 1]))
    sim = whole.json["frames"] / (whole.seconds - shortest.seconds)
    peer, by_sc = komm_speed(hard), engine_speed(soft, "model", AWGN, 1e7)
    for name, speed, comparison in (
        ("`model`, BSC", engine_speed(hard, "model", bsc, 2e7), None),
        ("`model`, AWGN", by_sc, None),
        ("`rtl`, BSC", engine_speed(hard, "rtl", bsc, 6e4), (sim, "`sim`")),
        ("`float`, BSC", engine_speed(hard, "float", bsc, 1e6), (peer, "komm")),
        ("`float`, AWGN", engine_speed(soft, "float", AWGN, 1e6), (peer, "komm")),
        (f"`polargen sim` (the whole default run: {whole.seconds:.0f} s)", sim, None),
        (f"komm {komm.__version__}, decoding only, one thread", peer, None),
    ):
        ratio = f"{speed / comparison[0]:.0f} times {comparison[1]}" if comparison else ""
        yield [name, f"{speed:,.0f}", f"{speed * 1024 / 1e6:.4g}", ratio]
    for paths, engine, frames in LISTS:
        polargen("build", *HEADLINE, *LIST_DESIGN, "--list", paths, "--out", soft)
        speed = engine_speed(soft, engine, AWGN, frames)
        rates = f"{speed:,.0f}", f"{speed * 1024 / 1e6:.4g}"
        yield [f"`{engine}`, AWGN, list {paths}", *rates, f"1/{by_sc / speed:.1f} of SC's `model`"]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        table = rows(Path(scratch, "hard"), Path(scratch, "soft"))
        print_markdown(["Engine", "Frames/s", "Coded Mb/s", "Ratio"], table)
