"""Holding the channel's LLRs while their frame is decoded."""

from collections.abc import Mapping
from typing import Any

from amaranth import Cat, Const, Module, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...codes.matching import RateMatching
from ...decoding.geometry import processing_elements
from .llr import BIT_SLICED, Llrs, llr_layout
from .logic import delayed, wire
from .matching import filled_in
from .memory import RamWrite, halves_share_a_ram, ram_pair, ram_word
from .naming import block, noted
from .phrases import packing_of

# Clocks lost between freeing a bank and starting on the frame that refills it.
_TURNAROUND = 2

_FILLERS = {
    "puncture": "Punctured bits come before position {edge}, and are unknown, so their LLR is 0.",
    "shorten": "Shortened bits begin at position {edge}. They are known to be 0, so their LLR is "
    "the most positive.",
}


def clocks_to_refill(reading: int, words: int, loading: int) -> int:
    """The fewest clocks that a program may take, if frames are never to wait for a bank.

    A program reads its bank for its first `reading` clocks, and the next frame but one must then
    load into that bank in time. Frames come `loading` clocks apart.
    """
    both = reading + max(loading, words) + _TURNAROUND
    return 0 if 2 * loading >= both else -(-both // 2)


class FrameStore(wiring.Component):
    """Stores the LLRs of the code bits that were sent. They come in words of the codeword.

    `waiting` says that a whole frame has not been `start`ed on. Some clocks after `word`, `low` and
    `high` give that word of each half of the oldest frame, until `done_reading` drops it.
    """

    def __init__(
        self,
        matching: RateMatching,
        lanes: int,
        bits: int,
        more_ports: Mapping[str, Any] | None = None,
    ) -> None:
        self._matching, self._lanes, self._beats = matching, lanes, matching.size // lanes
        self._elements = processing_elements(lanes, matching.size)
        self._half_words = max(self._beats // 2, 1)
        half = llr_layout(self._elements, bits - 1)
        super().__init__(
            {
                "i": In(stream.Signature(lanes * bits)),
                "waiting": Out(1),
                "start": In(1),
                "done_reading": In(1),
                "word": In(range(max(self._half_words, 2))),
                "low": Out(half),
                "high": Out(half),
                **(more_ports or {}),
            }
        )
        noted(self.i.payload, packing_of(lanes, bits))
        noted(self.waiting, "A whole frame is stored, and has not been started on.")
        noted(self.start, "The decoder starts on that frame.")
        noted(self.done_reading, "Drops the oldest frame.")
        noted(self.word, "The word to read from each half of the frame.")
        noted(self.low, "From the first half of the frame.")
        noted(self.high, "From the second half.")

    def halves(self, m: Module, word: Value, bits: int, delay: int = 1) -> tuple[Llrs, Llrs]:
        """`low` and `high`, with the bits that were not sent filled in, to `bits` of magnitude."""
        matching, elements = self._matching, self._elements
        low, high = Llrs.unpack(self.low, elements), Llrs.unpack(self.high, elements)
        if matching.length >= matching.size:
            return low, high
        word, edge = word[: self._half_words.bit_length() - 1], matching.runs[0].bits
        about = "Fills in the LLRs of the code bits that were not sent, as the frame is read."
        rule = _FILLERS[str(matching.method)].format(edge=edge)
        m = block(m, "filler", f"{about} {rule}\n\n{BIT_SLICED}")

        def is_below(limit: int, name: str) -> Value:
            if not 0 < limit < self._half_words:
                return Const(limit > 0, 1)
            return delayed(m, word < limit, f"{name}_word_below{limit}", delay)

        def whole(stored: Llrs, start: int, name: str) -> Llrs:
            words, lanes = divmod(min(max(edge - start, 0), matching.size // 2), elements)
            before = Cat(
                is_below(words + 1, name).replicate(lanes),
                is_below(words, name).replicate(elements - lanes),
            )
            missing = before if matching.method == "puncture" else ~before
            missing = wire(m, missing, f"{name}_missing")
            return filled_in(stored, missing, matching, bits).named(m, f"filled_{name}")

        return whole(low, 0, "low"), whole(high, matching.size // 2, "high")

    def _first_and_last_word(self) -> tuple[int, int]:
        matching = self._matching
        last = (matching.first + matching.length - 1) // self._lanes
        if matching.method == "repeat":
            return (last + 1) % self._beats, last % self._beats
        return matching.first // self._lanes, last


class InputBuffer(FrameStore):
    """Holds two frames of LLRs from the channel: one is loaded while the other is decoded.

    A frame comes in words of the codeword. Its halves are read side by side, since the root of the
    decoding tree pairs each LLR of the first half with its fellow in the second. A clock after
    `word`, the low and high ports give that word of the oldest frame.

    Frames are counted modulo 4 as they are loaded, started and released. A count's low bit is the
    bank, and its high bit tells two full banks from two empty ones.
    """

    def elaborate(self, platform: object) -> Module:
        m = Module()
        word_bits = self._half_words.bit_length() - 1
        first, last = self._first_and_last_word()
        position = Signal(self._beats.bit_length() + 1, init=first, name="position")
        noted(position, "The frames loaded, in the top 2 bits, and the word that is due next.")
        loaded = position[-2:]
        started, released = Signal(2, name="started"), Signal(2, name="released")
        accepted = wire(m, self.i.valid & self.i.ready, "accepted")
        m.d.comb += [
            self.i.ready.eq((loaded ^ released) != 2),
            self.waiting.eq(loaded != started),
        ]
        for event, counter in (
            (accepted, position),
            (self.start, started),
            (self.done_reading, released),
        ):
            with m.If(event):
                m.d.sync += counter.eq(counter + 1)
        if (first, last) != (0, self._beats - 1):
            beat = position[:-2]
            with m.If(accepted):
                m.d.sync += loaded.eq(loaded)
                with m.If(beat == last):
                    m.d.sync += [beat.eq(first), loaded.eq(loaded + 1)]

        if self._beats == 1:
            parts = [half.pack() for half in Llrs.unpack(self.i.payload, self._lanes).halves()]
            enables = [accepted, accepted]
        else:
            parts = [self.i.payload, self.i.payload]
            enables = [accepted & ~position[word_bits], accepted & position[word_bits]]
        write_at = wire(m, Cat(position[:word_bits], loaded[0]), "write_address")
        read_at = wire(m, Cat(self.word[:word_bits], released[0]), "read_address")
        if halves_share_a_ram(self._lanes, len(self.i.payload), 2 * self._half_words):
            about = "Both frames. From the top, the address is the bank, the word and the half."
            write = RamWrite(accepted, Cat(position[word_bits], write_at), self.i.payload)
            low, high = ram_pair(m, "frames", 2 * self._half_words, write, read_at, about)
            m.d.comb += [self.low.eq(low), self.high.eq(high)]
            return m
        for name, part, enable in zip(("low", "high"), parts, enables, strict=True):
            about = f"The {name} half of each frame. The address is the bank, then the word."
            write = RamWrite(enable, write_at, part)
            half = ram_word(m, f"{name}_half", 2 * self._half_words, write, read_at, about=about)
            m.d.comb += getattr(self, name).eq(half)
        return m
