"""The ports of the NR cores."""

from ..ports import Field, Interface, Stream

_REQUEST = (("A", 16), ("E", 16), ("rnti", 16), ("link", 2), ("reserved", 14))
CONFIG = Stream("s_axis_config", (Field("data", 64, "A block's link, A, E and RNTI", _REQUEST),))
VERDICTS = Field("user", 2, "With tlast: bit 0, a check failed; bit 1, illegal request")


def nr_interface(input_bits: int, output_bits: int) -> Interface:
    return Interface((CONFIG, *Interface.of_frames(input_bits, output_bits, VERDICTS).streams))
