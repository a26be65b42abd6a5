"""Results kept in a bundle's reports/, each marked with the build that it came from."""

import json
import shutil
from pathlib import Path
from typing import Any

from ..files.json_text import json_text
from ..files.text import replacing, write_text
from .stored import Stored
from .writing import require_whole


class Reports:
    """Make it before a run, so that results belong to the files as they then were."""

    def __init__(self, bundle: Stored) -> None:
        require_whole(bundle.folder)
        self.folder, self._builds = bundle.folder / "reports", bundle.digests()
        self.build = self._builds[0]

    def save(self, name: str, result: dict[str, Any]) -> None:
        write_text(self.folder / f"{name}.json", json_text({"build": self.build, **result}))

    def load(self, name: str) -> dict[str, Any] | None:
        """None if there is no such result for this very build."""
        try:
            result = json.loads((self.folder / f"{name}.json").read_bytes())
        except (OSError, ValueError):
            return None
        return result if isinstance(result, dict) and result.get("build") in self._builds else None

    def remove(self, name: str) -> None:
        (self.folder / f"{name}.json").unlink(missing_ok=True)

    def keep_text(self, name: str, text: str) -> Path:
        write_text(self.folder / name, text)
        return self.folder / name

    def keep_file(self, source: Path) -> Path:
        with replacing(self.folder / source.name) as scratch:
            shutil.move(source, scratch)
        return self.folder / source.name
