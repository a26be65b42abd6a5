"""The HTML page of NR cores."""

from ...bundle.reports import Reports
from ...report.page import blaming, embedded, render_page, stored_curves
from .curve import table_of
from .figures import curve_figure
from .manifest import NrBundle


def report_page(bundle: NrBundle) -> str:
    reports = Reports(bundle)
    curves = stored_curves(reports)
    with blaming(reports):
        figure = curves and embedded(curve_figure(bundle, curves))
        tables = list(map(table_of, curves))
        return render_page(bundle.manifest, reports, curves=curves, tables=tables, figure=figure)
