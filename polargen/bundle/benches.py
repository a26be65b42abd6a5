"""A copy of the benches that runs without polargen: they and all they import, in one folder."""

import re
from pathlib import Path

from ..runtime.resources import BENCHES

# The first is copied as run.py.
ENTRIES = ("run.py", "bench_streams.py", "bench_link.py", "bench_list.py", "Makefile", "harness.v")
NR_ENTRIES = ("nr_run.py", "bench_nr.py", "Makefile", "harness.v")
_RELATIVE_IMPORT = re.compile(r"^( *)from (\.+)((?:\w+\.)*)(\w+) import", re.MULTILINE)


def bench_files(entries: tuple[str, ...] = ENTRIES) -> dict[str, str]:
    texts: dict[Path, str] = {}
    pending = [BENCHES / name for name in entries]
    while pending:
        path = pending.pop()
        texts[path] = path.read_text("utf-8")
        for _, dots, packages, module in _RELATIVE_IMPORT.findall(texts[path]):
            imported = path.parents[len(dots) - 1].joinpath(*packages.split("."), f"{module}.py")
            pending += [] if imported in texts else [imported]
    names = {path: "run.py" if path.name == entries[0] else path.name for path in texts}
    assert len(set(names.values())) == len(names), "the copy is one flat folder"
    return {names[path]: _RELATIVE_IMPORT.sub(r"\1from \4 import", texts[path]) for path in texts}
