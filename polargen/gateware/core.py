"""What every core is: a component whose signature is made from the description of its ports."""

from collections.abc import Iterable, Mapping

from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from .. import ports
from ..status import StatusLayout
from .lib.phrases import several
from .lib.stage import beats_for

# What each instance in the top module of a fixed code's core does to a frame.
ROLES = {
    "saturator": "clips each LLR to the decoder's range",
    "labeller": "notes what must be known of the frame when it leaves",
    "framer": "counts the frame's beats, and raises framing_error if s_axis_last is misplaced",
    "input_narrower": "cuts the port's beats to the width of the datapath",
    "aligner": "moves the LLRs to their lanes, which puncturing has shifted",
    "input_widener": "collects the port's beats into words as wide as the datapath",
    "input_queue": "stores words until the pipeline needs them",
    "crc_appender": "puts the CRC behind the message",
    "pipeline": "places the bits among the frozen zeros, and computes the codeword",
    "skid": "registers the output's ready, which then serves as the pipeline's clock enable",
    "output_queue": "takes the codeword's burst, and feeds the slower port",
    "repeater": "sends the codeword again from its start, until the frame is full",
    "combiner": "adds up the LLRs of each code bit's copies",
    "reverser": "undoes the bit-reversed order in which the code bits were sent",
    "engine": "does the decoding, and gives the information bits",
    "crc_checker": "checks the CRC and removes it. A failure sets m_axis_user",
    "evidence": "watches from the side, and also sets m_axis_user if too many LLRs were zero",
    "queue": "takes the beats on write, and holds them. The engine starts only if there is room",
    "output_narrower": "cuts words to the width of the port",
    "output_widener": "collects words into beats as wide as the port",
    "tags": "keeps the frame's tag meanwhile, and gives it as m_axis_id",
    "reporter": "watches from the side, and gives the frame's beat of m_axis_status",
}


def payload_layout(described: ports.Stream) -> data.StructLayout:
    """The stream's fields, or the parts of its only field if that is a record."""
    first, *others = described.fields
    if first.parts and not others:
        return data.StructLayout(dict(first.parts))
    return data.StructLayout({field.name: field.width for field in described.fields})


def in_whole_bytes(bits: int) -> int:
    """The width of a tdata that holds so many bits."""
    return 8 * beats_for(bits, 8)


def about_core(
    opening: str,
    instances: Iterable[str],
    interval: int,
    latency: int,
    roles: Mapping[str, str] = ROLES,
) -> str:
    """The comment of a top module, which follows a frame through the `instances`."""
    steps = [f"- {name} {roles[name]}." for name in instances]
    closing = f"""The prefixes i_ and o_ name a module's input and output streams, so i_ready is an
        output. A word passes in a clock in which valid is high, and so are any ready and
        clock_enable. No RAM's word is used if it was read in the clock that wrote it, which is what
        no_rw_check tells synthesis.
        rst is synchronous. With no stalls a frame can start every {several(interval, "clock")}, and
        a lone frame's last beat leaves {latency} clocks after its first came in."""
    opening += " A frame passes through these instances in turn:"
    return "\n\n".join([opening, "\n".join(steps), closing])


class StreamCore(wiring.Component):
    """Has a `lib.stream` for each stream of its `interface`, and a signal for each other port."""

    sizes: tuple[ports.FrameSize, ports.FrameSize]  # Of the frames on s_axis and on m_axis.
    tag_bits = 0
    status = StatusLayout()
    status_latency_cycles: int | None = None  # If it is fixed.
    worst_latency_cycles: int | None = None  # If some frames take longer than others.
    frames_held = 32  # No core that takes config beats holds more, unless it says so.
    status_frames = 0  # The most frames that can be in it whose status is still due.

    def __init__(self, interface: ports.Interface) -> None:
        self.interface = interface
        members = {
            each.name: (In if each.is_input else Out)(stream.Signature(payload_layout(each)))
            for each in interface.streams
        }
        for port in interface.wires:
            members[port.name] = (In if port.direction == "input" else Out)(port.width)
        super().__init__(members)
