"""Running an outside tool so that nothing of it outlives us. Bundles carry a copy."""

import os
import re
import signal
import subprocess
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

KILLED = -9  # As a POSIX system reports SIGKILL.
# This shell reads a process or group's number from us. However we die, its input then ends, and
# it kills that process or group.
_GUARD = ("/bin/sh", "-c", 'read target && { read never; kill -s KILL -- "$target"; }')


@contextmanager
def guarded(
    command: Sequence[str | Path], *, has_children: bool = False, **options: Any
) -> Iterator[subprocess.Popen[Any]]:
    """A process that the block must wait for. It is killed if the block fails, or if we are killed.

    One that `has_children` gets a process group to hold them, and so does not hear Ctrl-C.
    """
    with ExitStack() as stack:
        guard = None
        if os.path.exists(_GUARD[0]):
            pipes: dict[str, Any] = dict.fromkeys(("stdout", "stderr"), subprocess.DEVNULL)
            guard = subprocess.Popen(
                _GUARD, 0, stdin=subprocess.PIPE, start_new_session=True, **pipes
            )
            stack.enter_context(guard)
            stack.callback(guard.terminate)
        process = subprocess.Popen(command, start_new_session=has_children, **options)
        stack.enter_context(process)
        stack.callback(_kill_with_children if has_children else subprocess.Popen.kill, process)
        if guard and guard.stdin:
            guard.stdin.write(b"%d\n" % (-process.pid if has_children else process.pid))
        yield process


def run_filter(
    command: Sequence[str | Path], sent: bytes, **options: Any
) -> subprocess.CompletedProcess[bytes]:
    """For a program that starts no others, and turns its input into its output."""
    pipes: dict[str, Any] = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with guarded(command, **pipes, **options) as process:
        output, errors = process.communicate(sent)
    return subprocess.CompletedProcess(command, process.returncode, output, errors)


def run_tool(
    command: Sequence[str | Path],
    folder: Path,
    *,
    environment: Mapping[str, str] | None = None,
    on_line: Callable[[str], float | None] | None = None,
) -> tuple[int, str]:
    """Its exit status, and all that it printed.

    If `on_line` returns a number, the tool is `KILLED` unless it prints again in so many seconds.
    """
    lines, killed = [], threading.Event()
    with guarded(
        command,
        has_children=True,
        cwd=folder,
        env=environment,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
    ) as process:

        def kill() -> None:
            killed.set()
            _kill_with_children(process)

        assert process.stdout is not None
        watchdog = threading.Timer(0, kill)
        try:
            for line in process.stdout:
                watchdog.cancel()
                lines.append(line)
                if on_line and (patience := on_line(line)):
                    watchdog = threading.Timer(patience, kill)
                    watchdog.start()
            process.wait()
        finally:
            watchdog.cancel()
    return KILLED if killed.is_set() and process.returncode else process.returncode, "".join(lines)


def _kill_with_children(process: subprocess.Popen[str]) -> None:
    with suppress(OSError):
        if hasattr(os, "killpg"):
            os.killpg(process.pid, signal.SIGKILL)
        elif process.poll() is None:
            subprocess.run(["taskkill", "/F", "/T", "/PID", str(process.pid)], capture_output=True)
    process.terminate()


class ProbeAnswer(NamedTuple):
    status: int | None  # None if it could not be started.
    text: str

    @property
    def version(self) -> str | None:
        found = re.search(r"\d+(\.\d+)+", self.text)
        return found[0] if found else None

    @property
    def release(self) -> tuple[int, int]:
        """(0, 0) unless it ran and named one."""
        major, minor, *_ = ((self.status == 0 and self.version) or "0.0").split(".")
        return int(major), int(minor)


def probe(
    program: str, flag: str = "--version", environment: Mapping[str, str] | None = None
) -> ProbeAnswer:
    """Ask a program for its version."""
    try:
        run = subprocess.run(
            [program, flag], env=environment, capture_output=True, text=True, errors="replace"
        )
    except OSError:
        return ProbeAnswer(None, "")
    return ProbeAnswer(run.returncode, run.stdout + run.stderr)
