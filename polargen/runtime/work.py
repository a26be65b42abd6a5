"""What long computations share."""

import os
from collections.abc import Callable

# Called with what is being done, and the fraction of it that is finished (None if unknown).
Progress = Callable[[str, float | None], None]


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
