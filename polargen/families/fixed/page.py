"""The HTML page of a fixed code."""

from dataclasses import replace
from typing import Any

from ...bundle.reports import Reports
from ...channels import Channel, channel_from_json
from ...measure.conditional.scope import caveat
from ...measure.counting import StoppingRule, frames_in
from ...measure.workers import local_workers
from ...report.page import blaming, embedded, render_page, stored_curves
from ...report.polarisation import polarisation_figure
from ...report.timing import timing_diagram
from ...support.kernels import step_that_may_compile
from ...support.progress import Progress
from .curve import channels_all_the_way_down, passing_curve, table_of
from .figures import curve_figure, width_figure
from .ideal_bounds import assess
from .manifest import FixedBundle

# A point that is measured for the page stops at 500 errors, or 20 for a list, or at these limits.
_ERRORS, _BITS, _FRAMES = (500, 20), 1 << 26, 1 << 16
_FEWEST_POINTS, _FAR_DOWN = 5, 1e-10


def report_page(bundle: FixedBundle, progress: Progress) -> str:
    manifest, reports = bundle.manifest, Reports(bundle)
    curves = stored_curves(reports)
    progress("Drawing the polarisation", None)
    design = assess(manifest, bundle.channel)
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
    if manifest.bounds and not is_covered:
        with step_that_may_compile(progress, "Measuring down to 1e-15"):
            passing = [_measured_now(bundle)]
    progress("Continuing the bounds down to 1e-15", None)
    with blaming(reports):
        curves = [*map(_judged_again, curves), *passing]
        figures["curve"] = curve_figure(bundle, curves)
        context = {
            "channel_of": lambda fields: channel_from_json(fields).describe(manifest.code.rate),
            "figures": {name: embedded(figure) for name, figure in figures.items()},
            "diagrams": {
                role: timing_diagram(core, core.latency_cycles, *manifest.items(role))
                for role, core in manifest.cores.items()
            },
            "curves": curves,
            "tables": [table_of(bundle, curve) for curve in curves],
            "passing": passing,
            "caveat": caveat(bundle.model),
            "conditional_sim": reports.load("sim-conditional"),
        }
        return render_page(manifest, reports, **context)


def _goes_far_down(curve: dict[str, Any], channel: Channel) -> bool:
    """Whether it reaches as low an error rate as the conditional method's default range does."""
    points = [point for point in curve["points"] if point["channel"]["family"] == channel.family]
    is_range = curve["method"] == "conditional" and len(points) >= _FEWEST_POINTS
    return is_range and min(point["weight"] for point in points) < _FAR_DOWN


def _measured_now(bundle: FixedBundle) -> dict[str, Any]:
    model = bundle.model
    rule = StoppingRule(_ERRORS[model.is_measured], min(frames_in(_BITS, model.code), _FRAMES))
    with local_workers(None) as workers:
        return passing_curve(bundle, channels_all_the_way_down(bundle.manifest), rule, workers)


def _judged_again(curve: dict[str, Any]) -> dict[str, Any]:
    """Stored intervals of long runs may have come from SciPy's faulty inverse."""
    rule = StoppingRule(curve["errors"], curve["max_frames"])
    points = list(map(rule.judged, curve["points"]))
    return curve | {"points": points, "consistent": all(point["consistent"] for point in points)}
