"""The channel's LLRs of every frame that the root's station has not finished with."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib.wiring import In

from ...codes.matching import RateMatching
from ..input_buffer import FrameStore
from ..parts import delayed, wire
from .banks import WritePort, banked_ram
from .layout import Layout
from .rings import Tally, ring_counter


class FrameRing(FrameStore):
    """Each frame is read for f and, periods later, for g.

    `passed` moves f on to the next frame, and `release` moves g on and drops the oldest.
    """

    def __init__(self, matching: RateMatching, layout: Layout) -> None:
        self._frames, self._delay = layout.input_frames, layout.top.fetch_delay - 1
        ports = {"passed": In(1), "is_g": In(1)}
        super().__init__(matching, layout.top.lanes, layout.input_bits, ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        first, last = self._first_and_last_word()
        beat = Signal(range(self._beats), init=first)
        final = Signal(init=first == last, name="final")
        accepted = wire(m, self.i.valid & self.i.ready, "accepted")
        loaded = wire(m, accepted & final, "loaded")
        with m.If(accepted):
            m.d.sync += [beat.eq(beat + 1), final.eq(beat == (last - 1) % self._beats)]
            with m.If(final):
                m.d.sync += [beat.eq(first), final.eq(first == last)]
        m.d.comb += [
            self.i.ready.eq(Tally(m, "held", self._frames, loaded, self.release).has_room),
            self.waiting.eq(~Tally(m, "queued", self._frames, loaded, self.start).is_empty),
        ]

        loading, for_f, for_g = (
            ring_counter(m, f"{name}_frame", self._frames, step)
            for name, step in (("loading", loaded), ("f", self.passed), ("g", self.release))
        )
        reading = Cat(self.word[: len(beat) - 1], Mux(self.is_g, for_g, for_f))
        address = delayed(m, Cat(beat[:-1], loading), "address")
        data, depth = delayed(m, self.i.payload, "data"), self._frames * self._half_words
        for name, is_here in (("low", ~beat[-1]), ("high", beat[-1])):
            write = WritePort(delayed(m, accepted & is_here, f"to_{name}"), address, data)
            half = banked_ram(m, f"{name}_half", depth, write, reading, self._delay)
            m.d.comb += getattr(self, name).eq(half)
        return m
