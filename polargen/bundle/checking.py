"""`build --check`: comparing a folder with the files that its options give."""

import json
from pathlib import Path
from typing import NamedTuple

from ..errors import DesignError, InputError
from ..support.json_fields import json_text
from ..support.text_files import read_text
from ..version import __version__
from .manifest import MANIFEST, MAX_MANIFEST_BYTES, library_versions
from .writing import differences

# For each program or library, the version that was "built" with and the one that is "installed".
Versions = dict[str, dict[str, str]]


class Comparison(NamedTuple):
    folder: Path
    differences: dict[str, str]  # For each file that a build would change, the reason.
    versions: Versions


class OutOfDateError(DesignError):
    def __init__(self, message: str, comparison: Comparison | None = None) -> None:
        super().__init__(message)
        self.comparison = comparison


def require_current(folder: Path, files: dict[str, str]) -> Comparison:
    versions = _version_differences(folder)
    comparison = Comparison(folder, differences(folder, _as_built_with(files, versions)), versions)
    if comparison.differences:
        pins = " ".join(f"{name}=={version['built']}" for name, version in versions.items())
        advice = "build it without --check" + (f", or install {pins}" if pins else "")
        raise OutOfDateError(f"{folder} is not what these options generate; {advice}", comparison)
    return comparison


def _version_differences(folder: Path) -> Versions:
    """Of the versions that the bundle in `folder` records, those that are not installed."""
    try:
        manifest = json.loads(read_text(folder / MANIFEST, MAX_MANIFEST_BYTES))
        built = {"polargen": manifest["generator"].removeprefix("polargen ")}
        built |= manifest.get("built_with", {})
    except (InputError, ValueError, LookupError, TypeError, AttributeError, RecursionError):
        return {}  # The check lists a damaged manifest as a file that differs.
    return {
        name: {"built": str(built[name]), "installed": installed}
        for name, installed in {"polargen": __version__, **library_versions()}.items()
        if built.get(name, installed) != installed
    }


def _as_built_with(files: dict[str, str], versions: Versions) -> dict[str, str]:
    """With those libraries' versions in the manifest, since a version alone is no difference."""
    manifest = json.loads(files[MANIFEST])
    libraries = manifest["built_with"]
    libraries |= {name: versions[name]["built"] for name in libraries if name in versions}
    return {**files, MANIFEST: json_text(manifest)}
