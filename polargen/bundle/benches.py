"""The cocotb benches, with the modules of polargen that let them run without it."""

from ..resources import PACKAGE, resource_folder

_BORROWED = ("decoding/model.py", "verify/simulators.py", "verify/verdict.py")


def bench_files() -> dict[str, str]:
    folder = resource_folder("sim")
    paths = [*folder.glob("*.py"), folder / "Makefile", folder / "harness.v"]
    paths += [PACKAGE / name for name in _BORROWED]
    return {path.name: path.read_text(encoding="utf-8") for path in paths}
