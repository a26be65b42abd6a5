"""The measured block error of 5G NR cores, with a line for each size."""

from collections import defaultdict
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...channels import channel_from_json
from ...channels.noise_axis import NoiseAxis, noise_of
from ...report.style import SERIES, new_figure
from .manifest import NrBundle

Lines = dict[tuple[str, str], list[dict[str, Any]]]


def curve_figure(bundle: NrBundle, curves: list[dict[str, Any]]) -> Figure:
    """A panel for each family of channels that was measured."""
    families: dict[str, Lines] = defaultdict(lambda: defaultdict(list))
    for curve in curves:
        for point in curve["points"]:
            families[point["channel"]["family"]][point["size"], curve["engine"]].append(point)
    figure, panels = new_figure(len(families), height=5.2)
    figure.suptitle(f"5G NR, list {bundle.model.list_size}: measured, with 95% intervals")
    for axes, (family, lines) in zip(panels, families.items(), strict=True):
        sizes = list(dict.fromkeys(size for size, _ in lines))
        for (size, engine), points in lines.items():
            _draw(axes, points, f"C{sizes.index(size)}", engine)
        label = NoiseAxis(channel_from_json(points[0]["channel"]), 1).label
        label = "Es/N0 for each bit (dB)" if family == "awgn" else label
        axes.set(yscale="log", xlabel=label, ylabel="Block error rate")
        axes.legend()
    return figure


def _draw(axes: Axes, points: list[dict[str, Any]], colour: str, engine: str) -> None:
    def place(point: dict[str, Any]) -> float:
        decibels = point["esn0_db"]
        return noise_of(channel_from_json(point["channel"])) if decibels is None else decibels

    (name, _, marker), points = SERIES[engine], sorted(points, key=place)
    places, rates = np.array([[place(point), point["fer"]] for point in points]).T
    low, high = np.array([point["confidence_interval"] for point in points]).T
    seen, label = rates > 0, f"{points[0]['size']}, {name}"
    style: dict[str, Any] = {"color": colour, "ms": 5, "lw": 1, "capsize": 3}
    if seen.any():
        bars = np.abs([rates - low, high - rates])[:, seen]
        line = "-" if engine == "model" else "--"
        axes.errorbar(places[seen], rates[seen], bars, fmt=marker + line, label=label, **style)
    if not seen.all():
        axes.plot(places[~seen], high[~seen], "v", color=colour, label=f"{label}: no error; limit")
