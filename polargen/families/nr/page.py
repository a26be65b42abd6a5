"""The HTML page of NR cores."""

from matplotlib.figure import Figure

from ...bundle.reports import Reports
from ...report.lines import lines_figure
from ...report.page import blaming, embedded, render_page, stored_curves
from ...support.json_fields import Fields
from .curve import table_of
from .manifest import NrBundle


def report_page(bundle: NrBundle) -> str:
    reports = Reports(bundle)
    curves = stored_curves(reports)
    with blaming(reports):
        figure = curves and embedded(curve_figure(bundle, curves))
        tables = list(map(table_of, curves))
        return render_page(bundle.manifest, reports, curves=curves, tables=tables, figure=figure)


def curve_figure(bundle: NrBundle, curves: list[Fields]) -> Figure:
    title = f"5G NR, list {bundle.model.list_size}: measured, with 95% intervals"
    return lines_figure(title, curves, lambda point: point["size"], "Es/N0 for each bit (dB)")
