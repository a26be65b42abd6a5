"""The NR encoder core."""

from collections.abc import Iterable

from amaranth import Module

from ...limits import MAX_TAG_BITS, checked_count
from ...nr.options import checked_port
from ...nr.size import SMALLEST_N
from ...ports import FrameSize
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

_ABOUT = """The polar encoder of 5G NR (3GPP TS 38.212), for {links}.

A frame is a beat of `s_axis_config` and A message bits, and becomes E code bits. It is coded as one
block{or_two}. Each stage works on one block at a time, and hands on that
block's sizes with it, so blocks of different sizes follow each other:

- `inlet` works out the sizes, and pairs them with the message.
- `mask` finds the frozen set, while `attacher` stores the message and adds its CRC.
- `placer` puts those bits in their places in u. It starts when `selector` has a bank free, since
nothing between the two can stall.
- `transform` turns u into the codeword, while `triangle` sizes the channel interleaver.
- `selector` stores the codeword, and reads out the bits to send: that is the rate matching.
- `outlet` packs them into beats, and answers an illegal request."""


class NrEncoder(NrCoreBase):
    """Encodes the blocks of 5G NR's `links`, each with the size in its beat of `s_axis_config`.

    Ports, in the `sync` domain, as `interface` describes them:

    - `s_axis_config`, a stream in: a beat for each block, of `A`, `E`, `rnti` and `link`.
    - `s_axis`, a stream in: the A message bits, `input_per_beat` in each `data`, and `last`.
    - `m_axis`, a stream out: the E code bits, `output_per_beat` in each `data`, `last` and `user`.
      With `last`, bit 1 of `user` says that the request was illegal.
    - `framing_error`, a bit out: it pulses for a misplaced or missing `last`.

    With `tag_bits`, `s_axis` and `m_axis` have an `id`. A block leaves with that of its first beat.

    >>> encoder = NrEncoder("dci", code_bits_per_beat=16)
    >>> encoder.s_axis_config.payload.shape()
    StructLayout({'A': 16, 'E': 16, 'rnti': 16, 'link': 2, 'reserved': 14})
    >>> encoder.m_axis.payload.shape()
    StructLayout({'data': 16, 'last': 1, 'user': 2})
    """

    sizes = FrameSize("A"), FrameSize("E")

    def __init__(
        self,
        links: str | Iterable[str] = "all",
        *,
        message_bits_per_beat: int | None = None,
        code_bits_per_beat: int | None = None,
        tag_bits: int | None = None,
    ) -> None:
        self.tag_bits = checked_count("tag_bits", tag_bits, MAX_TAG_BITS)
        self.input_per_beat = checked_port("message_bits_per_beat", message_bits_per_beat)
        output_per_beat = checked_port("code_bits_per_beat", code_bits_per_beat)
        super().__init__(links, self.input_per_beat, output_per_beat)
        self.about = _ABOUT.format(links=self._links, or_two=self._links.or_two_blocks)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        links, words = self._links, 1 << self._links.n - SMALLEST_N
        m.submodules.inlet = inlet = Inlet(
            links, "A", 1, self.input_per_beat, 1, tag_bits=self.tag_bits
        )
        m.submodules.mask = mask = FrozenMask(links, freezes_zeros=False)
        m.submodules.attacher = attacher = CrcAttacher(links)
        m.submodules.placer = placer = BitPlacer(words)
        transform = Transform(MASK_BITS, words)
        valid, word = through(m, "transform", transform, placer.o.valid, placer.o.data)
        m.submodules.triangle = triangle = TriangleSizer(links)
        shaped = skid_buffered(m, triangle.o, "shape_skid")
        m.submodules.selector = selector = BitSelector(links)
        m.submodules.outlet = outlet = Outlet(LANES, self.output_per_beat, self.tag_bits)
        self._connect_ends(m, inlet, outlet)
        for source, sink in (
            (inlet.mask_block, mask.i),
            (inlet.data_block, attacher.block),
            (inlet.words, attacher.i),
            (mask.o, placer.mask),
            (attacher.o, placer.bits),
            (shaped, selector.shaped),
            (selector.o, outlet.i),
        ):
            connect(m, source, sink)

        placing = Task(m, attacher.blocks, "placing", selector.has_room & triangle.i.ready)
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
