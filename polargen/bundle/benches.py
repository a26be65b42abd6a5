"""A copy of sim/ that runs without polargen: one family's benches, and all that they import."""

import json
import re
from pathlib import Path

from ..support.resources import BENCHES, PACKAGE
from ..support.templates import render
from .framing import columns, row_bytes
from .manifest import Manifest

_SHARED = ("README.md", "Makefile", "main.cpp", "run.py")
_IMPORT = re.compile(r"^( *)from (polargen\.|\.*)((?:\w+\.)*)(\w+) import", re.MULTILINE)


def bench_files(manifest: Manifest) -> dict[str, str]:
    """By path within sim/. The library's modules go at its top, and imports of them are mended."""
    family = BENCHES / manifest.kind
    pending = [*(BENCHES / name for name in _SHARED), *sorted(family.glob("*.py"))]
    texts: dict[Path, str] = {}
    while pending:
        path = pending.pop()
        texts[path] = path.read_text("utf-8")
        for _, start, packages, module in _IMPORT.findall(texts[path]):
            root = {"": BENCHES, "polargen.": PACKAGE}.get(start) or path.parents[len(start) - 1]
            imported = root.joinpath(*packages.split("."), f"{module}.py")
            pending += [imported] if imported not in texts and imported.exists() else []
    files = {_place_of(path): _IMPORT.sub(_flattened, text) for path, text in texts.items()}
    assert len(files) == len(texts), "two of the modules have the same name"
    return files | harness_files(manifest)


def harness_files(manifest: Manifest) -> dict[str, str]:
    """The part of sim/ that depends on the cores' ports."""
    interfaces = {role: core.interface for role, core in manifest.modules.items()}
    names = {"cores": manifest.modules, "columns": columns, "row_bytes": row_bytes}
    harness = render("harness.v", manifest.kind, names)
    return {"harness.v": harness, "ports.json": json.dumps(interfaces) + "\n"}


def _place_of(path: Path) -> str:
    return path.relative_to(BENCHES).as_posix() if path.is_relative_to(BENCHES) else path.name


def _flattened(found: re.Match[str]) -> str:
    return f"{found[1]}from {found[4]} import" if found[2] else found[0]
