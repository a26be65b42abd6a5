"""What the NR encoder and decoder share: their ports, and the stages next to them."""

from collections.abc import Iterable

from amaranth import Module

from ...nr.interface import nr_interface
from ...nr.options import checked_links
from ..core import StreamCore, in_whole_bytes
from ..lib.stream import connect
from .block import Links
from .inlet import Inlet
from .outlet import Outlet


class NrCoreBase(StreamCore):
    def __init__(self, links: str | Iterable[str], input_bits: int, output_per_beat: int) -> None:
        self._links, self.output_per_beat = Links(checked_links(links)), output_per_beat
        super().__init__(nr_interface(in_whole_bytes(input_bits), in_whole_bytes(output_per_beat)))

    def _add_ends(self, m: Module, inlet: Inlet, outlet: Outlet) -> None:
        m.submodules.inlet, m.submodules.outlet = inlet, outlet
        connect(m, self.s_axis_config, inlet.config)
        connect(m, self.s_axis, inlet.i)
        connect(m, inlet.actions, outlet.actions)
        connect(m, outlet.o, self.m_axis)
        m.d.comb += self.framing_error.eq(inlet.error)
