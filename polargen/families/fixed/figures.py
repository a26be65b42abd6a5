"""Measured block error beside the bounds, and the bound against the width of the internal LLRs."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...channels import Channel, Floats, Gaussian, channel_from_json
from ...channels.noise_axis import NoiseAxis, noise_of
from ...design.word_lengths import WordLengthSearch
from ...report.style import BLUE, GREY, RED, SERIES, new_figure
from .ideal_bounds import assess
from .manifest import FixedBundle

LOWEST_RATE = 1e-15
_SAMPLES = 28
Measured = dict[str, list[tuple[Channel, dict[str, Any]]]]


def curve_figure(bundle: FixedBundle, curves: list[dict[str, Any]]) -> Figure:
    """A panel for each family of channels that was measured."""
    references: dict[str, Channel] = {}
    families: dict[str, Measured] = {}
    for curve in curves:
        for point in curve["points"]:
            channel = channel_from_json(point["channel"])
            references.setdefault(channel.family, channel)
            measured = families.setdefault(channel.family, {})
            measured.setdefault(_series(curve["engine"], point), []).append((channel, point))
    if not families or bundle.channel.family in families:
        references[bundle.channel.family] = bundle.channel

    code = bundle.model.code
    figure, panels = new_figure(len(references), height=5.8)
    paths = f", list {bundle.model.list_size}" * (bundle.model.list_size > 1)
    paths += f", {bundle.model.retries} retries" * bool(bundle.model.retries)
    bits = bundle.model.schedule.internal_bits
    figure.suptitle(f"({code.length}, {code.k}) polar code, {bits}-bit decoder{paths}")
    for axes, (family, reference) in zip(panels, references.items(), strict=True):
        axis, measured = NoiseAxis(reference, code.rate), families.get(family, {})
        _draw_bounds(
            axes, bundle, axis, [noise_of(c) for rows in measured.values() for c, _ in rows]
        )
        if bundle.manifest.gain and family == bundle.channel.family:
            for each in bundle.manifest.gain.points:
                point = vars(each.own)
                measured.setdefault(_series("build", point), []).append((each.channel, point))
        for series, rows in measured.items():
            _draw_points(axes, axis, series, rows)
        axes.set(yscale="log", xlabel=axis.label, ylabel="Block error rate")
        axes.set_ylim(LOWEST_RATE if reference.is_memoryless else None, 2)
        axes.legend(
            loc="upper center", bbox_to_anchor=(0.5, -0.12), ncols=2, frameon=False, fontsize=8
        )
    return figure


def _series(engine: str, point: dict[str, Any]) -> str:
    """Older results name no method."""
    return engine if point.get("method", "plain") == "plain" else f"{engine}, conditional"


def _draw_bounds(axes: Axes, bundle: FixedBundle, axis: NoiseAxis, measured: list[float]) -> None:
    model = bundle.model.sc
    ends = [axis.noise_where(model.sc_figure, rate) for rate in (LOWEST_RATE / 3, 0.999)]
    quiet, noisy = ends[0], max(ends[1], *measured, noise_of(axis.reference))
    channels = [axis.at(float(noise)) for noise in np.geomspace(quiet, noisy, _SAMPLES)]
    places = [axis.position(channel) for channel in channels]
    if bundle.manifest.budgets_decoder:
        axes.axhline(bundle.manifest.design.budget, color=RED, lw=0.8, label="Budget")
    if axis.reference.is_memoryless:
        _draw_proven(axes, bundle, places, channels)
    else:
        axes.set_title("Measured: no bound holds where a symbol's bits share their noise", size=9)
    if axis.reference is bundle.channel:
        axes.axvline(axis.position(bundle.channel), color=GREY, lw=0.8, label="Design point")
    if not isinstance(axis.reference, Gaussian) and noisy > 30 * quiet:
        axes.set_xscale("log")


def _draw_proven(
    axes: Axes, bundle: FixedBundle, places: list[float], channels: list[Channel]
) -> None:
    model = bundle.model.sc
    lower, upper = _shown([model.bound(channel) for channel in channels]).T
    design = _shown([assess(bundle.manifest, channel).upper for channel in channels])
    label = "Sum of Z (ideal SC)" if bundle.manifest.budgets_decoder else "Design bound (ideal SC)"
    axes.plot(places, design, "--", color=RED, label=label)
    owner = "This decoder" if bundle.model.is_bounded else "SC, not this decoder"
    axes.plot(places, upper, color=BLUE, label=f"{owner}: upper bound")
    if model is bundle.model:
        axes.fill_between(places, lower, upper, color=BLUE, alpha=0.15, lw=0)
        axes.plot(places, lower, ":", color=BLUE, label="This decoder: lower bound")


def _shown(rates: list[Any]) -> Floats:
    return np.clip(rates, LOWEST_RATE / 1e3, 1)


def _draw_points(
    axes: Axes, axis: NoiseAxis, series: str, rows: list[tuple[Channel, dict[str, Any]]]
) -> None:
    name, colour, marker = SERIES[series]
    places = np.array([axis.position(channel) for channel, _ in rows])
    rates = np.array([point["fer"] for _, point in rows])
    low, high = np.array([point["confidence_interval"] for _, point in rows]).T
    seen = rates > 0
    if seen.any():
        bars = np.abs([rates - low, high - rates])[:, seen]
        style: dict[str, Any] = {
            "color": colour,
            "ms": 5,
            "capsize": 3,
            "mfc": colour if series == "model" else "none",
        }
        axes.errorbar(
            places[seen], rates[seen], bars, fmt=marker, label=f"{name}, 95% interval", **style
        )
    if not seen.all():
        axes.plot(
            places[~seen], high[~seen], "v", color=colour, label=f"{name}: no error; 95% limit"
        )


def width_figure(bundle: FixedBundle) -> Figure:
    model, schedule = bundle.model.sc, bundle.model.schedule
    search = WordLengthSearch(schedule.root, bundle.channel, matching=model.code.matching)
    word = bundle.channel.figure
    widths = range(2, max(8, schedule.internal_bits) + 1)
    bounds = [search.tuned(min(schedule.llr_bits, bits), bits).upper for bits in widths]
    figure, (axes,) = new_figure(height=3.4)
    is_budgeted, stated = bundle.manifest.budgets_decoder, bundle.manifest.design
    design = stated.budget if is_budgeted else max(stated.upper, 1e-300)
    axes.set(yscale="log", ylim=(max(min(*bounds, design), 1e-300) / 2, 2 * max(*bounds, design)))
    axes.plot(widths, np.maximum(bounds, 1e-300), "o-", color=BLUE, label=f"Upper {word}")
    own = max(model.sc_figure(bundle.channel), 1e-300)
    label = "This decoder" if model is bundle.model else "SC with this decoder's widths"
    axes.plot(schedule.internal_bits, own, "o", ms=13, mfc="none", color="black", label=label)
    axes.axhline(design, color=RED, ls="--", label="Budget" if is_budgeted else f"Design {word}")
    axes.set(
        xticks=widths,
        xlabel="Bits in an internal LLR",
        ylabel="Block error",
        title=stated.channel_text,
    )
    axes.legend()
    return figure
