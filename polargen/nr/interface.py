"""The ports of the NR cores."""

from ..ports import VERDICTS, Field, Interface, Stream
from ..status import StatusLayout
from .fixed_point import FixedPointReceiver

_REQUEST = (("A", 16), ("E", 16), ("rnti", 16), ("link", 2))
_SEARCH = (("more_rntis", 3), ("any_rnti", 1), ("reserved", 10))


def config_stream(rntis: int = 0) -> Stream:
    """For a core that can check a DCI against so many RNTIs. With 0, it has no blind search."""
    further = ((f"rnti{number}", 16) for number in range(1, rntis))
    parts = (*_REQUEST, *_SEARCH, *further) if rntis else (*_REQUEST, ("reserved", 14))
    width = sum(bits for _, bits in parts)
    return Stream("s_axis_config", (Field("data", width, "A block's link, A, E and RNTI", parts),))


def status_layout(model: FixedPointReceiver, tag_bits: int, rntis: int) -> StatusLayout:
    found = {"rnti": 16} if rntis else {}
    return StatusLayout.of({"illegal": 1, **model.status_bits, **found}, tag_bits)


def nr_interface(
    input_bits: int, output_bits: int, tag_bits: int, status: StatusLayout, rntis: int
) -> Interface:
    frames = Interface.of_frames(
        input_bits, output_bits, VERDICTS, tag_bits=tag_bits, status=status.streams
    )
    return Interface((config_stream(rntis), *frames.streams))
