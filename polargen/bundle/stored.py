"""Opening a bundle that is on disk."""

import hashlib
import json
import os
from dataclasses import dataclass, field
from pathlib import Path

from ..channels import Channel
from ..decoding.interface import DecoderModel
from ..errors import InputError
from ..files.fields import Fields, typed
from ..files.text import read_text
from .manifest import FORMAT, MANIFEST, MAX_MANIFEST_BYTES, Manifest

_CHAIN_FIELDS = {"length", "rate_matching", "crc"}


@dataclass(frozen=True)
class Bundle:
    """A folder that `polargen build` wrote."""

    folder: Path
    manifest: Manifest
    _as_stored: Fields = field(repr=False)

    @classmethod
    def open(cls, folder: Path) -> "Bundle":
        folder = folder.parent if folder.name == MANIFEST else folder
        path = folder / MANIFEST
        if not os.path.lexists(path):
            raise InputError(f"there is no {path}; give the folder that `polargen build` wrote")
        text = read_text(path, MAX_MANIFEST_BYTES)
        try:
            stored = json.loads(text)
            version = typed(stored, "format", int)
            if version <= FORMAT:
                return cls(folder, Manifest.from_json(stored), stored)
        except KeyError as error:
            problem = f"it has no field {error}"
        except (TypeError, ValueError, ArithmeticError, RecursionError) as error:
            problem = str(error)
        else:
            raise InputError(f"{path} has format {version}; upgrade polargen to read it")
        raise InputError(f"{path} is damaged ({problem}); run `polargen build` again")

    @property
    def name(self) -> str:
        return self.manifest.name

    @property
    def model(self) -> DecoderModel:
        return self.manifest.model

    @property
    def channel(self) -> Channel:
        return self.manifest.design.channel

    def read_rtl(self) -> list[bytes]:
        """The Verilog as it is on disk, in compile order."""
        try:
            return [(self.folder / path).read_bytes() for path in self.manifest.rtl]
        except OSError as error:
            raise InputError(
                f"cannot read {error.filename}: {error.strerror}; run `polargen build` again"
            ) from None

    def digests(self) -> list[str]:
        """Tell this build's results from another's. New results carry the first."""
        # The libraries' versions matter only through the Verilog.
        facts = {key: value for key, value in self._as_stored.items() if key != "built_with"}
        # A rebuild of an older bundle adds these fields, and changes nothing.
        descriptions = [facts]
        if facts["decoder"].get("list") == 1:
            decoder = {key: value for key, value in facts["decoder"].items() if key != "list"}
            descriptions.append(facts := facts | {"decoder": decoder})
        if facts["format"] == 1:
            descriptions.append({key: facts[key] for key in facts.keys() - _CHAIN_FIELDS})
        on_disk = self.read_rtl()
        return [
            hashlib.sha256(
                b"\0".join([json.dumps(each, sort_keys=True).encode(), *rtl])
            ).hexdigest()
            for each in descriptions
            for rtl in (map(with_lf, on_disk), on_disk)
        ]


def load_decoder(folder: str | os.PathLike[str]) -> DecoderModel:
    """The bit-exact model of a bundle's decoder. Its `code` is the model of the encoder."""
    return Bundle.open(Path(folder)).model


def with_lf(content: bytes) -> bytes:
    """Git may check a bundle out with CRLF, which is no edit."""
    return content.replace(b"\r\n", b"\n")
