"""The output queue of a decoder with many long frames in flight."""

from typing import Any

from amaranth import Cat, Module, Signal
from amaranth.lib.fifo import SyncFIFOBuffered

from ..parts import delayed
from ..streams import MessageQueue
from .banks import Shape, WritePort, banked_ram
from .rings import Tally, ring_counter

_RAM_DELAY = 3
# Beats on their way from the banks, which cannot be stopped. Enough for a beat every clock.
_AHEAD = 9


class DeepQueue(MessageQueue):
    """A `MessageQueue` in banks, which no stall reaches: a short queue follows them."""

    latency = _RAM_DELAY + 5

    @staticmethod
    def is_needed(bits: int, beats: int) -> bool:
        """Whether a plain queue of so many beats would be more than one bank."""
        return len(Shape(bits + 1, 1 << (beats - 1).bit_length()).banks) > 1

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        depth = self._beats * self._frames
        beat = Cat(self.data, *(getattr(self, mark) for mark in self._marks))
        beat, write = delayed(m, beat, "beat"), delayed(m, self.write, "writing", reset=True)
        m.submodules.ahead = fifo = SyncFIFOBuffered(width=len(beat), depth=_AHEAD)

        fetch, taken = Signal(name="fetch"), fifo.r_rdy & fifo.r_en
        stored = Tally(m, "stored", depth, write, fetch)
        promised = Tally(m, "promised", _AHEAD, fetch, delayed(m, taken, "taken", reset=True))
        m.d.comb += fetch.eq(~stored.is_empty & promised.has_room)
        head, tail = ring_counter(m, "head", depth, write), ring_counter(m, "tail", depth, fetch)
        word = banked_ram(m, "beats", depth, WritePort(write, head, beat), tail, _RAM_DELAY)
        m.d.comb += [
            fifo.w_data.eq(word),
            fifo.w_en.eq(delayed(m, fetch, "fetched", _RAM_DELAY, reset=True)),
            fifo.r_en.eq(~self.o.valid | self.o.ready),
        ]
        # A register of its own, since the port must not show a memory's X after a reset.
        with m.If(fifo.r_en):
            m.d.sync += self.o.valid.eq(fifo.r_rdy)
        with m.If(taken):
            self._load_output(m, fifo.r_data)
        self._count_frames(m)
        return m
