"""A core's output: bits are packed into beats, and each frame is sent, discarded or refused."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...limits import ILLEGAL
from ...nr.interface import VERDICTS
from ..lib.logic import gated, shifted, wire
from ..lib.stream import Stream, beat_layout, connect, new_stream, skid_buffered, transfers
from .inlet import FrameAction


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

    def elaborate(self, platform: Any) -> Module:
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
