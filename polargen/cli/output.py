"""What commands print: results on stdout, progress and warnings on stderr."""

import sys
import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import click

from ..support.columns import aligned
from ..support.json_fields import json_text
from ..support.progress import Progress, Reporter

_SECONDS_BETWEEN_LOG_LINES = 5


def print_json(value: dict[str, Any]) -> None:
    click.echo(json_text(value), nl=False)


def print_table(rows: Iterable[Sequence[str]]) -> None:
    for line in aligned(list(rows)):
        click.echo(line)


def print_result(title: str, rows: Iterable[Sequence[str]], notes: Iterable[str]) -> None:
    click.echo(title)
    print_table(rows)
    for line in notes:
        click.echo(line)


def note(message: str) -> None:
    click.echo(message, err=True)


def warn(message: str) -> None:
    click.echo(f"{click.style('warning:', fg='yellow')} {message}", err=True)


@contextmanager
def showing_progress() -> Iterator[Progress]:
    """A bar on a terminal; in a log, a line now and then."""
    if not sys.stderr.isatty():
        log = _LoggedProgress()
        try:
            yield log
        finally:
            log.finished.set()
        return
    from rich import progress as rich
    from rich.console import Console

    columns = rich.TextColumn("{task.description}", markup=False), rich.BarColumn()
    times = rich.TaskProgressColumn(), rich.TimeRemainingColumn()
    with rich.Progress(*columns, *times, console=Console(stderr=True), transient=True) as bar:

        def show(label: str, fraction: float | None) -> None:
            if not bar.tasks or bar.tasks[0].description != label:
                for task in bar.task_ids:
                    bar.remove_task(task)
                bar.add_task(label, total=None)
            if fraction is not None:
                bar.update(bar.task_ids[0], total=1, completed=fraction)

        yield show


TERMINAL = Reporter(note, warn, warn, showing_progress)


class _LoggedProgress:
    """Quiet for quick runs. A thread prints, since a slow step may not call again for long."""

    def __init__(self) -> None:
        self._line = ""
        self.finished = threading.Event()
        threading.Thread(target=self._print_changes, daemon=True).start()

    def __call__(self, label: str, fraction: float | None) -> None:
        self._line = label if fraction is None else f"{label}: {fraction:.0%}"

    def _print_changes(self) -> None:
        printed = ""
        while not self.finished.wait(_SECONDS_BETWEEN_LOG_LINES):
            if self._line != printed:
                note(printed := self._line)
