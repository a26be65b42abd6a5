"""The noise that a rate-1/2 code stands at every length, as docs/images/lengths.png.

It takes about ten minutes on two cores.
"""

import math

import numpy as np
from common import ROOT, print_markdown

import polargen
from polargen.report.style import BLUE, GREEN, ORANGE, new_figure, save_figure

LENGTHS = range(100, 1101)
COLOURS = {"shorten": BLUE, "puncture": ORANGE, "repeat": GREEN, None: "black"}


def needed(length: int) -> tuple[float, str | None]:
    """The least Eb/N0 that meets the default budget, and the rate matching that does it."""
    result = polargen.construct(length=length, rate=0.5, channel="awgn")
    assert result.channel.parameter is not None
    ebn0 = -10 * math.log10(2 * result.code.rate * result.channel.parameter**2)
    return ebn0, result.code.rate_matching


def plot(levels: np.ndarray, methods: list[str | None]) -> None:
    figure, (axes,) = new_figure(height=4)
    for method, colour in COLOURS.items():
        these = np.array([each == method for each in methods])
        size, label = (5, method) if method else (30, "2^n")
        axes.scatter(np.array(LENGTHS)[these], levels[these], size, colour, lw=0, label=label)
    axes.invert_yaxis()
    axes.set(xlabel="Length", ylabel="Eb/N0 (dB)")
    axes.set_title("The most noise at which the sum of Z is 1e-3, at rate 1/2 on AWGN")
    sigma = axes.secondary_yaxis(
        "right",
        (lambda db: 10 ** (np.asarray(db) / -20), lambda s: -20 * np.log10(np.maximum(s, 1e-9))),
    )
    sigma.set_ylabel("Sigma")
    axes.legend(title="auto takes", loc="lower right")
    save_figure(figure, ROOT / "docs" / "images" / "lengths.png")


if __name__ == "__main__":
    results = list(map(needed, LENGTHS))
    levels = np.array([level for level, _ in results])
    plot(levels, [method for _, method in results])
    rows = []
    for start in (128, 256, 512):
        first = LENGTHS.index(start)
        span = levels[first : first + start]
        dip, back = int(span.argmax()), int(np.flatnonzero(span >= span[0])[-1]) + 1
        rows.append(
            [start, f"{span[0]:.2f}", f"{span[dip] - span[0]:.2f} at {start + dip}", start + back]
        )
    print_markdown(["2^n", "Eb/N0, dB", "Deepest dip after it, dB", "Better from"], rows)
