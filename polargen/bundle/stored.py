"""Opening a bundle that is on disk."""

import hashlib
import json
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..channels import Channel
from ..decoding.interface import DecoderModel
from ..errors import InputError
from ..families.fixed.manifest import MANIFEST, MAX_MANIFEST_BYTES, Manifest
from ..families.nr.manifest import NR_KIND, NrManifest
from ..limits import NEWEST_FORMAT, require_type
from ..nr import CoreModel
from ..support.json_fields import Fields, typed
from ..support.text_files import read_text

_CHAIN_FIELDS = {"length", "rate_matching", "crc"}


@dataclass(frozen=True)
class Stored:
    """A folder that `polargen build` wrote."""

    folder: Path
    manifest: Manifest | NrManifest
    _as_stored: Fields = field(repr=False)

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
        """Tell this build's results from another's. New results carry the first."""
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
        return [facts]


@dataclass(frozen=True)
class Bundle(Stored):
    """Of a fixed code."""

    manifest: Manifest

    @classmethod
    def open(cls, folder: Path) -> "Bundle":
        bundle = open_bundle(folder)
        if not isinstance(bundle, Bundle):
            raise InputError(f"{bundle.folder} holds 5G NR cores, which have no fixed code")
        return bundle

    @property
    def model(self) -> DecoderModel:
        return self.manifest.model

    @property
    def channel(self) -> Channel:
        return self.manifest.design.channel

    def _descriptions(self, facts: Fields) -> list[Fields]:
        # A rebuild of an older bundle adds these fields, and changes nothing.
        descriptions = [facts]
        if facts["decoder"].get("list") == 1:
            decoder = {key: value for key, value in facts["decoder"].items() if key != "list"}
            descriptions.append(facts := facts | {"decoder": decoder})
        if facts["format"] == 1:
            descriptions.append({key: facts[key] for key in facts.keys() - _CHAIN_FIELDS})
        return descriptions


@dataclass(frozen=True)
class NrBundle(Stored):
    manifest: NrManifest

    @property
    def model(self) -> CoreModel:
        return self.manifest.model


def open_bundle(folder: Path) -> Bundle | NrBundle:
    folder = folder.parent if folder.name == MANIFEST else folder
    path = folder / MANIFEST
    if not os.path.lexists(path):
        raise InputError(f"there is no {path}; give the folder that `polargen build` wrote")
    text = read_text(path, MAX_MANIFEST_BYTES)
    try:
        stored = json.loads(text)
        version = typed(stored, "format", int)
        if version <= NEWEST_FORMAT and stored.get("kind") == NR_KIND:
            return NrBundle(folder, NrManifest.from_json(stored), stored)
        if version <= NEWEST_FORMAT:
            return Bundle(folder, Manifest.from_json(stored), stored)
    except KeyError as error:
        problem = f"it has no field {error}"
    except (TypeError, ValueError, ArithmeticError, RecursionError) as error:
        problem = str(error)
    else:
        raise InputError(f"{path} has format {version}; upgrade polargen to read it")
    raise InputError(f"{path} is damaged ({problem}); run `polargen build` again")


def load_decoder(folder: str | os.PathLike[str]) -> Any:
    """The bit-exact model of a bundle's decoder. Its `code` is the model of the encoder.

    For an NR bundle it is a `polargen.nr.CoreModel`, and the encoder's is `polargen.nr.encode`.
    """
    require_type("folder", folder, str | os.PathLike, "a bundle's path")
    return open_bundle(Path(folder)).model


def with_lf(content: bytes) -> bytes:
    """Git may check a bundle out with CRLF, which is no edit."""
    return content.replace(b"\r\n", b"\n")
