"""What long computations share."""

from collections.abc import Callable

# Called with what is being done, and the fraction of it that is finished (None if unknown).
Progress = Callable[[str, float | None], None]
