"""Block error of the 5G NR decoders beside the published curves, and their false alarms.

It takes about 40 minutes on one core. The published Es/N0 is for a QPSK symbol.
"""

import math
from collections.abc import Iterator

import numpy as np
from common import crossing, print_markdown, shared

from polargen import nr
from polargen.channels import Awgn
from polargen.families.nr.job import NrJob
from polargen.measure.counting import Counts, StoppingRule, final_counts
from polargen.measure.workers import Workers, local_workers
from polargen.nr.size import Size

TARGET, MODEL = 1e-3, nr.CoreModel(8)
LINKS = {"PUCCH": "uci", "PDCCH": "dci"}
CURVES = [("PUCCH", E) for E in (54, 216, 432, 3456)] + [("PDCCH", E) for E in (108, 432)]
# Both ends of the published rates, every CRC, and segments.
COMPARED = {54: (12, 40), 216: (64, 192), 432: (40, 416), 3456: (12, 64, 1024), 108: (8, 80)}
BCH = Size("bch", 32, 864)
# The lowest and highest rates, with about the Es/N0 that they need. Nothing is published for them.
EXTREMES = {
    Size("dci", 1, 8192): -19.15,
    Size("uci", 54, 8192): -16.35,
    Size("dci", 140, 164): 10.35,
    Size("uci", 1706, 1728): 11.6,
}


def counts(
    model: nr.CoreModel | None, size: Size, esn0: float, rule: StoppingRule, workers: Workers
) -> Counts:
    """In floating point if there is no `model`."""
    engine, channel = "model" if model else "float", Awgn(10 ** (-esn0 / 20))
    return final_counts(NrJob(engine, model or MODEL, size, channel, seed=1), rule, workers)


def suited_to(size: Size) -> nr.CoreModel | None:
    """With the options that the manual advises, where those are not the defaults."""
    rate = size.K / size.block_length
    if rate > 7 / 8:
        return nr.CoreModel(8, llr_scale=8)
    return nr.CoreModel(8, internal_bits=8, llr_scale=15) if rate < 1 / 50 else None


def published(name: str, E: int) -> dict[Size, float]:
    table = np.loadtxt(shared(f"data/nr/curves/SNR_vs_A_{name}_0.001_{E}_8_1_100_0.txt"))
    return {Size(LINKS[name], int(A), E): esn0 for A, esn0 in table}


def rate_at(size: Size, esn0: float, workers: Workers) -> float:
    """A point near the target gets more errors."""
    for errors in (60, 400):
        rule = StoppingRule(errors, 10**7)
        found = counts(None, size, esn0, rule, workers)
        if found.fer < 0.85 * TARGET:
            break
    return found.fer


def at_published_points(workers: Workers) -> Iterator[list[object]]:
    for name, E in CURVES:
        rates = {size.A: rate_at(size, esn0, workers) for size, esn0 in published(name, E).items()}
        worst, over = max(rates, key=rates.__getitem__), sum(r > TARGET for r in rates.values())
        median = np.median(list(rates.values()))
        yield [
            f"{LINKS[name]}, E = {E}",
            len(rates),
            over,
            f"{median:.1e}",
            f"{rates[worst]:.2e}",
            worst,
        ]


def needed(model: nr.CoreModel | None, size: Size, near: float, workers: Workers) -> float:
    """Every decoder gets the same blocks at the same levels, so most of the chance cancels."""
    levels = [near - 0.35, near + 0.05]
    rule = StoppingRule(10**6, 150_000 if size.E > 1000 else 600_000)
    high, low = (counts(model, size, at, rule, workers).fer for at in levels)
    return levels[0] + (levels[1] - levels[0]) * math.log(high / TARGET) / math.log(high / low)


def beside_floating_point(workers: Workers) -> Iterator[list[object]]:
    points = {s: at for c in CURVES for s, at in published(*c).items() if s.A in COMPARED[s.E]}
    levels, rates = np.loadtxt(shared("data/nr/curves/BLER_vs_SNR_PBCH_32_864_8_1_1000_0.txt")).T
    for size, esn0 in (points | {BCH: crossing(levels, rates, TARGET)} | EXTREMES).items():
        ideal = needed(None, size, esn0, workers)
        losses = [
            f"{needed(model, size, esn0, workers) - ideal:.2f}" if model else ""
            for model in (MODEL, suited_to(size))
        ]
        yield [f"`{size}`", "" if size in EXTREMES else f"{esn0:.2f}", f"{ideal:.2f}", *losses]


def false_alarms() -> Iterator[list[object]]:
    """The noise alone has the spread that a receiver's LLRs would, at an Es/N0 of 0 dB."""
    random, batch = np.random.default_rng(1), 20_000
    for size, blocks in (
        (Size("uci", 12, 54), 1),
        (Size("uci", 64, 216), 10),
        (Size("dci", 40, 108), 500),
    ):
        passed = 0
        for _ in range(blocks):
            llrs = MODEL.quantise(random.normal(0, 2, (batch, size.E)))
            passed += int(MODEL.decode(size.link, llrs, size.A, rnti=0x4601)[1].sum())
        expected = math.ldexp(MODEL.list_size * blocks * batch, -size.crc.bits)
        yield [f"`{size}`", size.crc.bits, f"{blocks * batch:,}", f"{passed:,}", f"{expected:,.0f}"]


if __name__ == "__main__":
    with local_workers(None) as pool:
        header = ["Curve", "Points", "Over 1e-3", "Median", "Highest", "At A"]
        print_markdown(header, at_published_points(pool))
        header = ["Size", "Published", "Floating point", "The core's loss", "Loss when tuned"]
        print_markdown(header, beside_floating_point(pool))
    print_markdown(["Size", "L", "Blocks of noise", "Passed", "8 in 2^L would be"], false_alarms())
