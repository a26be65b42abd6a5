"""Opening a bundle that is on disk."""

import hashlib
import json
import os
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

from ..errors import InputError
from ..limits import NEWEST_FORMAT
from ..support.json_fields import Fields, typed
from ..support.text_files import read_text
from .manifest import MANIFEST, MAX_MANIFEST_BYTES, Manifest


@dataclass(frozen=True)
class Bundle:
    """A folder that `polargen build` wrote."""

    folder: Path
    manifest: Manifest
    _as_stored: Fields = field(repr=False)
    warn: Callable[[str], None] = warnings.warn  # Is told of results that the folder cannot take.

    @property
    def name(self) -> str:
        return self.manifest.name

    def read_rtl(self) -> list[bytes]:
        """The Verilog as it is on disk, in compile order."""
        try:
            return [(self.folder / path).read_bytes() for path in self.manifest.rtl]
        except OSError as error:
            raise InputError(
                f"cannot read {error.filename}: {error.strerror}; run `polargen build` again"
            ) from None

    def digests(self) -> list[str]:
        """Any of these marks a stored result as this build's. New results carry the first."""
        # The libraries' versions matter only through the Verilog.
        facts = {key: value for key, value in self._as_stored.items() if key != "built_with"}
        on_disk = self.read_rtl()
        return [
            hashlib.sha256(
                b"\0".join([json.dumps(each, sort_keys=True).encode(), *rtl])
            ).hexdigest()
            for each in self._descriptions(facts)
            for rtl in (map(with_lf, on_disk), on_disk)
        ]

    def _descriptions(self, facts: Fields) -> list[Fields]:
        """The manifest, and any form that an earlier release gave to the same build."""
        return [facts]


Opened = TypeVar("Opened", bound=Bundle)


def read_bundle(folder: Path, read: Callable[[Path, Fields], Opened]) -> Opened:
    """`read` takes the folder and its manifest's JSON. Its faults are blamed on that file."""
    folder = folder.parent if folder.name == MANIFEST else folder
    path = folder / MANIFEST
    if not os.path.lexists(path):
        raise InputError(f"there is no {path}; give the folder that `polargen build` wrote")
    text = read_text(path, MAX_MANIFEST_BYTES)
    try:
        stored = json.loads(text)
        if (version := typed(stored, "format", int)) <= NEWEST_FORMAT:
            return read(folder, stored)
    except KeyError as error:
        problem = f"it has no field {error}"
    except (TypeError, ValueError, ArithmeticError, RecursionError) as error:
        problem = str(error)
    else:
        raise InputError(f"{path} has format {version}; upgrade polargen to read it")
    raise InputError(f"{path} is damaged ({problem}); run `polargen build` again")


def with_lf(content: bytes) -> bytes:
    """Git may check a bundle out with CRLF, which is no edit."""
    return content.replace(b"\r\n", b"\n")
