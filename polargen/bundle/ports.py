"""The cores' HDL ports, for every template that lists them."""

from typing import NamedTuple

from .core import Core
from .nr_manifest import NrCore


class Port(NamedTuple):
    name: str
    direction: str
    width: int
    meaning: str

    @property
    def interface(self) -> str | None:
        """How Vivado's IP integrator is to group the port."""
        if self.name.startswith(("s_axis", "m_axis")):
            bus, _, signal = self.name.rpartition("_")
            return f"xilinx.com:interface:axis:1.0 {bus} {signal.upper()}"
        return {
            "aclk": "xilinx.com:signal:clock:1.0 aclk CLK",
            "aresetn": "xilinx.com:signal:reset:1.0 aresetn RST",
        }.get(self.name)

    @property
    def bits(self) -> str:
        return f"[{self.width - 1}:0]" if self.width > 1 else ""


def ports_of(core: Core | NrCore) -> list[Port]:
    user, config = Port("m_axis_tuser", "output", 1, "With tlast: the frame failed a check"), []
    if isinstance(core, NrCore):
        user = user._replace(
            width=2, meaning="With tlast: bit 0, a check failed; bit 1, illegal request"
        )
        config = [
            Port("s_axis_config_tdata", "input", 64, "A block's link, A, E and RNTI"),
            Port("s_axis_config_tvalid", "input", 1, "The beat is valid"),
            Port("s_axis_config_tready", "output", 1, "The core takes a beat"),
        ]
    return [
        Port("aclk", "input", 1, "Clock, rising edge"),
        Port("aresetn", "input", 1, "Synchronous reset, active low"),
        *config,
        Port("s_axis_tdata", "input", core.s_axis_width, "Input beat"),
        Port("s_axis_tvalid", "input", 1, "The beat is valid"),
        Port("s_axis_tready", "output", 1, "The core takes a beat"),
        Port("s_axis_tlast", "input", 1, "Last beat of a frame"),
        Port("m_axis_tdata", "output", core.m_axis_width, "Output beat"),
        Port("m_axis_tvalid", "output", 1, "The beat is valid"),
        Port("m_axis_tready", "input", 1, "The sink takes a beat"),
        Port("m_axis_tlast", "output", 1, "Last beat of a frame"),
        *([user] if core.m_axis_user_width else []),
        Port("framing_error", "output", 1, "High for a clock after a wrong or missing tlast"),
    ]
