"""A copy of the benches that runs without polargen: they and all they import, in one folder."""

import re
from pathlib import Path

from ..support.resources import BENCHES, PACKAGE

# The first is copied as run.py.
ENTRIES = ("run.py", "bench_streams.py", "bench_link.py", "bench_list.py", "Makefile", "harness.v")
NR_ENTRIES = ("nr_run.py", "bench_nr.py", "Makefile", "harness.v")
_IMPORT = re.compile(r"^( *)from (polargen\.|\.*)((?:\w+\.)*)(\w+) import", re.MULTILINE)


def bench_files(entries: tuple[str, ...] = ENTRIES) -> dict[str, str]:
    texts: dict[Path, str] = {}
    pending = [BENCHES / name for name in entries]
    while pending:
        path = pending.pop()
        texts[path] = path.read_text("utf-8")
        for _, start, packages, module in _IMPORT.findall(texts[path]):
            root = {"": BENCHES, "polargen.": PACKAGE}.get(start) or path.parents[len(start) - 1]
            imported = root.joinpath(*packages.split("."), f"{module}.py")
            pending += [imported] if imported not in texts and imported.exists() else []
    names = {path: "run.py" if path.name == entries[0] else path.name for path in texts}
    assert len(set(names.values())) == len(names), "the copy is one flat folder"
    return {names[path]: _IMPORT.sub(_flattened, texts[path]) for path in texts}


def _flattened(found: re.Match[str]) -> str:
    return f"{found[1]}from {found[4]} import" if found[2] else found[0]
