"""The look that all figures share, and saving them."""

import io
from pathlib import Path

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..support.text_files import replacing

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, RED, GREY = "#0072b2", "#e69f00", "#009e73", "#d55e00", "#8a8f98"
# For each source of measured points: its name, its colour and its marker.
SERIES = {
    "model": ("Bit-exact model, plain", "black", "o"),
    "rtl": ("Verilog, plain", GREEN, "s"),
    "float": ("Floating point, plain", ORANGE, "D"),
    "model, conditional": ("Bit-exact model, conditional", BLUE, "o"),
    "rtl, conditional": ("Verilog, conditional", GREEN, "^"),
    "build, conditional": ("Measured at build, conditional", GREY, "X"),
    "build": ("Measured at build, plain", GREY, "P"),
}


def new_figure(panels: int = 1, height: float = 4.4) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(8 if panels == 1 else 5.6 * panels, height), layout="constrained")
    all_axes = [figure.add_subplot(1, panels, panel + 1) for panel in range(panels)]
    for axes in all_axes:
        axes.grid(color="#e6e8eb", linewidth=0.7)
        axes.set_axisbelow(True)
        axes.spines[["top", "right"]].set_visible(False)
    return figure, all_axes


def figure_bytes(figure: Figure, suffix: str) -> bytes:
    """The same bytes each time: no date, and no random names."""
    undated = {".svg": {"Date": None}, ".pdf": {"CreationDate": None}}.get(suffix)
    buffer = io.BytesIO()
    with matplotlib.rc_context({"svg.hashsalt": "polargen"}):
        figure.savefig(buffer, format=suffix[1:], dpi=140, metadata=undated)
    return buffer.getvalue()


def save_figure(figure: Figure, path: Path) -> None:
    with replacing(path) as scratch:
        scratch.write_bytes(figure_bytes(figure, path.suffix.lower()))
