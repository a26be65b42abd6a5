"""Opening a bundle by its manifest.json."""

import hashlib
import json
import math
import os
from dataclasses import dataclass, fields
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np

from ..channels import Channel, channel_from_json
from ..code import PolarCode
from ..construction.request import Method
from ..decoding.fixed_point import FixedPointDecoder, check_formats, lanes_for
from ..decoding.schedule import Schedule, from_leaves, mask_of
from ..errors import InputError
from ..textfile import read_text
from .names import is_identifier

FORMAT = 1
MANIFEST = "manifest.json"
ROLES = ("encoder", "decoder")
MAX_MANIFEST_BYTES = 32 << 20
_CORE_COUNTS = (
    "input_per_beat",
    "output_per_beat",
    "s_axis_width",
    "m_axis_width",
    "latency_cycles",
    "interval_cycles",
)


@dataclass(frozen=True)
class Bundle:
    """A folder that `polargen build` wrote. Its `manifest` has been checked."""

    folder: Path
    manifest: dict[str, Any]
    model: FixedPointDecoder
    channel: Channel
    method: Method

    @classmethod
    def open(cls, folder: Path) -> "Bundle":
        folder = folder.parent if folder.name == MANIFEST else folder
        path = folder / MANIFEST
        if not os.path.lexists(path):
            raise InputError(f"there is no {path}; give the folder that `polargen build` wrote")
        text = read_text(path, MAX_MANIFEST_BYTES)
        try:
            manifest = json.loads(text)
            version = _typed(manifest, "format", int)
            if version <= FORMAT:
                return cls._checked(folder, manifest)
        except KeyError as error:
            problem = f"it has no field {error}"
        except (TypeError, ValueError, ArithmeticError, RecursionError) as error:
            problem = str(error)
        else:
            raise InputError(f"{path} has format {version}; upgrade polargen to read it")
        raise InputError(f"{path} is damaged ({problem}); run `polargen build` again")

    @classmethod
    def _checked(cls, folder: Path, manifest: dict[str, Any]) -> "Bundle":
        _require(manifest["format"] == FORMAT, "format")
        _require(is_identifier(manifest["name"]), "name")
        rtl = _typed(manifest, "rtl", list)
        _require(bool(rtl) and all(map(is_inside, rtl)), "rtl")
        _typed(manifest, "command", str)
        for owner in (manifest, manifest["decoder"]):
            for side in ("upper", "lower"):
                _require(0 <= _typed(owner["bound"], side, int | float) < math.inf, "bound")
        _require(0 < _typed(manifest, "budget", int | float) <= 1, "budget")
        for role in ROLES:
            _require(is_identifier(manifest[role]["module"]), f"{role}.module")
            for count in _CORE_COUNTS:
                _require(0 < _typed(manifest[role], count, int) < 1 << 24, f"{role}.{count}")
        method = Method(**{field.name: manifest["method"][field.name] for field in fields(Method)})
        channel = channel_from_json(manifest["channel"])
        return cls(folder, manifest, _model_of(manifest), channel, method)

    @property
    def name(self) -> str:
        return self.manifest["name"]

    def read_rtl(self) -> list[bytes]:
        """The Verilog as it is on disk, in compile order."""
        try:
            return [(self.folder / path).read_bytes() for path in self.manifest["rtl"]]
        except OSError as error:
            raise InputError(
                f"cannot read {error.filename}: {error.strerror}; run `polargen build` again"
            ) from None

    def digests(self) -> list[str]:
        """Tell this build's results from another's. New results carry the first."""
        # The libraries' versions matter only through the Verilog.
        facts = {key: value for key, value in self.manifest.items() if key != "built_with"}
        described, on_disk = json.dumps(facts, sort_keys=True).encode(), self.read_rtl()
        return [
            hashlib.sha256(b"\0".join([described, *rtl])).hexdigest()
            for rtl in (map(with_lf, on_disk), on_disk)
        ]


def load_decoder(folder: str | os.PathLike[str]) -> FixedPointDecoder:
    """The bit-exact model of a bundle's decoder. Its `code` is the model of the encoder."""
    return Bundle.open(Path(folder)).model


def with_lf(content: bytes) -> bytes:
    """Git may check a bundle out with CRLF, which is no edit."""
    return content.replace(b"\r\n", b"\n")


def is_inside(path: object) -> bool:
    """Whether a stored path stays inside its bundle."""
    if not isinstance(path, str) or not path.isprintable() or "\\" in path or ":" in path:
        return False
    parts = PurePosixPath(path).parts
    return bool(parts) and not path.startswith("/") and ".." not in parts


def _model_of(manifest: dict[str, Any]) -> FixedPointDecoder:
    decoder, n = manifest["decoder"], _typed(manifest, "n", int)
    lanes = lanes_for(n, _typed(manifest, "lanes", int), manifest["arch"])
    code = PolarCode(
        n,
        manifest["info"],
        systematic=_typed(manifest, "systematic", bool),
        bit_reversed=_typed(manifest, "bit_reversed", bool),
    )
    _require(
        _typed(manifest, "k", int) == code.k and manifest["info"] == code.info.tolist(), "info"
    )
    root = from_leaves(decoder["leaves"])
    _require(root.level == n and np.array_equal(mask_of(root), code.mask), "decoder.leaves")
    widths = _typed(decoder, "llr_bits", int), _typed(decoder, "internal_bits", int)
    scale = _typed(decoder, "llr_scale", int | float)
    check_formats(*widths, scale)
    model = FixedPointDecoder(code, Schedule(root, *widths), lanes, scale)
    _require(_typed(decoder, "hard_input", bool) == model.hard_input, "decoder.hard_input")
    chances = _typed(decoder, "input_distribution", list)
    is_whole = len(chances) == 2 * model.schedule.llr_limit + 1 and abs(sum(chances) - 1) < 1e-6
    _require(is_whole, "decoder.input_distribution")
    return model


def _typed(owner: Any, key: str, kind: Any) -> Any:
    _require(isinstance(owner, dict) and isinstance(owner[key], kind), key)
    return owner[key]


def _require(condition: bool, field: str) -> None:
    if not condition:
        raise ValueError(f"{field} is wrong")
