"""Results kept in a bundle's reports/, each marked with the build that it came from.

A run is worth its result even if the bundle is read-only or full, so that is only a warning.
"""

import json
import shutil
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..support.json_fields import json_text
from ..support.text_files import replacing
from .stored import Bundle
from .writing import require_whole


class Reports:
    """Make it before a run, so that results belong to the files as they then were."""

    def __init__(self, bundle: Bundle) -> None:
        require_whole(bundle.folder)
        self.folder, self._builds = bundle.folder / "reports", bundle.digests()
        self.build, self._warn = self._builds[0], bundle.warn
        self._warned_of: set[str] = set()

    def save(self, name: str, result: dict[str, Any]) -> None:
        self.keep_text(f"{name}.json", json_text({"build": self.build, **result}))

    def load(self, name: str) -> dict[str, Any] | None:
        """None if there is no such result for this very build."""
        try:
            result = json.loads((self.folder / f"{name}.json").read_bytes())
        except (OSError, ValueError):
            return None
        return result if isinstance(result, dict) and result.get("build") in self._builds else None

    def remove(self, name: str) -> None:
        with suppress(OSError):
            (self.folder / f"{name}.json").unlink()

    def keep_text(self, name: str, text: str) -> str | None:
        """Returns its path, or None if it could not be stored."""
        return self._keep(name, lambda scratch: scratch.write_bytes(text.encode()))

    def keep_file(self, source: Path) -> str | None:
        return self._keep(source.name, lambda scratch: shutil.move(source, scratch))

    def _keep(self, name: str, write: Callable[[Path], object]) -> str | None:
        try:
            with replacing(self.folder / name) as scratch:
                write(scratch)
        except InputError as error:
            if name not in self._warned_of:
                self._warned_of.add(name)
                self._warn(f"{name} was not stored ({error})")
            return None
        return str(self.folder / name)
