"""The cocotb benches, with the modules of polargen that let them run without it."""

import re

from ..resources import PACKAGE, resource_folder

_BORROWED = (
    "blame.py",
    "errors.py",
    "scratch.py",
    "decoding/model.py",
    "verify/compilers.py",
    "verify/simulators.py",
    "verify/verdict.py",
)
# In a bundle they all lie in one folder, and in no package.
_RELATIVE_IMPORT = re.compile(r"^from \.+", re.MULTILINE)


def bench_files() -> dict[str, str]:
    folder = resource_folder("sim")
    paths = [*folder.glob("*.py"), folder / "Makefile", folder / "harness.v"]
    paths += [PACKAGE / name for name in _BORROWED]
    return {path.name: _RELATIVE_IMPORT.sub("from ", path.read_text("utf-8")) for path in paths}
