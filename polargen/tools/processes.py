"""Running an outside tool so that nothing of it outlives us."""

import os
import signal
import subprocess
import threading
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

KILLED = -9  # As a POSIX system reports SIGKILL.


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
    with subprocess.Popen(
        command,
        cwd=folder,
        env=environment,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
        start_new_session=True,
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
        except BaseException:
            kill()
            raise
        finally:
            watchdog.cancel()
    return KILLED if killed.is_set() and process.returncode else process.returncode, "".join(lines)


def _kill_with_children(process: subprocess.Popen[str]) -> None:
    with suppress(OSError):
        if hasattr(os, "killpg"):
            os.killpg(process.pid, signal.SIGKILL)
        else:
            subprocess.run(["taskkill", "/F", "/T", "/PID", str(process.pid)], capture_output=True)
    process.terminate()
