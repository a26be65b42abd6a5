"""Finding the package's data files, in a checkout and when installed."""

from pathlib import Path

PACKAGE = Path(__file__).resolve().parent.parent
BENCHES = PACKAGE / "benches"


def template_folder() -> Path:
    installed = PACKAGE / "_data" / "templates"
    return installed if installed.is_dir() else PACKAGE.parent / "templates"
