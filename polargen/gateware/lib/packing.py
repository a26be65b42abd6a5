"""Moving message bits between packed beats and the information positions of words.

A word's information bits are pushed together at its top by a logarithmic shifter. One more shift
then aligns that run with the place where it ends in the packed message.
"""

from collections.abc import Sequence

import numpy as np
from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out
from numpy.typing import NDArray

from .code_tables import CodeSource, Rows
from .logic import bits_to_int, delayed, gated, select, wire
from .memory import rom
from .naming import noted
from .phrases import several
from .stage import Times, in_turn
from .stream import Stream, connect, new_stream, transfers, word_flow

Masks = Sequence[NDArray[np.bool_]]  # The information positions of each code.


def _ends(mask: NDArray[np.bool_], lanes: int, beat_bits: int) -> tuple[NDArray, NDArray]:
    """For each word: the beat of the last information bit so far, and its place in that beat."""
    counts = np.cumsum(mask.reshape(-1, lanes).sum(axis=1))
    return np.divmod(np.maximum(counts - 1, 0), beat_bits)


def _rows(patterns: NDArray, beat: NDArray, end: NDArray) -> Rows:
    return [
        {
            "first": word == 0,
            "last": word == len(patterns) - 1,
            "new_beat": word == 0 or beat[word] != beat[word - 1],
            "offset": end[word],
            "pattern": pattern,
        }
        for word, pattern in enumerate(patterns)
    ]


class _Plan:
    """For each word: its pattern of information bits, and where they end in their beat."""

    def __init__(self, masks: Masks, lanes: int, beat_bits: int, codes: CodeSource) -> None:
        self.lanes, self._codes, self._masks = lanes, codes, masks
        self.patterns, found = np.unique(
            np.reshape(masks, (-1, lanes)), axis=0, return_inverse=True
        )
        self._word_patterns, self._beat_bits = found.reshape(len(masks), -1), beat_bits
        self.counts = sorted({int(mask.sum()) for mask in masks})
        self.layout = data.StructLayout(
            {
                "first": 1,
                "last": 1,
                "new_beat": 1,
                "offset": range(beat_bits),
                "pattern": range(max(len(self.patterns), 2)),
            }
        )

    def counted(self, noun: str) -> str:
        """The information bits, for a comment."""
        return f"{self.counts[0]} to " * (len(self.counts) > 1) + several(self.counts[-1], noun)

    def table(self, m: Module) -> Stream:
        if self.lanes == 1 and len(self.patterns) == 2:
            return self._counted_rows(m)
        about = """A row for each word of u. Its pattern is the address in the tables of moves and
            of lanes to keep. Its offset is the place, within a packed word, of the last information
            bit so far, and new_beat says that this packed word is a new one."""
        rows = [
            _rows(patterns, *_ends(mask, self.lanes, self._beat_bits))
            for mask, patterns in zip(self._masks, self._word_patterns, strict=True)
        ]
        m.submodules.plan = table = self._codes.table(self.layout, rows, about)
        return table.o

    def _counted_rows(self, m: Module) -> Stream:
        """With one lane a counter gives the offsets, so the table needs only the frozen set."""
        layout = data.StructLayout({"is_information": 1, "last": 1})
        rows = [
            [{"is_information": bit, "last": at == len(mask) - 1} for at, bit in enumerate(mask)]
            for mask in self._masks
        ]
        table = self._codes.table(layout, rows, "A row for each bit of u.", regular=True)
        m.submodules.plan = table
        is_information, last = table.o.payload.is_information, table.o.payload.last
        first, has_begun = Signal(init=1, name="is_first"), Signal(name="has_begun")
        noted(has_begun, "The frame has had an information bit.")
        offset = Signal(self.layout["offset"].shape, name="place")
        noted(offset, "Of the next information bit, within its packed word.")
        with m.If(transfers(table.o)):
            m.d.sync += [first.eq(last), has_begun.eq(~last & (has_begun | is_information))]
            m.d.sync += offset.eq(Mux(last, 0, offset + is_information))
        new_beat = first | (is_information & has_begun & (offset == 0))
        plan = new_stream(self.layout, "row")
        connect(m, table.o, plan, Cat(first, last, new_beat, offset, is_information))
        return plan

    def moves(self, level: int) -> list[int]:
        """For each pattern, the lanes whose bit moves up by 2^level, after all smaller moves."""
        rows = []
        for pattern in self.patterns:
            lanes = np.flatnonzero(pattern)
            distance = np.arange(self.lanes - len(lanes), self.lanes) - lanes
            places = lanes + distance % (1 << level)
            rows.append(sum(1 << int(place) for place in places[distance >> level & 1 == 1]))
        return rows

    def lookup(self, m: Module, name: str, pattern: Value, rows: list[int], about: str) -> Value:
        """One clock later, the row for `pattern`."""
        if len(set(rows)) == 1:
            return Const(rows[0], self.lanes)
        table = rom(m, name, self.lanes, rows, f"For each pattern, the lanes that {about}.")
        m.d.comb += table.addr.eq(pattern)
        return table.data


def _up(value: Value, places: int) -> Value:
    return Cat(Const(0, places), value[:-places])


def _down(value: Value, places: int) -> Value:
    return Cat(value[places:], Const(0, places))


class Scatter(wiring.Component):
    latency = 3

    def __init__(self, masks: Masks, lanes: int, beat_bits: int, codes: CodeSource) -> None:
        self._plan, self._beat_bits = _Plan(masks, lanes, beat_bits, codes), beat_bits
        super().__init__({"i": In(stream.Signature(beat_bits)), "o": Out(word_flow(lanes))})
        self.about = f"""Spreads {self._plan.counted("packed bit")} over the
            information positions of u, and sets the frozen positions to 0.

            u is the vector of {len(masks[0])} bits that the polar transform turns into a codeword.
            It leaves {several(lanes, "bit")} a clock, the first lowest. For each word,
            one shifter picks the run of input bits that ends with the word's last information bit.
            A second moves each bit down from the top to its lane, by powers of two, as the tables
            say for the word's pattern of frozen bits. Latency: {self.latency} clocks."""

    @classmethod
    def departures(
        cls, arrivals: Times, mask: NDArray[np.bool_], lanes: int, beat_bits: int
    ) -> Times:
        return in_turn(arrivals[_ends(mask, lanes, beat_bits)[0]]) + cls.latency

    def elaborate(self, platform: object) -> Module:
        m = Module()
        plan, lanes = self._plan, self._plan.lanes
        rows = plan.table(m)
        row = rows.payload
        step = wire(m, rows.valid & (self.i.valid | ~row.new_beat), "step", "A word is begun.")
        m.d.comb += [rows.ready.eq(step), self.i.ready.eq(rows.valid & row.new_beat)]

        recent = Signal(self._beat_bits + lanes - 1, reset_less=True)
        noted(recent, "The latest input word, above the end of the one before.")
        with m.If(self.i.valid & self.i.ready):
            m.d.sync += recent.eq(Cat(recent[self._beat_bits :], self.i.payload))
        end, pattern = delayed(m, row.offset, "offset"), delayed(m, row.pattern, "pattern")

        word = recent
        for level in reversed(range(len(end))):
            shift = 1 << level
            word = wire(m, Mux(end[level], word[shift:], word[:-shift]), f"aligned{level}")
        word = delayed(m, word, "run", about="The word's information bits are at the top.")

        for level in reversed(range(lanes.bit_length() - 1)):
            about = f"take the bit from {1 << level} above"
            moves = plan.lookup(m, f"moves{level}", pattern, plan.moves(level), about)
            word = wire(m, select(moves, _down(word, 1 << level), word), f"spread{level}")
        masks = [bits_to_int(each) for each in plan.patterns]
        keep = plan.lookup(m, "keep", pattern, masks, "are not frozen")
        m.d.comb += [
            self.o.data.eq(delayed(m, word & keep, "word")),
            self.o.valid.eq(delayed(m, step, "valid", self.latency, reset=True)),
        ]
        return m


class Gather(wiring.Component):
    latency = 5

    def __init__(self, masks: Masks, lanes: int, beat_bits: int, codes: CodeSource) -> None:
        self._plan, self._beat_bits = _Plan(masks, lanes, beat_bits, codes), beat_bits
        super().__init__(
            {"i": In(word_flow(lanes)), "o": Out(word_flow(beat_bits)), "last": Out(1)}
        )
        noted(self.i.data, f"{several(lanes, 'decided bit')}, frozen ones included.")
        noted(self.last, "With o_valid: this word ends the frame.")
        self.about = f"""Drops the frozen bits, and packs the {self._plan.counted("other")}
            into words of {beat_bits}.

            One shifter pushes an input word's information bits together at its top, by powers of
            two, as the tables say for the word's pattern of frozen bits. A second moves that run to
            its place in the packed word. The first bit is lowest. A frame's last word leaves
            {self.latency} clocks after its last input, and frames must be an idle clock apart."""

    @classmethod
    def departures(
        cls, arrivals: Times, mask: NDArray[np.bool_], lanes: int, beat_bits: int
    ) -> Times:
        """A beat leaves when a word reaches into the next, and the last when the frame ends."""
        overflowing = np.flatnonzero(np.diff(_ends(mask, lanes, beat_bits)[0])) + 1
        return np.append(arrivals[overflowing] - 1, arrivals[-1]) + cls.latency

    def elaborate(self, platform: object) -> Module:
        m = Module()
        plan, lanes, beat_bits = self._plan, self._plan.lanes, self._beat_bits
        rows = plan.table(m)
        row = rows.payload
        m.d.comb += rows.ready.eq(self.i.valid)

        word = delayed(m, self.i.data, "word")
        for level in range(lanes.bit_length() - 1):
            arrivals = [moves << (1 << level) for moves in plan.moves(level)]
            about = f"take the bit from {1 << level} below"
            moves = plan.lookup(m, f"moves{level}", row.pattern, arrivals, about)
            word = wire(m, select(moves, _up(word, 1 << level), word), f"packed{level}")
        tops = [bits_to_int(np.sort(pattern)) for pattern in plan.patterns]
        keep = plan.lookup(m, "keep", row.pattern, tops, "the packed bits fill")
        word = delayed(m, word & keep, "run", about="The word's information bits, at the top.")

        end = delayed(m, row.offset, "offset", 2)
        for level in range(len(end)):
            gap = Const(0, 1 << level)
            word = wire(m, Mux(end[level], Cat(gap, word), Cat(word, gap)), f"aligned{level}")
        word = delayed(m, word, "aligned", about=f"Bit {lanes - 1} lines up with bit 0 of beat.")
        this_beat = word[lanes - 1 :]
        earlier_beat = Cat(Const(0, beat_bits - lanes + 1), word[: lanes - 1])

        valid = delayed(m, self.i.valid, "valid", 3, reset=True)
        new_beat = delayed(m, row.new_beat, "new_beat", 3)
        full = delayed(m, self.i.valid & row.new_beat & ~row.first, "full", 3, reset=True)
        ended = delayed(m, self.i.valid & row.last, "ended", 4, reset=True)
        noted(full, "The run reaches into a new packed word, so the old one is complete.")
        noted(ended, "The frame's last packed word is complete.")
        beat = Signal(beat_bits, reset_less=True)
        noted(beat, "The packed word that is being filled.")
        with m.If(valid):
            m.d.sync += beat.eq(gated(~new_beat, beat) | this_beat)
        m.d.comb += [
            self.o.valid.eq(delayed(m, full | ended, "sending", reset=True)),
            self.o.data.eq(delayed(m, beat | gated(full, earlier_beat), "sent")),
            self.last.eq(delayed(m, ended, "sent_last")),
        ]
        return m
