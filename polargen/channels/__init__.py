"""Channels, as plain values."""

from typing import Any

from .binary import Awgn, Bec, Bms, Bsc, Channel, Floats, Gaussian
from .modulated import Modulated, Psk8, Qam16, Qam64, Qam256, Qpsk, Rayleigh

__all__ = ["Awgn", "Bec", "Bms", "Bsc", "Channel", "Floats", "Gaussian", "Modulated"]

ChannelFamily = type[Bsc] | type[Bec] | type[Gaussian]
_WITH_A_LEVEL: list[ChannelFamily] = [Bsc, Bec, Awgn, Qpsk, Psk8, Qam16, Qam64, Qam256, Rayleigh]
FAMILIES = {family.family: family for family in _WITH_A_LEVEL}


def channel_from_json(fields: dict[str, Any]) -> Channel:
    if fields["family"] == Bms.family:
        return Bms(tuple((mass, crossover) for mass, crossover in fields["rows"]))
    return FAMILIES[fields["family"]](fields["parameter"])
