"""What the NR encoder and decoder share: their ports, and the inlet and outlet behind them.

The inlet pairs each config beat with its data, even if tlast is wrong. The outlet packs bits into
beats, and sends, discards or refuses each frame as the inlet tells it to.
"""

from collections.abc import Iterable
from enum import IntEnum

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...limits import ILLEGAL
from ...nr.interface import VERDICTS, nr_interface
from ...nr.options import checked_links
from ..core import StreamCore, in_whole_bytes
from ..lib.control import OneHotFsm
from ..lib.logic import gated, item, shifted, wire
from ..lib.stream import (
    Stream,
    beat_layout,
    connect,
    new_stream,
    queued,
    registered,
    skid_buffered,
    transfers,
)
from .block import BLOCK, CONFIG_BEAT, Links
from .sizer import RequestSizer

# A core cannot hold more frames than this.
_FRAMES_IN_FLIGHT = 16
# A beat that may be a tail waits so many clocks for a config beat. It is a power of two.
TAIL_TIMEOUT = 256


class FrameAction(IntEnum):
    """What the outlet does with a frame."""

    SEND = 0
    DISCARD = 1  # It was the tail of an overlong frame. Its request is run again.
    REFUSE = 2  # Its request was illegal, so nothing was run.


class Inlet(wiring.Component):
    """Gives each legal request's segments to both `blocks`, and exactly its items to `words`.

    An early tlast ends a frame, which is filled up with zeros. Without tlast a frame ends by its
    count, and the beats that follow are either the next frame or the tail of this one. They are run
    as the next frame, which is discarded if its tlast then comes in the wrong place. They are
    dropped as a tail if no config beat comes for them. A source that has never raised tlast is
    framed by count alone. `actions` tells the outlet what became of each frame.
    """

    def __init__(
        self, links: Links, counted: str, item_bits: int, per_beat: int, per_word: int
    ) -> None:
        self._links, self._counted = links, counted
        self._per_word, self._pieces = per_word, per_beat // per_word
        word = beat_layout(per_word * item_bits)
        super().__init__(
            {
                "config": In(stream.Signature(CONFIG_BEAT)),
                "i": In(stream.Signature(beat_layout(per_beat * item_bits))),
                "error": Out(1),
                "words": Out(stream.Signature(word)),
                "blocks": Out(stream.Signature(BLOCK)).array(2),
                "actions": Out(stream.Signature(2)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.sizer = sizer = RequestSizer(self._links, self._counted)
        connect(m, self.config, sizer.i)
        request, beats = sizer.o, registered(m, self.i, "beat")
        words, actions = new_stream(self.words.payload.shape(), "cut"), new_stream(2, "action")
        connect(m, skid_buffered(m, words, "word"), self.words)
        connect(m, queued(m, actions, "actions", _FRAMES_IN_FLIGHT), self.actions)
        start = Signal(name="start")
        is_free = Const(1)
        for blocks in self.blocks:
            _issue(m, request.payload, start, blocks)
            is_free &= ~blocks.valid
        final, ends_beat = self._cut(m, request.payload["items"], start, beats, words)

        last, action = beats.payload.last, Signal(2, reset_less=True, name="action")
        may_be_tail, uses_last = Signal(name="may_be_tail"), Signal(name="uses_last")
        with m.If(transfers(beats) & last):
            m.d.sync += [may_be_tail.eq(0), uses_last.eq(1)]
        is_stray = wire(m, may_be_tail & sizer.is_empty & ~self.config.valid, "is_stray")
        waited = Signal(TAIL_TIMEOUT.bit_length(), name="waited")
        m.d.sync += waited.eq(gated(is_stray, waited + (beats.valid & ~waited[-1])))
        m.d.sync += self.error.eq(0)
        states = OneHotFsm(m, "idle", "start", "take", "fill", "drop", "end")
        with states.during("idle"):
            m.d.comb += beats.ready.eq(waited[-1] & is_stray)
            with m.If(request.valid & actions.ready & is_free):
                states.go_to("start")
        with states.during("start"):
            with m.If(request.payload.is_legal):
                m.d.comb += start.eq(1)
                m.d.sync += action.eq(FrameAction.SEND)
                states.go_to("take")
            with m.Else():
                m.d.sync += action.eq(FrameAction.REFUSE)
                states.go_to("drop")
        with states.during("take"):
            m.d.comb += [words.valid.eq(beats.valid), beats.ready.eq(words.ready & ends_beat)]
            with m.If(transfers(beats)):
                m.d.sync += self.error.eq(last != final)
                with m.If(final & ~last & may_be_tail & uses_last):
                    m.d.sync += action.eq(FrameAction.DISCARD)
                    states.go_to("drop")
                with m.Elif(final):
                    m.d.sync += may_be_tail.eq(~last)
                    states.go_to("end")
                with m.Elif(last):
                    m.d.sync += action.eq(may_be_tail)  # DISCARD is 1, and SEND 0.
                    states.go_to("fill")
        with states.during("fill"):
            m.d.comb += [words.valid.eq(1), words.payload.data.eq(0)]
            with m.If(words.ready & final):
                states.go_to("end")
        with states.during("drop"):
            m.d.comb += beats.ready.eq(1)
            with m.If(beats.valid & last):
                states.go_to("end")
        with states.during("end"):
            m.d.comb += [actions.valid.eq(1), request.ready.eq(action != FrameAction.DISCARD)]
            states.go_to("idle")
        m.d.comb += actions.payload.eq(action)
        return m

    def _cut(
        self, m: Module, items: Value, start: Value, beats: Stream, words: Stream
    ) -> tuple[Value, Value]:
        """Whether the word in hand is its frame's last, and its beat's."""
        left = Signal(len(items), reset_less=True, name="left")
        final = Signal(name="final", reset_less=True)
        piece = Signal(range(max(self._pieces, 2)), name="piece", reset_less=True)
        with m.If(start):
            m.d.sync += [left.eq(items), final.eq(items <= self._per_word), piece.eq(0)]
        with m.Elif(transfers(words)):
            m.d.sync += [left.eq(left - self._per_word), final.eq(left <= 2 * self._per_word)]
            m.d.sync += piece.eq(gated(Const(self._pieces > 1), piece + 1))
        bits = len(words.payload.data)
        word = item(beats.payload.data, piece, bits)
        m.d.comb += [words.payload.data.eq(word), words.payload.last.eq(final)]
        return final, wire(m, final | (piece == self._pieces - 1), "ends_beat")


def _issue(m: Module, request: data.View, start: Value, blocks: Stream) -> None:
    block = Signal(BLOCK, reset_less=True, name="block")
    has_spare = Signal(reset_less=True, name="has_spare")
    m.d.comb += blocks.payload.eq(block)
    with m.If(~blocks.valid):
        m.d.sync += [block.eq(request.block), has_spare.eq(request.block.has_spare)]
        m.d.sync += [block.is_last.eq(~request.is_segmented), block.has_spare.eq(0)]
        m.d.sync += blocks.valid.eq(start)
    with m.Elif(blocks.ready):
        m.d.sync += [block.is_last.eq(1), block.has_filler.eq(0), block.has_spare.eq(has_spare)]
        m.d.sync += blocks.valid.eq(~block.is_last)


def outlet_word(bits: int) -> data.StructLayout:
    return data.StructLayout({"data": bits, "count": range(bits + 2), "last": 1, "failed": 1})


class Outlet(wiring.Component):
    """`i` brings `count` bits at a time, with zeros above them. `failed` is valid with `last`.

    A frame's last word may count one bit more than it holds, which is sent as a zero.
    """

    def __init__(self, per_word: int, per_beat: int) -> None:
        self._per_word, self._per_beat = per_word, per_beat
        super().__init__(
            {
                "i": In(stream.Signature(outlet_word(per_word))),
                "actions": In(stream.Signature(2)),
                "o": Out(stream.Signature(beat_layout(per_beat, [VERDICTS]))),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        packed = self._pack(m, skid_buffered(m, self.i, "word"))
        beats, action = new_stream(self.o.payload.shape(), "beat"), self.actions
        connect(m, skid_buffered(m, beats, "leaving"), self.o)
        is_refused = wire(m, action.payload == FrameAction.REFUSE, "is_refused")
        is_open = wire(m, action.valid & beats.ready, "is_open")
        m.d.comb += [
            packed.ready.eq(is_open & ~is_refused),
            beats.valid.eq(
                action.valid & (is_refused | (packed.valid & (action.payload == FrameAction.SEND)))
            ),
            beats.payload.eq(packed.payload),
            action.ready.eq(beats.ready & (is_refused | (packed.valid & packed.payload.last))),
        ]
        with m.If(is_refused):
            m.d.comb += beats.payload.eq(beats.payload.shape().const({"last": 1, "user": ILLEGAL}))
        return m

    def _pack(self, m: Module, words: Stream) -> Stream:
        width, word = self._per_beat, words.payload
        level, room = width.bit_length() - 1, width + self._per_word
        bits, fill = Signal(room, name="bits"), Signal(range(room + 1), name="fill")
        is_ending, failed = Signal(name="is_ending"), Signal(name="failed", reset_less=True)
        beats, whole = new_stream(self.o.payload.shape(), "packed"), fill[level:]
        last = wire(m, is_ending & (fill <= width), "last")
        m.d.comb += [
            beats.valid.eq(whole.any() | is_ending),
            beats.payload.data.eq(bits[:width]),
            beats.payload.last.eq(last),
            beats.payload.user.eq(gated(last & failed, Cat(1, 0))),
            words.ready.eq(~is_ending & (~whole.any() | ((whole == 1) & beats.ready))),
        ]
        kept = Mux(beats.valid, bits[width:], bits)
        added = shifted(m, word.data, fill[:level], room)
        with m.If(transfers(words)):
            m.d.sync += [bits.eq(kept | added), fill.eq(Cat(fill[:level], 0) + word.count)]
            m.d.sync += [is_ending.eq(word.last), failed.eq(word.failed)]
        with m.Elif(transfers(beats)):
            m.d.sync += [bits.eq(kept), fill.eq(gated(~last, fill - width))]
            m.d.sync += is_ending.eq(is_ending & ~last)
        return beats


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
