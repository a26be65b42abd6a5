"""Memories that are written in order, round and round, and the counts that go with them."""

from typing import NamedTuple

from amaranth import Cat, Const, Module, Mux, Signal, Value

from ..parts import delayed, wire
from .banks import WritePort, banked_ram
from .lifetimes import Lifetimes
from .timetable import Timetable


class Write(NamedTuple):
    valid: Value
    word: Value  # Its number within its item.
    data: Value


def ring_counter(m: Module, name: str, places: int, step: Value) -> Value:
    if places == 1:
        return Const(0, 0)
    place = Signal(range(places), name=name)
    with m.If(step):
        m.d.sync += place.eq(place + 1)
        if places & (places - 1):
            with m.If(place == places - 1):
                m.d.sync += place.eq(0)
    return place


class Tally:
    """How many more times `up` has pulsed than `down`: whether none, and whether under `most`."""

    def __init__(self, m: Module, name: str, most: int, up: Value, down: Value) -> None:
        count = Signal(range(most + 1), name=name)
        self.is_empty = Signal(init=1, name=f"{name}_empty")
        self.has_room = Signal(init=1, name=f"{name}_has_room")
        with m.If(up != down):
            m.d.sync += [
                count.eq(count + Cat(Const(1, 1), down.replicate(len(count) - 1))),
                self.is_empty.eq(down & (count == 1)),
                self.has_room.eq(down | (count != most - 1)),
            ]


class Ring:
    """Holds what `write` brings, for the reads that `table` has in its column of this `name`."""

    def __init__(
        self, m: Module, name: str, lifetimes: Lifetimes, write: Write, table: Timetable
    ) -> None:
        self._m, self._name, self._write, self._depth = m, name, write, lifetimes.depth
        places, word_bits = lifetimes.places, lifetimes.words.bit_length() - 1
        ending = write.valid & write.word.all() if len(write.word) else write.valid
        head = ring_counter(m, f"{name}_head", places, ending)
        place = head
        if places > 1:
            place = Signal(len(head), name=f"{name}_place", reset_less=True)
            behind = wire(m, (head - table(name, -1))[: len(head) + 1], f"{name}_behind")
            if places & (places - 1):
                behind = behind + Mux(behind[-1], places, 0)
            with m.If(table("first", -1)):
                m.d.sync += place.eq(behind)
        self._written_at = Cat(write.word[:word_bits], head)
        self._read_at = Cat(table("word", 0)[:word_bits], place)

    def read(self, delay: int, half: int | None = None) -> Value:
        """The word that the table asks for, `delay` clocks later; perhaps of one `half` only."""
        m, (valid, word, data) = self._m, self._write
        name = self._name if half is None else f"{self._name}_{('low', 'high')[half]}"
        if half is not None:
            valid &= word[-1] if half else ~word[-1]
        if self._depth == 1:
            held = Signal(len(data), name=name, reset_less=True)
            with m.If(valid):
                m.d.sync += held.eq(data)
            return delayed(m, held, f"{name}_read", delay)
        port = WritePort(valid, self._written_at, data)
        return banked_ram(m, name, self._depth, port, self._read_at, delay)
