"""What there is to work with: the machine's cores, and the package's data files."""

import os
from pathlib import Path

PACKAGE = Path(__file__).resolve().parent.parent
# A wheel holds these two folders inside the package. A checkout has them beside it.
_DATA = PACKAGE / "_data" if (PACKAGE / "_data").is_dir() else PACKAGE.parent
BENCHES, TEMPLATES = _DATA / "sim", _DATA / "templates"


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
