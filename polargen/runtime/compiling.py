"""Explaining a wait for numba, but only when there is one."""

from collections.abc import Iterator
from contextlib import contextmanager

from numba.core.event import Event, Listener, install_listener

from .work import Progress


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
