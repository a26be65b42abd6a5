"""The page of 5G NR cores."""

from ...bundle.reports import Reports
from ...bundle.stored import NrBundle
from ...channels import channel_from_json
from ...report.page import blaming, embedded, shared_results, stored_curves
from ...support.templates import render
from .contents import nr_context
from .figures import nr_curve_figure


def nr_report_page(bundle: NrBundle) -> str:
    reports = Reports(bundle)
    curves = stored_curves(reports)
    with blaming(reports):
        return render(
            "nr/report.html",
            **nr_context(bundle.manifest),
            **shared_results(reports),
            channel_of=channel_from_json,
            curves=curves,
            figure=curves and embedded(nr_curve_figure(bundle, curves)),
        )
