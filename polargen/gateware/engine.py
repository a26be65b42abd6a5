"""What the decoder core asks of an architecture."""

from typing import NamedTuple

from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ..decoding.interface import DecoderModel
from .geometry import Geometry
from .parts import word_flow


class Timing(NamedTuple):
    """In clocks, with no stalls."""

    loading: int  # From a frame's first LLRs to `reserve`.
    running: int  # From `reserve` to the message's last beat.
    interval: int


def engine_ports(model: DecoderModel, geometry: Geometry) -> wiring.Signature:
    """An engine pulses `reserve`, given `has_room`, and then gives that message with no stall."""
    return wiring.Signature(
        {
            "i": In(stream.Signature(geometry.lanes * model.schedule.llr_bits)),
            "has_room": In(1),
            "reserve": Out(1),
            "o": Out(word_flow(geometry.message_bits)),
            "last": Out(1),
        }
    )
