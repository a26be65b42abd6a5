"""Telling the user of results that a bundle could not take."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from .output import warn


@contextmanager
def warning_if_not_stored() -> Iterator[list[str]]:
    """Yields the warnings so far."""
    from ..bundle.reports import NOT_STORED

    warnings: list[str] = []

    def show(record: logging.LogRecord) -> bool:
        warnings.append(record.getMessage())
        warn(warnings[-1])
        return False

    NOT_STORED.addFilter(show)
    try:
        yield warnings
    finally:
        NOT_STORED.removeFilter(show)
