"""Keeping each frame's LLRs for as long as it may be decoded again."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ..lib.control import word_counter
from ..lib.logic import delayed, wire
from ..lib.memory import RamWrite, banked_ram
from ..lib.naming import noted
from ..lib.phrases import several
from ..lib.stream import can_load, new_stream, queued, transfers, word_flow

BUFFER_LATENCY = 4  # From `play` to the first word.


class FrameBuffers(wiring.Component):
    def __init__(self, bits: int, words: int, buffers: int) -> None:
        self._words, self._buffers = words, buffers
        self._word_bits = (words - 1).bit_length()
        number = range(buffers)
        super().__init__(
            {
                "i": In(stream.Signature(bits)),
                "loaded": Out(stream.Signature(number)),
                "play": In(word_flow(number)),
                "release": In(word_flow(number)),
                "o": Out(word_flow(bits)),
            }
        )
        self.about = f"""Stores frames of {several(words, "word")} in {buffers} numbered buffers,
            and plays any of them to the engine.

            A frame from i fills a free buffer, whose number is then offered on loaded. After a
            number on play, that buffer's words leave on o, the first {BUFFER_LATENCY} clocks later.
            A number on release makes its buffer free again."""

    def elaborate(self, platform: object) -> Module:
        m, words, low = Module(), self._words, self._word_bits
        free = self._free_list(m)
        accepted = wire(m, transfers(self.i), "accepted")
        index, final = word_counter(m, accepted, words, name="written")
        m.d.comb += [
            self.i.ready.eq(free.valid & ~(final & self.loaded.valid)),
            free.ready.eq(accepted & final),
        ]
        with m.If(can_load(self.loaded)):
            m.d.sync += [self.loaded.valid.eq(free.ready), self.loaded.payload.eq(free.payload)]
        write = RamWrite(
            delayed(m, accepted, "write", reset=True),
            delayed(m, Cat(index[:low], free.payload), "write_address"),
            delayed(m, self.i.payload, "write_data"),
        )

        playing = noted(Signal(name="playing"), "A word is being read.")
        buffer = Signal.like(self.play.data, name="played", reset_less=True)
        index, final = word_counter(m, playing, words, name="read")
        m.d.sync += playing.eq(self.play.valid | (playing & ~final))
        with m.If(self.play.valid):
            m.d.sync += buffer.eq(self.play.data)
        address, delay = wire(m, Cat(index[:low], buffer), "read_address"), BUFFER_LATENCY - 1
        depth, about = self._buffers << low, "The address is the buffer, and below it the word."
        m.d.comb += [
            self.o.data.eq(banked_ram(m, "llrs", depth, write, address, delay, about)),
            self.o.valid.eq(delayed(m, playing, "played_valid", delay, reset=True)),
        ]
        return m

    def _free_list(self, m: Module) -> stream.Interface:
        """No attempt can come back in the few clocks that it takes to fill this after a reset."""
        is_filling = noted(Signal(init=1, name="is_filling"), "After a reset, all become free.")
        fresh, is_last = word_counter(m, is_filling, self._buffers, name="fresh")
        m.d.sync += is_filling.eq(is_filling & ~is_last)
        freed = new_stream(len(fresh), "freed")
        m.d.comb += [
            freed.valid.eq(is_filling | self.release.valid),
            freed.payload.eq(Mux(is_filling, fresh, self.release.data)),
        ]
        return queued(m, freed, "free_list", 1 << len(fresh), "the numbers of the free buffers")
