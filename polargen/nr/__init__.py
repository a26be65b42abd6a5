"""The polar chain of 5G NR, as 3GPP TS 38.212 has it for UCI, DCI and BCH."""

from .api import CoreModel, decode, encode

__all__ = ["CoreModel", "decode", "encode"]
