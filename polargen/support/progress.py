"""How a long computation tells its caller what it is doing."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import NamedTuple

# Called with what is being done, and the fraction of it that is finished (None if unknown).
Progress = Callable[[str, float | None], None]


class Reporter(NamedTuple):
    """Where a build's remarks go: to the terminal, or to a Python caller."""

    note: Callable[[str], None]
    warn: Callable[[str], None]
    forewarn: Callable[[str], None]  # Of a long wait, so it must not be held back until the end.
    showing_progress: Callable[[], AbstractContextManager[Progress]]
