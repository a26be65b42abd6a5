"""Tables, plots and the HTML page. Matplotlib is slow to import, so this file does not."""

from pathlib import Path

from ..errors import InputError

FIGURE_SUFFIXES = (".png", ".svg", ".pdf")


def check_figure_path(path: Path) -> None:
    if path.suffix.lower() not in FIGURE_SUFFIXES:
        raise InputError(
            f"cannot tell the format of {path}; end it in {', '.join(FIGURE_SUFFIXES)}"
        )
