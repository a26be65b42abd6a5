"""Running an outside tool so that nothing of it outlives us."""

import os
import signal
import subprocess
import threading
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

KILLED = -signal.SIGKILL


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
    lines = []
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
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)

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
    return process.returncode, "".join(lines)


def first_error(log: str) -> str:
    lines = [line.strip() for line in log.splitlines() if line.strip()] or ["no message"]
    return next((line for line in lines if "error" in line.lower()), lines[-1])
