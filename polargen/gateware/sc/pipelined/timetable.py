"""The control of a decoder in which every period is the same."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from amaranth import Cat, Const, Module, Signal, Value

from ...lib.logic import delayed, wire
from ...lib.memory import rom
from .plan import SlotGrid


class PhaseCounter:
    """Counts the clocks of a period. A frame may `start` only at a period's clock 0.

    While `idle` it stays at clock 0, so that a lone frame never waits.
    """

    def __init__(self, m: Module, period: int, last_clock: int) -> None:
        self._m, self._period = m, period
        self._ticks: dict[int, Value] = {}
        self.can_start, self.idle = Signal(name="can_start"), Signal(name="idle")
        self.start = Signal(name="start")
        self._phase = Signal(range(period), name="phase")
        # For each period gone by, whether a frame started in it.
        self._frames = Signal((last_clock - 2) // period + 1, name="frames")
        ending = Signal(name="ending")
        ends_period = wire(m, (self.idle & ~self.start) | ending, "ends_period")
        m.d.sync += [
            self._phase.eq(self._phase + 1),
            ending.eq(self._phase == period - 2),
            self.start.eq(ends_period & self.can_start),
        ]
        with m.If(ends_period):
            m.d.sync += [self._phase.eq(0), ending.eq(0)]
        with m.If(delayed(m, ends_period, "starts_period")):
            m.d.sync += self._frames.eq(Cat(self.start, self._frames)[:-1])

    def tick(self, clock: int) -> Value:
        """Pulses at this clock of every period, whether or not a frame started in it."""
        phase = (clock - 2) % self._period
        if phase not in self._ticks:
            self._ticks[phase] = delayed(self._m, self._phase == phase, f"tick{phase}", 2)
        return self._ticks[phase]

    def after_start(self, clock: int, name: str) -> Value:
        """Pulses at this clock of each frame."""
        now = self._phase == (clock - 1) % self._period
        return delayed(self._m, now & self._frames[(clock - 2) // self._period], name, reset=True)


class TimetableColumn(NamedTuple):
    values: Mapping[int, int]  # By the clock at which a slot starts.
    elsewhere: int | None = None  # In the other slots, if that matters.


def pulses(clocks: Iterable[int]) -> TimetableColumn:
    return TimetableColumn(dict.fromkeys(clocks, 1), elsewhere=0)


class Timetable:
    """Gives each column's value for each slot of a grid, from a clock before the slot on."""

    # It takes a clock each to restart the count, address the table, take its row and register it.
    _LEAD = 4

    def __init__(
        self,
        m: Module,
        name: str,
        phase: PhaseCounter,
        grid: SlotGrid,
        columns: Mapping[str, TimetableColumn],
    ) -> None:
        self._m, self._name = m, name
        # In a simulator the table's first word is X. Pulses drive counters, so they get a reset.
        self._pulses = {label for label, column in columns.items() if column.elsewhere is not None}
        word_bits = grid.words.bit_length() - 1
        count = Signal(range(grid.period), name=f"{name}_count", reset_less=True)
        m.d.sync += count.eq(count + 1)
        with m.If(phase.tick(grid.offset - self._LEAD)):
            m.d.sync += count.eq(0)
        self._taps: dict[tuple[str, int], Value] = {("word", -3): count[:word_bits]}
        self._taps["first", -3] = ~count[:word_bits].any() if word_bits else Const(1, 1)

        rows, places, width = [0] * -(-grid.period // grid.words), {}, 0
        for label, column in columns.items():
            values = set(column.values.values())
            if column.elsewhere is not None and len(column.values) < len(rows):
                values.add(column.elsewhere)
            bits = max(values | {1}).bit_length()
            if len(values) <= 1:
                self._taps[label, -2] = Const(max(values, default=0), bits)
                continue
            for clock, value in column.values.items():
                rows[grid.slot_at(clock)] |= value << width
            places[label] = slice(width, width + bits)
            width += bits
        if places:
            table = rom(m, name, width, rows)
            m.d.comb += table.addr.eq(count[word_bits:])
            self._taps |= {(label, -2): table.data[place] for label, place in places.items()}

    def __call__(self, label: str, delay: int) -> Value:
        """A column, the `word` in a slot, or whether that is the `first`; `delay` clocks late."""
        if (label, delay) not in self._taps:
            value = self(label, delay - 1)
            if len(value) and not isinstance(value, Const):
                name = f"{self._name}_{label}{delay + 2}"
                value = delayed(self._m, value, name, reset=label in self._pulses)
            self._taps[label, delay] = value
        return self._taps[label, delay]
