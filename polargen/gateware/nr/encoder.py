"""The NR encoder core."""

from collections.abc import Iterable
from typing import Any

from amaranth import Module

from ...nr.options import checked_port
from ...nr.size import SMALLEST_N
from ..lib.control import Task
from ..lib.stream import connect, skid_buffered, through
from ..lib.transform import Transform
from .block import LANES
from .checksum import Checksum
from .core import NrCoreBase
from .frozen_mask import MASK_BITS, FrozenMask
from .inlet import Inlet
from .outlet import Outlet
from .placer import Placer
from .selector import Selector
from .triangle import Triangle


class NrEncoder(NrCoreBase):
    """Encodes the blocks of 5G NR's `links`, each with the size in its beat of `s_axis_config`.

    `s_axis` takes A message bits, and `m_axis` gives E code bits. Bit 1 of its `user` says that the
    request was illegal.
    """

    def __init__(
        self,
        links: str | Iterable[str] = "all",
        *,
        message_bits_per_beat: int | None = None,
        code_bits_per_beat: int | None = None,
    ) -> None:
        self.input_per_beat = checked_port("message_bits_per_beat", message_bits_per_beat)
        output_per_beat = checked_port("code_bits_per_beat", code_bits_per_beat)
        super().__init__(links, self.input_per_beat, output_per_beat)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        links, words = self._links, 1 << self._links.n - SMALLEST_N
        inlet = Inlet(links, "A", 1, self.input_per_beat, per_word=1)
        outlet = Outlet(LANES, self.output_per_beat)
        self._add_ends(m, inlet, outlet)
        m.submodules.mask = mask = FrozenMask(links, freezes_zeros=False)
        m.submodules.checksum = checksum = Checksum(links)
        m.submodules.placer = placer = Placer(words)
        m.submodules.triangle = triangle = Triangle(links)
        m.submodules.selector = selector = Selector(links)
        for source, sink in (
            (inlet.blocks[0], mask.i),
            (inlet.blocks[1], checksum.block),
            (inlet.words, checksum.i),
            (mask.o, placer.mask),
            (checksum.o, placer.bits),
            (skid_buffered(m, triangle.o, "shaped"), selector.block),
            (selector.o, outlet.i),
        ):
            connect(m, source, sink)

        placing = Task(m, checksum.blocks, "placing", selector.has_room & triangle.i.ready)
        valid, word = through(
            m, "transform", Transform(MASK_BITS, words), placer.o.valid, placer.o.data
        )
        m.d.comb += [
            placer.start.eq(placing.start),
            selector.reserve.eq(placing.start),
            triangle.i.valid.eq(placing.start),
            triangle.i.payload.eq(checksum.blocks.payload),
            placing.done.eq(placer.done),
            selector.codeword.valid.eq(valid),
            selector.codeword.data.eq(word),
        ]
        return m
