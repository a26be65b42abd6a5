"""Asking a program for its version. Every bundle's benches carry a copy."""

import re
import subprocess
from collections.abc import Mapping
from typing import NamedTuple


class Answer(NamedTuple):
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
) -> Answer:
    try:
        run = subprocess.run(
            [program, flag], env=environment, capture_output=True, text=True, errors="replace"
        )
    except OSError:
        return Answer(None, "")
    return Answer(run.returncode, run.stdout + run.stderr)
