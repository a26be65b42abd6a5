"""The NR encoder core."""

from collections.abc import Iterable

from amaranth import Module

from ...nr.options import checked_port
from ...nr.size import SMALLEST_N
from ..lib.control import Task
from ..lib.stream import connect, skid_buffered, through
from ..lib.transform import Transform
from .bit_selector import BitSelector
from .block import LANES
from .core import Inlet, NrCoreBase, Outlet
from .crc import CrcAttacher
from .frozen_mask import MASK_BITS, FrozenMask
from .interleavers import TriangleSizer
from .placer import BitPlacer


class NrEncoder(NrCoreBase):
    """Encodes the blocks of 5G NR's `links`, each with the size in its beat of `s_axis_config`.

    Ports, in the `sync` domain, as `interface` describes them:

    - `s_axis_config`, a stream in: a beat for each block, of `A`, `E`, `rnti` and `link`.
    - `s_axis`, a stream in: the A message bits, `input_per_beat` in each `data`, and `last`.
    - `m_axis`, a stream out: the E code bits, `output_per_beat` in each `data`, `last` and `user`.
      With `last`, bit 1 of `user` says that the request was illegal.
    - `framing_error`, a bit out: it pulses for a misplaced or missing `last`.

    >>> encoder = NrEncoder("dci", code_bits_per_beat=16)
    >>> encoder.s_axis_config.payload.shape()
    StructLayout({'A': 16, 'E': 16, 'rnti': 16, 'link': 2, 'reserved': 14})
    >>> encoder.m_axis.payload.shape()
    StructLayout({'data': 16, 'last': 1, 'user': 2})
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

    def elaborate(self, platform: object) -> Module:
        m = Module()
        links, words = self._links, 1 << self._links.n - SMALLEST_N
        inlet = Inlet(links, "A", 1, self.input_per_beat, per_word=1)
        outlet = Outlet(LANES, self.output_per_beat)
        self._add_ends(m, inlet, outlet)
        m.submodules.mask = mask = FrozenMask(links, freezes_zeros=False)
        m.submodules.attacher = attacher = CrcAttacher(links)
        m.submodules.placer = placer = BitPlacer(words)
        m.submodules.triangle = triangle = TriangleSizer(links)
        m.submodules.selector = selector = BitSelector(links)
        for source, sink in (
            (inlet.blocks[0], mask.i),
            (inlet.blocks[1], attacher.block),
            (inlet.words, attacher.i),
            (mask.o, placer.mask),
            (attacher.o, placer.bits),
            (skid_buffered(m, triangle.o, "shaped"), selector.block),
            (selector.o, outlet.i),
        ):
            connect(m, source, sink)

        placing = Task(m, attacher.blocks, "placing", selector.has_room & triangle.i.ready)
        valid, word = through(
            m, "transform", Transform(MASK_BITS, words), placer.o.valid, placer.o.data
        )
        m.d.comb += [
            placer.start.eq(placing.start),
            selector.reserve.eq(placing.start),
            triangle.i.valid.eq(placing.start),
            triangle.i.payload.eq(attacher.blocks.payload),
            placing.done.eq(placer.done),
            selector.codeword.valid.eq(valid),
            selector.codeword.data.eq(word),
        ]
        return m
