"""What every core is: a component whose signature is made from the description of its ports."""

from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from .. import ports
from .lib.stage import beats_for


def payload_layout(described: ports.Stream) -> data.StructLayout:
    """The stream's fields, or the parts of its only field if that is a record."""
    first, *others = described.fields
    if first.parts and not others:
        return data.StructLayout(dict(first.parts))
    return data.StructLayout({field.name: field.width for field in described.fields})


def in_whole_bytes(bits: int) -> int:
    """The width of a tdata that holds so many bits."""
    return 8 * beats_for(bits, 8)


class StreamCore(wiring.Component):
    """Has a `lib.stream` for each stream of its `interface`, and a signal for each other port."""

    def __init__(self, interface: ports.Interface) -> None:
        self.interface = interface
        members = {
            each.name: (In if each.is_input else Out)(stream.Signature(payload_layout(each)))
            for each in interface.streams
        }
        for port in interface.wires:
            members[port.name] = (In if port.direction == "input" else Out)(port.width)
        super().__init__(members)
