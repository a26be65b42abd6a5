"""The HTML page of several codes."""

from matplotlib.figure import Figure

from ...bundle.reports import Reports
from ...measure.conditional.scope import caveat
from ...report.lines import lines_figure
from ...report.page import blaming, embedded, render_page, stored_curves
from ...support.json_fields import Fields
from .curve import table_of
from .manifest import MulticodeBundle, MulticodeManifest
from .tables import simulation_table


def report_page(bundle: MulticodeBundle) -> str:
    manifest, reports = bundle.manifest, Reports(bundle)
    curves, run = stored_curves(reports), reports.load("sim")
    with blaming(reports):
        context = {
            "curves": curves,
            "tables": [table_of(manifest, curve) for curve in curves],
            "figure": curves and embedded(curve_figure(manifest, curves)),
            "caveat": caveat(manifest.model[0]),
            "simulation_table": run and simulation_table(manifest, run),
        }
        return render_page(manifest, reports, **context)


def curve_figure(manifest: MulticodeManifest, curves: list[Fields]) -> Figure:
    title = f"{manifest.name}: measured, with 95% intervals. Dotted lines are proven upper bounds"
    return lines_figure(title, curves, lambda point: f"Code {point['code']}")
