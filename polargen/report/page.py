"""Putting the page together."""

import base64
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from jinja2 import UndefinedError
from matplotlib.figure import Figure

from .. import limits
from ..bundle.reports import Reports
from ..bundle.stored import Bundle
from ..channels import Channel, channel_from_json
from ..errors import InputError
from ..families.fixed.contents import template_context
from ..families.fixed.curve import channels_all_the_way_down
from ..families.fixed.figures import curve_figure, width_figure
from ..families.fixed.ideal_bounds import assess
from ..measure.conditional.scope import caveat
from ..measure.counting import StoppingRule, frames_in
from ..measure.sweep import curve_name, passing_curve
from ..measure.workers import local_workers
from ..support.kernels import step_that_may_compile
from ..support.progress import Progress
from ..support.templates import render
from ..version import __version__
from .polarisation import polarisation_figure
from .style import figure_bytes
from .timing import timing_diagram

# For a point that is measured for the page, of SC and of a list: a second or two at most.
_ERRORS, _BITS, _FRAMES = (500, 20), 1 << 26, 1 << 16
_FEWEST_POINTS, _FAR_DOWN = 5, 1e-10


def report_page(bundle: Bundle, progress: Progress) -> str:
    manifest, reports = bundle.manifest, Reports(bundle)
    curves = stored_curves(reports)
    progress("Drawing the polarisation", None)
    design = assess(bundle, bundle.channel)
    figures = {
        "polarisation": polarisation_figure(
            replace(design, budget=manifest.design.budget),
            shows_budget=not manifest.budgets_decoder,
        ),
        "widths": width_figure(bundle),
    }
    with blaming(reports):
        is_covered = any(_goes_far_down(curve, bundle.channel) for curve in curves)
    passing = []
    if bundle.model.is_bounded and not is_covered:
        with step_that_may_compile(progress, "Measuring down to 1e-15"):
            passing = [_measured_now(bundle)]
    progress("Continuing the bounds down to 1e-15", None)
    with blaming(reports):
        curves = [*map(_judged_again, curves), *passing]
        figures["curve"] = curve_figure(bundle, curves)
        context = {
            **template_context(manifest),
            "channel_of": lambda fields: channel_from_json(fields).describe(manifest.code.rate),
            "figures": {name: embedded(figure) for name, figure in figures.items()},
            "diagrams": {
                role: timing_diagram(core, *manifest.items(role))
                for role, core in manifest.cores.items()
            },
            "curves": curves,
            "passing": passing,
            "caveat": caveat(bundle.model),
            "conditional_sim": reports.load("sim-conditional"),
            **shared_results(reports),
        }
        return render("report.html", **context)


def stored_curves(reports: Reports) -> list[dict[str, Any]]:
    names = (curve_name(engine, method) for method in limits.METHODS for engine in limits.ENGINES)
    return [{"method": "plain"} | curve for name in names if (curve := reports.load(name))]


def _goes_far_down(curve: dict[str, Any], channel: Channel) -> bool:
    """As the conditional method's default range does."""
    points = [point for point in curve["points"] if point["channel"]["family"] == channel.family]
    is_range = curve["method"] == "conditional" and len(points) >= _FEWEST_POINTS
    return is_range and min(point["weight"] for point in points) < _FAR_DOWN


def _measured_now(bundle: Bundle) -> dict[str, Any]:
    model = bundle.model
    rule = StoppingRule(_ERRORS[model.list_size > 1], min(frames_in(_BITS, model.code), _FRAMES))
    with local_workers(None) as workers:
        return passing_curve(bundle, channels_all_the_way_down(bundle), rule, workers)


def shared_results(reports: Reports) -> dict[str, Any]:
    synths = [run for device in limits.DEVICES if (run := reports.load(f"synth-{device}"))]
    return {
        "sim": reports.load("sim"),
        "synths": synths,
        "version": __version__,
        "build": reports.build,
    }


@contextmanager
def blaming(reports: Reports) -> Iterator[None]:
    try:
        yield
    except (KeyError, TypeError, ValueError, UndefinedError) as error:
        raise InputError(
            f"a result in {reports.folder} is damaged ({error}); delete it, or measure again"
        ) from None


def _judged_again(curve: dict[str, Any]) -> dict[str, Any]:
    """Stored intervals of long runs may have come from SciPy's faulty inverse."""
    rule = StoppingRule(curve["errors"], curve["max_frames"])
    points = list(map(rule.judged, curve["points"]))
    return curve | {"points": points, "consistent": all(point["consistent"] for point in points)}


def embedded(figure: Figure) -> str:
    return "data:image/svg+xml;base64," + base64.b64encode(figure_bytes(figure, ".svg")).decode()
