"""The ports of NAME_soc, and those between its shell and the two cores."""

from collections.abc import Mapping

from .ports import Field, Interface, Port, Stream
from .registers import ADDRESS_BITS, WORD_BITS

AXI_LITE = "s_axi"
_SIGNALS = {
    "aw": ("input", "write address", {"addr": ADDRESS_BITS, "prot": 3}),
    "w": ("input", "write data", {"data": WORD_BITS, "strb": WORD_BITS // 8}),
    "b": ("output", "write response", {"resp": 2}),
    "ar": ("input", "read address", {"addr": ADDRESS_BITS, "prot": 3}),
    "r": ("output", "read data", {"data": WORD_BITS, "resp": 2}),
}
IRQ = Port("irq", "output", 1, "High while an enabled interrupt is pending")
CORES_RESET = Port("cores_reset", "output", 1, "The soft reset")


def axi_lite_ports() -> list[Port]:
    ports = []
    for channel, (forward, carries, widths) in _SIGNALS.items():
        back = "output" if forward == "input" else "input"
        for name, width in (widths | {"valid": 1, "ready": 1}).items():
            direction = back if name == "ready" else forward
            ports.append(
                Port(f"{AXI_LITE}_{channel}{name}", direction, width, f"AXI4-Lite {carries}")
            )
    return ports


def soc_interface(cores: Mapping[str, Interface]) -> Interface:
    """`cores` are by role. Each one's streams of frames gain its role in their names, and tkeep."""
    streams = []
    for role, core in cores.items():
        for stream in map(core.stream, ("s_axis", "m_axis")):
            keep = Field("keep", stream.fields[0].width // 8, "The bytes that belong to the frame")
            streams.append(Stream(f"{stream.name}_{role}", (*stream.fields, keep)))
    return Interface(tuple(streams), (*axi_lite_ports(), IRQ))


def facing(role: str, stream: Stream) -> Stream:
    """The shell's end of a core's stream: m_encoder for the encoder's s_axis, and so on."""
    return stream._replace(name=f"{'m' if stream.is_input else 's'}_{role}{stream.name[6:]}")


def shell_interface(cores: Mapping[str, Interface]) -> Interface:
    outer = soc_interface(cores)
    inner = (facing(role, stream) for role, core in cores.items() for stream in core.streams)
    return Interface((*outer.streams, *inner), (*outer.wires, CORES_RESET))
