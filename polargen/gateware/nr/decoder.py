"""The NR decoder core."""

from collections.abc import Iterable

from amaranth import Module

from ...limits import MAX_TAG_BITS, checked_count
from ...nr.fixed_point import INTERNAL_BITS, FixedPointReceiver
from ...nr.interface import status_layout
from ...nr.options import DEFAULT_LIST, checked_decoder, checked_links, checked_port, checked_rntis
from ...ports import FrameSize
from ..lib.stream import connect, queued, transfers
from .block import LANES
from .core import FRAMES_IN_FLIGHT, Inlet, NrCoreBase, Outlet
from .deinterleaver import LLR_BITS, Deinterleaver, widened
from .engine import NrEngine
from .frozen_mask import FrozenMask
from .path_selector import PathSelector
from .recovery import RateRecovery
from .status import BLOCKS_IN_FLIGHT, NrReporter

_ABOUT = """The polar decoder of 5G NR (3GPP TS 38.212), for {links}, with a list of {paths}.

A frame is a beat of `s_axis_config` and E LLRs, and becomes A message bits. It is decoded as one
block{or_two}. Each stage works on one block at a time, and hands on that
block's sizes with it, so blocks of different sizes follow each other:

- `inlet` works out the sizes, and pairs them with the LLRs.
- `mask` finds the frozen set, from which `engine` makes its program while the LLRs arrive.
- `deinterleaver`{undoes} cuts the LLRs into runs of up to 8.
- `recovery` undoes the rest of the rate matching, and gives an LLR for each of the N code bits.
- `engine` decodes them, and gives the data bits of every path in its list. Meanwhile the block's
sizes wait in `block_queue`, and whether too many of its LLRs were zero in `evidence_queue`.
- `path_selector` checks each path's CRC, and gives the message of the best that passes.
- `outlet` packs it into beats, and answers an illegal request."""


class NrDecoder(NrCoreBase):
    """Decodes the blocks of 5G NR's `links`, each with the size in its beat of `s_axis_config`.

    Ports, in the `sync` domain, as `interface` describes them:

    - `s_axis_config`, a stream in: a beat for each block, of `A`, `E`, `rnti` and `link`.
    - `s_axis`, a stream in: the E LLRs, a two's complement byte each and `input_per_beat` in each
      `data`, and `last`.
    - `m_axis`, a stream out: the A message bits, `output_per_beat` in each `data`, `last` and
      `user`. With `last`, bit 0 of `user` says that the block failed its CRC or had too few LLRs
      that were not zero, and bit 1 that the request was illegal.
    - `m_axis_status`, a stream out, with `status` or `rntis`: a beat for each block, with the
      fields of `CoreModel.decode_with_status`, `illegal`, `framing_error`, and any `tag`.
    - `framing_error`, a bit out: it pulses for a misplaced or missing `last`.

    With `tag_bits`, `s_axis` and `m_axis` have an `id`. A block leaves with that of its first beat.
    With `rntis`, a config beat also has `more_rntis`, `any_rnti`, and `rnti1`, `rnti2` and so on.

    >>> decoder = NrDecoder("uci", list_size=2, llrs_per_beat=4)
    >>> decoder.s_axis.payload.shape()
    StructLayout({'data': 32, 'last': 1})
    """

    sizes = FrameSize("E", LLR_BITS), FrameSize("A")
    status_frames = FRAMES_IN_FLIGHT + 4

    def __init__(
        self,
        links: str | Iterable[str] = "all",
        *,
        list_size: int = DEFAULT_LIST,
        internal_bits: int = INTERNAL_BITS,
        path_metric_bits: int | None = None,
        llrs_per_beat: int | None = None,
        message_bits_per_beat: int | None = None,
        tag_bits: int | None = None,
        status: bool = False,
        rntis: int | None = None,
    ) -> None:
        self._model = FixedPointReceiver(
            *checked_decoder(list_size, internal_bits, path_metric_bits)
        )
        self.input_per_beat = checked_port("llrs_per_beat", llrs_per_beat)
        output_per_beat = checked_port("message_bits_per_beat", message_bits_per_beat)
        self.tag_bits = checked_count("tag_bits", tag_bits, MAX_TAG_BITS)
        self.rntis = checked_rntis(rntis, links := checked_links(links))
        if status or self.rntis:
            self.status = status_layout(self._model, self.tag_bits, self.rntis)
        super().__init__(links, self.input_per_beat * LLR_BITS, output_per_beat)
        self.about = _ABOUT.format(
            links=self._links,
            paths=self._model.list_size,
            or_two=self._links.or_two_blocks,
            undoes=" undoes the uplink's channel interleaver, and" * self._links.has_uplink,
        )
        if self.status:
            self.about += (
                "\n- `reporter` collects what the others found, and gives the status beat."
            )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        links, model, per_beat = self._links, self._model, self.input_per_beat
        reports, rntis = bool(self.status), self.rntis
        widths = LLR_BITS, per_beat, min(per_beat, LANES)
        m.submodules.inlet = inlet = Inlet(
            links, "E", *widths, tag_bits=self.tag_bits, reports=reports, rntis=rntis
        )
        m.submodules.mask = mask = FrozenMask(links, freezes_zeros=True)
        words = widened(m, inlet.words)
        m.submodules.deinterleaver = deinterleaver = Deinterleaver(links)
        m.submodules.recovery = recovery = RateRecovery(links, model, tallies=reports)
        m.submodules.engine = engine = NrEngine(
            links.n, model, has_checks=links.has_uplink, tallies=reports
        )
        depth = BLOCKS_IN_FLIGHT
        blocks = queued(m, recovery.blocks, "block_queue", depth, "the blocks' sizes")
        too_little = queued(
            m, recovery.too_little, "evidence_queue", depth, "a flag for each block"
        )
        m.submodules.path_selector = path_selector = PathSelector(
            links, model.list_size, reports, rntis
        )
        m.submodules.outlet = outlet = Outlet(1, self.output_per_beat, self.tag_bits)
        self._connect_ends(m, inlet, outlet)
        for source, sink in (
            (inlet.mask_block, mask.i),
            (mask.o, engine.mask),
            (inlet.data_block, deinterleaver.block),
            (words, deinterleaver.i),
            (deinterleaver.blocks, recovery.block),
            (deinterleaver.o, recovery.i),
            (blocks, path_selector.block),
            (too_little, path_selector.too_little),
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
        if rntis:
            searches = queued(m, inlet.searches, "search_queue", depth, "the frames' further RNTIs")
            connect(m, searches, path_selector.search)
        if reports:
            m.submodules.reporter = reporter = NrReporter(self.status, model)
            connect(m, inlet.labels, reporter.label)
            connect(m, recovery.llr_sum, reporter.llr_sum)
            connect(m, engine.metrics, reporter.metrics)
            connect(m, path_selector.verdict, reporter.verdict)
            connect(m, reporter.o, self.m_axis_status)
        return m
