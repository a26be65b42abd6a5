"""The decorator of every numba kernel.

A compiled kernel contains the kernels that it calls and the constants that it reads, but numba
checks only the kernel's own file. So its name in the cache ends with a digest of all its sources.
"""

import hashlib
import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numba import njit
from numba.core.event import Event, Listener, install_listener

from .caches import user_cache
from .progress import Progress
from .resources import PACKAGE

# No kernel allocates, so reference counting is switched off: it dominated the small ones.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False}
_IMPORT = re.compile(r"\nfrom (\.+)([\w.]*) import (\([^)]*|.*)")  # At a module's top level.


def kernel(function: Callable[..., Any], **options: bool) -> Any:
    """Compiled on first use, and again in each run if there is nowhere to keep the result."""
    # For a user with no home, numba would trust a folder named ~ in the current one.
    if user_cache() or os.environ.get("NUMBA_CACHE_DIR") or os.access(PACKAGE, os.W_OK):
        with suppress(RuntimeError, OSError):
            return _cached(function, _OPTIONS | options)
    return njit(function, **_OPTIONS, **options)


def inlined_kernel(function: Callable[..., Any]) -> Any:
    """For a small one that takes a tuple of arrays, all of which each call would copy."""
    return kernel(function, forceinline=True)


def _cached(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    source = Path(function.__code__.co_filename)
    digest = _digest(source)
    function.__qualname__ += f"_{digest}"
    compiled = njit(function, cache=True, **options)
    if store := getattr(compiled, "_cache", None):  # There is none under NUMBA_DISABLE_JIT.
        save = store.save_overload

        def save_overload(*entry: object) -> None:
            with suppress(OSError):  # A full disk only costs the next run a compilation.
                for path in Path(store.cache_path).glob(f"{source.stem}.*.nb[ic]"):
                    if digest not in path.name:
                        path.unlink(missing_ok=True)
                save(*entry)

        store.save_overload = save_overload
    return compiled


def sources_of(module: Path) -> list[Path]:
    """This file and all that it imports from the package, however indirectly."""
    sources = [module]
    for path in sources:
        sources += [each for each in _read(path)[1] if each not in sources]
    return sources


@cache
def _digest(module: Path) -> str:
    contents = [np.__version__.encode(), *(_read(path)[0] for path in sources_of(module))]
    return hashlib.sha256(b"\0".join(contents)).hexdigest()[:16]


@cache
def _read(source: Path) -> tuple[bytes, list[Path]]:
    """Its content, and the files that it imports. Parsing it in full would slow every start."""
    content, stems = source.read_bytes(), []
    for dots, module, names in _IMPORT.findall(content.decode()):
        stem = os.path.join(source.parents[len(dots) - 1], *module.split("."))
        stems.append(stem)
        if os.path.isdir(stem):
            stems += [os.path.join(stem, name) for name in re.findall(r"\w+", names)]
    files = (stem + ending for stem in stems for ending in (".py", "/__init__.py"))
    return content, [Path(file) for file in dict.fromkeys(files) if os.path.isfile(file)]


@contextmanager
def step_that_may_compile(progress: Progress, label: str) -> Iterator[None]:
    class Announcer(Listener):
        def on_start(self, event: Event) -> None:
            progress(f"{label} (compiling it first)", None)

        def on_end(self, event: Event) -> None:
            pass

    progress(label, None)
    with install_listener("numba:compile", Announcer()):
        yield
