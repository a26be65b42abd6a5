"""Two frames of channel LLRs: one is loaded while the other is decoded."""

from typing import Any

from amaranth import Cat, Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ..llr import Llrs
from ..parts import ram


class InputBuffer(wiring.Component):
    """Stores frames of `length` LLRs that come `lanes` a beat.

    `waiting` says that a whole frame has not been `start`ed on. A clock after `word`, `low` and
    `high` give that word of each half of the oldest frame, until `release` drops it.
    """

    def __init__(self, length: int, lanes: int, bits: int) -> None:
        self._lanes, self._beats = lanes, length // lanes
        self._half_words = max(self._beats // 2, 1)
        width = min(lanes, length // 2) * bits
        super().__init__(
            {
                "i": In(stream.Signature(lanes * bits)),
                "waiting": Out(1),
                "start": In(1),
                "release": In(1),
                "word": In(range(max(self._half_words, 2))),
                "low": Out(width),
                "high": Out(width),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        word_bits = self._half_words.bit_length() - 1
        # The beat within the frame, then the bank, then a bit that tells full from empty.
        position = Signal(self._beats.bit_length() + 1)
        loaded, started, released = position[-2:], Signal(2), Signal(2, name="released")
        accepted = self.i.valid & self.i.ready
        m.d.comb += [
            self.i.ready.eq((loaded ^ released) != 2),
            self.waiting.eq(loaded != started),
        ]
        for event, counter in (
            (accepted, position),
            (self.start, started),
            (self.release, released),
        ):
            with m.If(event):
                m.d.sync += counter.eq(counter + 1)

        if self._beats == 1:
            parts = [half.pack() for half in Llrs.unpack(self.i.payload, self._lanes).halves()]
            enables = [accepted, accepted]
        else:
            parts = [self.i.payload, self.i.payload]
            enables = [accepted & ~position[word_bits], accepted & position[word_bits]]
        for name, part, enable in zip(("low", "high"), parts, enables, strict=True):
            writer, reader = ram(m, f"{name}_half", len(part), 2 * self._half_words)
            m.d.comb += [
                writer.addr.eq(Cat(position[:word_bits], loaded[0])),
                writer.data.eq(part),
                writer.en.eq(enable),
                reader.addr.eq(Cat(self.word[:word_bits], released[0])),
                getattr(self, name).eq(reader.data),
            ]
        return m
