"""The decorator of every numba kernel."""

import os
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from numba import njit

from .caches import user_cache
from .resources import PACKAGE

# No kernel allocates, so reference counting is switched off: it dominated the small ones.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False}


def kernel(function: Callable[..., Any], **options: bool) -> Any:
    """Compiled on first use, and again in each run if there is nowhere to keep the result."""
    # For a user with no home, numba would trust a folder named ~ in the current one.
    if user_cache() or os.environ.get("NUMBA_CACHE_DIR") or os.access(PACKAGE, os.W_OK):
        with suppress(RuntimeError):
            return njit(function, cache=True, **_OPTIONS, **options)
    return njit(function, **_OPTIONS, **options)


def inlined_kernel(function: Callable[..., Any]) -> Any:
    """For a small one that takes a tuple of arrays, all of which each call would copy."""
    return kernel(function, forceinline=True)
