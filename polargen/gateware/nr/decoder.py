"""The NR decoder core."""

from collections.abc import Iterable

from amaranth import Module

from ...nr.fixed_point import INTERNAL_BITS, FixedPointReceiver
from ...nr.options import DEFAULT_LIST, checked_decoder, checked_port
from ..lib.stream import connect, queued, transfers
from .block import LANES
from .core import Inlet, NrCoreBase, Outlet
from .deinterleaver import LLR_BITS, Deinterleaver, widened
from .engine import NrEngine
from .frozen_mask import FrozenMask
from .path_selector import PathSelector
from .recovery import RateRecovery

# More than fit between rate recovery and the CRC, where two blocks wait and two are traced back.
_BLOCKS_IN_FLIGHT = 8


class NrDecoder(NrCoreBase):
    """Decodes the blocks of 5G NR's `links`, each with the size in its beat of `s_axis_config`.

    Ports, in the `sync` domain, as `interface` describes them:

    - `s_axis_config`, a stream in: a beat for each block, of `A`, `E`, `rnti` and `link`.
    - `s_axis`, a stream in: the E LLRs, a two's complement byte each and `input_per_beat` in each
      `data`, and `last`.
    - `m_axis`, a stream out: the A message bits, `output_per_beat` in each `data`, `last` and
      `user`. With `last`, bit 0 of `user` says that the block failed its CRC or had too few LLRs
      that were not zero, and bit 1 that the request was illegal.
    - `framing_error`, a bit out: it pulses for a misplaced or missing `last`.

    >>> decoder = NrDecoder("uci", list_size=2, llrs_per_beat=4)
    >>> decoder.s_axis.payload.shape()
    StructLayout({'data': 32, 'last': 1})
    """

    def __init__(
        self,
        links: str | Iterable[str] = "all",
        *,
        list_size: int = DEFAULT_LIST,
        internal_bits: int = INTERNAL_BITS,
        path_metric_bits: int | None = None,
        llrs_per_beat: int | None = None,
        message_bits_per_beat: int | None = None,
    ) -> None:
        self._model = FixedPointReceiver(
            *checked_decoder(list_size, internal_bits, path_metric_bits)
        )
        self.input_per_beat = checked_port("llrs_per_beat", llrs_per_beat)
        output_per_beat = checked_port("message_bits_per_beat", message_bits_per_beat)
        super().__init__(links, self.input_per_beat * LLR_BITS, output_per_beat)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        links, model, per_beat = self._links, self._model, self.input_per_beat
        inlet = Inlet(links, "E", LLR_BITS, per_beat, per_word=min(per_beat, LANES))
        outlet = Outlet(1, self.output_per_beat)
        self._add_ends(m, inlet, outlet)
        m.submodules.mask = mask = FrozenMask(links, freezes_zeros=True)
        m.submodules.deinterleaver = deinterleaver = Deinterleaver(links)
        m.submodules.recovery = recovery = RateRecovery(links, model)
        m.submodules.engine = engine = NrEngine(links.n, model, has_checks=links.has_uplink)
        m.submodules.path_selector = path_selector = PathSelector(links, model.list_size)
        for source, sink in (
            (inlet.blocks[0], mask.i),
            (mask.o, engine.mask),
            (inlet.blocks[1], deinterleaver.block),
            (widened(m, inlet.words), deinterleaver.i),
            (deinterleaver.blocks, recovery.block),
            (deinterleaver.o, recovery.i),
            (queued(m, recovery.blocks, "blocks", _BLOCKS_IN_FLIGHT), path_selector.block),
            (
                queued(m, recovery.too_little, "evidence", _BLOCKS_IN_FLIGHT),
                path_selector.too_little,
            ),
            (engine.o, path_selector.i),
            (path_selector.o, outlet.i),
        ):
            connect(m, source, sink)
        m.d.comb += [
            recovery.has_room.eq(engine.has_room),
            engine.reserve.eq(transfers(recovery.blocks)),
            engine.llrs.valid.eq(recovery.o.valid),
            engine.llrs.data.eq(recovery.o.data),
        ]
        return m
