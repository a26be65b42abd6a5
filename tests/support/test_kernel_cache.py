"""numba's cache never serves code that the sources on disk would not give."""

import os
import shutil
import sys

import pytest

from tests.helpers import ROOT, run

MODULES = {
    "__init__.py": "",
    "limits.py": "STEP = 1\n",
    "unrelated.py": "OTHER = 1\n",
    "inner/__init__.py": "",
    "inner/callee.py": """
from .. import (
    limits,
)
from ..support.kernels import kernel
@kernel
def callee(x):
    return 1 * x + limits.STEP
""",
    "caller.py": """
from .inner.callee import callee
from .support.kernels import kernel
@kernel
def caller(x):
    return callee(x)
""",
}
CALL = "from toy.caller import caller; print(caller(10), len(caller.stats.cache_hits))"


@pytest.fixture
def toy(tmp_path):
    package = tmp_path / "toy"
    ignored = shutil.ignore_patterns("__pycache__")
    shutil.copytree(ROOT / "polargen/support", package / "support", ignore=ignored)
    (package / "inner").mkdir()
    for name, text in MODULES.items():
        (package / name).write_text(text)
    return package


def call(toy, before="", **settings):
    """The result, and whether it came from the cache."""
    environment = {name: value for name, value in os.environ.items() if "NUMBA" not in name}
    command = [sys.executable, "-B", "-c", before + CALL]
    return run(*command, cwd=toy.parent, env=environment | settings).stdout.strip()


def upgrade(path):
    """As an installer that keeps dates would."""
    before = path.stat()
    path.write_text(path.read_text().replace("1", "2"))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


@pytest.mark.long
@pytest.mark.parametrize(
    ("changed", "elsewhere", "due"),
    [
        ("inner/callee.py", False, "21 0"),
        ("limits.py", True, "12 0"),
        ("unrelated.py", False, "11 1"),
    ],
)
def test_a_kernel_is_compiled_anew_only_if_its_sources_change(toy, changed, elsewhere, due):
    settings = {"NUMBA_CACHE_DIR": str(toy.parent / "cache")} if elsewhere else {}
    assert call(toy, **settings) == "11 0"
    upgrade(toy / changed)
    assert call(toy, **settings) == due
    assert len(list(toy.parent.rglob("*.nb[ic]"))) == 4  # An index and the code, for two kernels.


def test_a_full_disk_does_not_stop_a_kernel(toy):
    full = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0)); "
    assert call(toy, full) == "11 0"
    assert not list(toy.rglob("*.nb[ic]*"))


UNCOVERED = """
import builtins, sys
from importlib import import_module
from pathlib import Path
from polargen.support.kernels import PACKAGE, sources_of

imported, plain_import = {}, builtins.__import__

def watched(name, scope=None, local=None, names=(), level=0):
    frame = sys._getframe(1)
    while frame.f_code.co_name != "<module>":
        frame = frame.f_back
    module = plain_import(name, scope, local, names, level)
    for each in (module, *(getattr(module, name, None) for name in names or ())):
        if isinstance(each, type(sys)) and each.__name__.startswith("polargen"):
            imported.setdefault(Path(frame.f_code.co_filename), set()).add(Path(each.__file__))
    return module

builtins.__import__ = watched
holders = [path for path in PACKAGE.rglob("*.py") if b"kernels import" in path.read_bytes()]
for path in holders:
    import_module(".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts))
    assert imported[path]
    sources = set(sources_of(path))
    for source in sources:
        assert imported.get(source, set()) <= sources, (source, imported[source] - sources)
print(len(holders))
"""


def test_the_digest_covers_every_import_that_runs_as_a_kernels_module_loads():
    assert int(run(sys.executable, "-c", UNCOVERED).stdout) > 15
