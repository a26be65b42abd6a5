"""What the HTML pages of all families share."""

import base64
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from jinja2 import UndefinedError
from matplotlib.figure import Figure

from .. import limits
from ..bundle.manifest import Manifest
from ..bundle.reports import Reports
from ..errors import InputError
from ..measure.sweep import curve_name
from ..support.templates import render
from ..version import __version__
from .style import figure_bytes
from .tables import BROKEN


def stored_curves(reports: Reports) -> list[dict[str, Any]]:
    names = (curve_name(engine, method) for method in limits.METHODS for engine in limits.ENGINES)
    return [{"method": "plain"} | curve for name in names if (curve := reports.load(name))]


def render_page(manifest: Manifest, reports: Reports, **names: Any) -> str:
    """`names` are for the family's own template."""
    synths = [run for device in limits.DEVICES if (run := reports.load(f"synth-{device}"))]
    names |= {"sim": reports.load("sim"), "synths": synths, "broken": BROKEN}
    names |= {"version": __version__, "build": reports.build}
    return render("report.html", manifest.kind, manifest.template_names() | names)


@contextmanager
def blaming(reports: Reports) -> Iterator[None]:
    """Takes any fault in using the stored results for damage to them."""
    try:
        yield
    except (KeyError, TypeError, ValueError, UndefinedError) as error:
        raise InputError(
            f"a result in {reports.folder} is damaged ({error}); delete it, or measure again"
        ) from None


def embedded(figure: Figure) -> str:
    return "data:image/svg+xml;base64," + base64.b64encode(figure_bytes(figure, ".svg")).decode()
