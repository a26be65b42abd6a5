"""What the decoder core asks of an architecture.

An engine is made from a model, a geometry and a `Pace`, and has the static methods `interval` and
`timing` of the same three.
"""

from typing import NamedTuple

from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ..decoding.geometry import Geometry
from ..decoding.interface import DecoderModel
from .lib.matching import recovered_bits
from .lib.stage import Times
from .lib.stream import word_flow


class EngineTiming(NamedTuple):
    """In clocks, with no stalls."""

    starting: int  # From a frame's last LLRs to `reserve`.
    words: Times  # From `reserve` to each word of the payload.
    deciding: int = 0  # From `has_room` to `reserve`.
    waiting: int = 2  # Not clocks: the most frames that it can take in ahead of `reserve`.


class Pace(NamedTuple):
    """The clocks that a frame takes on each port."""

    loading: int
    unloading: int


def engine_ports(model: DecoderModel, geometry: Geometry) -> wiring.Signature:
    """An engine pulses `reserve`, given `has_room`, and then gives that payload with no stall."""
    input_bits = model.schedule.llr_bits if geometry.unrolled else recovered_bits(model)
    return wiring.Signature(
        {
            "i": In(stream.Signature(geometry.code_bits * input_bits)),
            "has_room": In(1),
            "reserve": Out(1),
            "o": Out(word_flow(geometry.payload_bits)),
            "last": Out(1),
        }
    )
