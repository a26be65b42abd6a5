"""Polar codes with provable bounds, and the models of the cores that `polargen build` emits."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .errors import DesignError, InputError, PolargenError
from .version import __version__

if TYPE_CHECKING:
    from .api import build
    from .codes.polar import PolarCode
    from .construction import Construction, construct
    from .decoding.fixed_point import FixedPointDecoder
    from .decoding.helper_data import HelperDataModel
    from .decoding.ideal import decode_float
    from .decoding.list_decoder import ListDecoder
    from .decoding.retries.decoder import RetryDecoder
    from .families import load_decoder

__all__ = [
    "Construction",
    "DesignError",
    "FixedPointDecoder",
    "HelperDataModel",
    "InputError",
    "ListDecoder",
    "PolarCode",
    "PolargenError",
    "RetryDecoder",
    "__version__",
    "build",
    "construct",
    "decode_float",
    "load_decoder",
]

# Imported on first use, so that the command line starts without NumPy.
_HOMES = {
    "Construction": "construction",
    "FixedPointDecoder": "decoding.fixed_point",
    "HelperDataModel": "decoding.helper_data",
    "ListDecoder": "decoding.list_decoder",
    "PolarCode": "codes.polar",
    "RetryDecoder": "decoding.retries.decoder",
    "build": "api",
    "construct": "construction",
    "decode_float": "decoding.ideal",
    "load_decoder": "families",
}


def __getattr__(name: str) -> Any:
    if name == "nr":
        return import_module(".nr", __name__)
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return __all__
