"""Each index's bounds, and the bound against rate."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..construction import Construction
from ..construction.selection import running_sums
from ..rounding import show_upper
from .style import BLUE, GREY, ORANGE, RED, new_figure

_MOST_POINTS = 1 << 14
_DECADES_UNDER_THE_BOUND = 14


def polarisation_figure(construction: Construction, shows_budget: bool = True) -> Figure:
    code = construction.code
    figure, (indices, rates) = new_figure(panels=2)
    figure.suptitle(f"({code.length}, {code.k}) polar code on {construction.channel_text}")
    reference = min(construction.upper or construction.budget, construction.budget)
    floor = max(10.0 ** (math.floor(math.log10(reference)) - _DECADES_UNDER_THE_BOUND), 1e-300)
    _draw_indices(indices, construction, floor)
    _draw_rates(rates, construction, floor, shows_budget)
    return figure


def _draw_indices(axes: Axes, construction: Construction, floor: float) -> None:
    code = construction.code
    shown, label = np.arange(code.size), "Index"
    if code.size > _MOST_POINTS:
        # A regular stride would fix an index's low bits, and so its last steps.
        shown = np.random.default_rng(0).integers(0, code.size, _MOST_POINTS)
        label += f" (a sample of {_MOST_POINTS})"
    lower, upper = (
        np.maximum(np.exp(bounds[shown]), floor)
        for bounds in (construction.log_lower, construction.log_upper)
    )
    size = float(np.clip(6000 / len(shown), 1.5, 30))
    for name, used, colour in (("Frozen", False, GREY), ("Information", True, BLUE)):
        these = code.mask[shown] == used
        axes.vlines(
            shown[these], lower[these], upper[these], colour, lw=0.5, alpha=0.4, rasterized=True
        )
        axes.scatter(shown[these], upper[these], size, colour, lw=0, label=name, rasterized=True)
    is_z = construction.method.metric == "bhattacharyya"
    axes.set(
        yscale="log",
        xlabel=label,
        ylabel="Bhattacharyya parameter" if is_z else "Error probability",
    )
    upper_ends = f"Upper {construction.channel.figure}s"
    axes.set_title(f"{upper_ends}, with a line down to the lower; cut off at {floor:.0e}", size=9)
    axes.legend(loc="lower left", markerscale=math.sqrt(30 / size))


def _draw_rates(axes: Axes, construction: Construction, floor: float, shows_budget: bool) -> None:
    code = construction.code
    counts = np.unique(np.linspace(1, code.matching.capacity, 2048).astype(int))
    rates = (counts - (code.payload_bits - code.k)) / code.length
    for name, bounds, colour, dashes in (
        ("Degraded (upper)", construction.log_upper, BLUE, "-"),
        ("Upgraded (lower)", construction.log_lower, ORANGE, "--"),
    ):
        sums = np.maximum(running_sums(bounds[code.matching.usable])[counts - 1], floor / 1e3)
        axes.plot(rates, sums, dashes, color=colour, label=name)
    if shows_budget:
        axes.axhline(construction.budget, color=RED, lw=1, label=f"Budget {construction.budget:g}")
    label = f"This code: {show_upper(construction.upper)}"
    axes.plot(
        code.rate, max(construction.upper, floor), "o", color="black", label=label, clip_on=False
    )
    axes.set(yscale="log", xlim=(0, 1), ylim=(floor, max(10, 3 * construction.upper)))
    axes.set(xlabel="Rate", ylabel="Sum over the best indices")
    verb = "bounds" if construction.channel.is_memoryless else "only estimates"
    axes.set_title(f"The upper sum {verb} the block error of ideal SC decoding", size=9)
    axes.legend(loc="best")
