"""Each family of cores has a folder here, which is entered in `FAMILIES`."""

import os
import warnings
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..bundle.stored import Bundle, read_bundle
from ..errors import InputError
from ..limits import require_type
from ..options import BuildOptions, flag_of
from ..support.json_fields import Fields, require
from .fixed import FixedFamily
from .helper_data import HelperDataFamily
from .interface import Family
from .multicode import MulticodeFamily
from .nr import NrFamily

_DEFAULT = FixedFamily()  # No option asks for it, and its manifests name no kind.
FAMILIES: dict[str, Family[Any]] = {
    family.kind: family for family in (_DEFAULT, HelperDataFamily(), NrFamily(), MulticodeFamily())
}
_SHARED_OPTIONS = {"name", "target", "clock_mhz", "out", "check", "config"}


def family_for(options: BuildOptions) -> Family[Any]:
    """The family that the options ask for. Any option that it does not take is refused."""
    families = FAMILIES.values()
    choices = [(each, name) for each in families for name in each.chosen_by]
    switched_off = {name for _, name in choices if getattr(options, name) is False}
    given = options.given - switched_off
    family, chosen = next((each for each in choices if each[1] in given), (_DEFAULT, None))
    for name in sorted(given - _SHARED_OPTIONS - family.options):
        if chosen is None:
            raise InputError(next(each.how_to_choose for each in families if name in each.options))
        if reason := family.objection(name, value := getattr(options, name)):
            flag = flag_of(f"no_{name}" if value is False else name)
            raise InputError(f"{flag} does not go with {flag_of(chosen)}: {reason}")
    return family


def family_of(bundle: Bundle) -> Family[Any]:
    return FAMILIES[bundle.manifest.kind]


def open_bundle(folder: Path, warn: Callable[[str], None] = warnings.warn) -> Bundle:
    """A bundle of its family's own class. `warn` is told of results that it cannot store."""

    def read(folder: Path, fields: Fields) -> Bundle:
        kind = fields.get("kind", _DEFAULT.kind)
        require(kind in FAMILIES, "kind")
        return replace(FAMILIES[kind].read(folder, fields), warn=warn)

    return read_bundle(folder, read)


def load_decoder(folder: str | os.PathLike[str]) -> Any:
    """The bit-exact model of a bundle's decoder.

    For a fixed code it is a `FixedPointDecoder` or a `ListDecoder`, and its `code` is the model of
    the encoder. For 5G NR it is a `polargen.nr.CoreModel`, and `polargen.nr.encode` is the encoder.
    For several codes it is a tuple, whose entry i is the model of code i. For helper data it is a
    `HelperDataModel`.

    >>> import polargen
    >>> _ = polargen.build("cores", n=4, k=5, channel="bec:0.05")
    >>> model = polargen.load_decoder("cores")
    >>> sent = model.code.encode([1, 0, 1, 1, 0])  # From shape (..., k) to (..., length).
    >>> model.decode(1 - 2 * sent.astype(int)).tolist()
    [1, 0, 1, 1, 0]
    """
    require_type("folder", folder, str | os.PathLike, "a bundle's path")
    return open_bundle(Path(folder)).manifest.model
