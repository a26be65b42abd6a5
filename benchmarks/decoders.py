"""The noise that each kind of decoder stands, and docs/images/decoders.png.

Area and throughput are read from the table in docs/hardware.md, which hardware.py gives.
"""

import math
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
from common import ROOT, awgn_curve, crossing, polargen, print_markdown
from placing import LIST_EBN0, RETRY_EBN0, Case, list_case, pipelined_case, retry_case
from scipy.optimize import brentq
from scipy.stats import norm

from polargen.report.style import BLUE, GREEN, GREY, ORANGE, new_figure, save_figure

TARGET, K, LENGTH = 1e-3, 512, 1024


class Entry(NamedTuple):
    title: str
    case: Case
    near: float  # The Eb/N0 of its design.
    colour: str


ENTRIES = [
    Entry("SC", list_case(1), LIST_EBN0[1], BLUE),
    Entry("Pipelined SC", pipelined_case(), LIST_EBN0[1], BLUE),
    *(Entry(f"List of {n}", list_case(n), LIST_EBN0[n], ORANGE) for n in (2, 4, 8)),
    *(Entry(f"{n} retries", retry_case(n), near, GREEN) for n, near in RETRY_EBN0.items()),
]


def noise_stood(entry: Entry, folder: Path) -> float:
    polargen("build", *entry.case.options, "--out", folder)
    levels = [entry.near + step for step in (-0.15, -0.1, -0.05, 0, 0.05)]
    points = awgn_curve(folder, levels, "--errors", 2000, "--max-frames", 1e7)
    return crossing(levels, [point["fer"] for point in points], TARGET)


def placed(case: Case) -> tuple[int, int]:
    """Its LUTs and its Mb/s."""
    lines = (ROOT / "docs" / "hardware.md").read_text().splitlines()
    rows = ([cell.strip(" †") for cell in line.split("|")[1:-1]] for line in lines)
    row = next(row for row in rows if row[:1] == [case.title])
    return int(row[4].replace(",", "")), int(row[8].replace(",", ""))


def finite_length_limit() -> float:
    """The Eb/N0 that the best code needs, by Polyanskiy, Poor and Verdú's normal approximation."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(101)
    weights /= weights.sum()

    def spare_bits(ebn0: float) -> float:
        snr = 2 * K / LENGTH * 10 ** (ebn0 / 10)
        density = 1 - np.logaddexp(0, -2 * snr + 2 * math.sqrt(snr) * nodes) / math.log(2)
        capacity = weights @ density
        spread = math.sqrt(LENGTH * weights @ (density - capacity) ** 2)
        return LENGTH * capacity - spread * norm.isf(TARGET) + math.log2(LENGTH) / 2 - K

    return brentq(spare_bits, 0, 5)


def plot(noises: list[float], limit: float) -> None:
    figure, (axes,) = new_figure(height=4.2)
    for entry, noise in zip(ENTRIES, noises, strict=True):
        luts, rate = placed(entry.case)
        place = noise, 1000 * rate / luts
        axes.plot(*place, "o", color=entry.colour)
        axes.annotate(entry.title, place, xytext=(0, 7), textcoords="offset points", ha="center")
    axes.axvline(limit, color=GREY, ls="--")
    axes.text(limit + 0.03, 2, "No code of this\nlength does\nmuch better", color=GREY)
    axes.set(xlim=(limit - 0.15, 3.6), yscale="log", ylim=(1.5, 600))
    axes.set(xlabel="Eb/N0 for a block error of 1e-3 (dB)", ylabel="Coded kb/s for each LUT")
    axes.set(title="512 message bits in 1024, on an ECP5: higher and further left is better")
    axes.yaxis.set_major_formatter("{x:,.0f}")
    save_figure(figure, ROOT / "docs" / "images" / "decoders.png")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as work:
        measured = [noise_stood(entry, Path(work, entry.title)) for entry in ENTRIES]
    rows = [[each.title, f"{noise:.2f} dB"] for each, noise in zip(ENTRIES, measured, strict=True)]
    rows.append(["The finite-length limit", f"{finite_length_limit():.2f} dB"])
    print_markdown(["Decoder", "Eb/N0 for a block error of 1e-3"], rows)
    plot(measured, finite_length_limit())
