"""Measured block error, with a line for each of a core's codes or sizes."""

from collections import defaultdict
from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..channels import Modulated, channel_from_json
from ..channels.noise_axis import NoiseAxis, noise_of
from ..support.json_fields import Fields
from .style import SERIES, new_figure

Lines = dict[tuple[str, str], list[Fields]]
_SYMBOLS = "Es/N0 for each symbol (dB)"


def lines_figure(
    title: str, curves: list[Fields], name_of: Callable[[Fields], str], decibels: str = _SYMBOLS
) -> Figure:
    """A panel for each measure of noise. `name_of` gives a point's line."""
    measures: dict[str, Lines] = defaultdict(lambda: defaultdict(list))
    for curve in curves:
        for point in curve["points"]:
            channel, name = channel_from_json(point["channel"]), name_of(point)
            label = NoiseAxis(channel, 1).label if point["esn0_db"] is None else decibels
            if isinstance(channel, Modulated):
                label, name = _SYMBOLS, f"{name} on {channel.family}"
            series = curve["engine"] + ", conditional" * (curve["method"] != "plain")
            measures[label][name, series].append(point)
    figure, panels = new_figure(len(measures), height=5.2)
    figure.suptitle(title, size=11)
    for axes, (label, lines) in zip(panels, measures.items(), strict=True):
        names = list(dict.fromkeys(name for name, _ in lines))
        for (name, series), points in lines.items():
            _draw(axes, name, points, f"C{names.index(name)}", series)
        axes.set(yscale="log", xlabel=label, ylabel="Block error rate")
        axes.legend(fontsize=8, ncols=1 + len(lines) // 16)
    return figure


def _draw(axes: Axes, name: str, points: list[Fields], colour: str, series: str) -> None:
    def place(point: dict[str, Any]) -> float:
        decibels = point["esn0_db"]
        return noise_of(channel_from_json(point["channel"])) if decibels is None else decibels

    (source, _, marker), points = SERIES[series], sorted(points, key=place)
    places, rates = np.array([[place(point), point["fer"]] for point in points]).T
    low, high = np.array([point["confidence_interval"] for point in points]).T
    seen, label = rates > 0, f"{name}, {source}"
    style: dict[str, Any] = {"color": colour, "ms": 5, "lw": 1, "capsize": 3}
    if seen.any():
        bars = np.abs([rates - low, high - rates])[:, seen]
        line = "-" if series == "model" else "--"
        axes.errorbar(places[seen], rates[seen], bars, fmt=marker + line, label=label, **style)
    if not seen.all():
        axes.plot(places[~seen], high[~seen], "v", color=colour, label=f"{label}: no error; limit")
    if all(bounds := [point.get("decoder_bound") for point in points]):
        axes.plot(places, np.array(bounds, float).clip(max=1), ":", color=colour, lw=1)
