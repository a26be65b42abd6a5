"""What the NR encoder and decoder share: their ports, and the stages next to them."""

from collections.abc import Iterable

from amaranth import Module
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...nr.options import checked_links
from ..lib.stream import beat_stream, join
from .block import CONFIG, Links
from .inlet import Inlet
from .outlet import Outlet, marked_beat


class NrCoreBase(wiring.Component):
    def __init__(self, links: str | Iterable[str], input_bits: int, output_per_beat: int) -> None:
        self._links, self.output_per_beat = Links(checked_links(links)), output_per_beat
        super().__init__(
            {
                "s_axis_config": In(stream.Signature(CONFIG)),
                "s_axis": In(beat_stream(input_bits)),
                "m_axis": Out(stream.Signature(marked_beat(output_per_beat))),
                "framing_error": Out(1),
            }
        )

    def _add_ends(self, m: Module, inlet: Inlet, outlet: Outlet) -> None:
        m.submodules.inlet, m.submodules.outlet = inlet, outlet
        join(m, self.s_axis_config, inlet.config)
        join(m, self.s_axis, inlet.i)
        join(m, inlet.fates, outlet.fates)
        join(m, outlet.o, self.m_axis)
        m.d.comb += self.framing_error.eq(inlet.error)
