"""Counters and state machines."""

from typing import Any

from amaranth import Cat, Const, Module, ResetInserter, Signal, Value

from .logic import delayed, wire
from .stream import Stream, new_stream


def word_counter(m: Module, step: Value, words: int, first: int = 0) -> tuple[Value, Value]:
    """A count from `first` that starts again after `words` steps, and whether it is at its end."""
    last = first + words - 1
    index = Signal(range(max(last + 1, 2)), init=first, name="index")
    final = Signal(init=words == 1, name="final")
    if words > 1:
        with m.If(step):
            m.d.sync += [index.eq(index + 1), final.eq(index == last - 1)]
            with m.If(final):
                m.d.sync += index.eq(first)
    return index, final


def first_word(m: Module, step: Value, final: Value, words: int) -> Value:
    """Whether the next `step` is the first of a frame of `words`. `final` marks the last."""
    if words == 1:
        return Const(1)
    first = Signal(init=1, name="first")
    with m.If(step):
        m.d.sync += first.eq(final)
    return first


def ring_counter(m: Module, name: str, places: int, step: Value) -> Value:
    """The steps so far, modulo `places`."""
    if places == 1:
        return Const(0, 0)
    place = Signal(range(places), name=name)
    with m.If(step):
        m.d.sync += place.eq(place + 1)
        if places & (places - 1):
            with m.If(place == places - 1):
                m.d.sync += place.eq(0)
    return place


def toggled(m: Module, event: Value, name: str) -> Signal:
    """A bit that changes after each `event`, to choose between two banks."""
    bank = Signal(name=name)
    m.d.sync += bank.eq(bank ^ event)
    return bank


class UpDownCounter:
    """Counts from 0 to `most`. `is_empty` and `has_room` come straight from flip-flops."""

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


def thermometer(m: Module, up: Value, down: Value, most: int, name: str) -> Signal:
    """An up-down count in which bit b says that the count is above b."""
    count, up, down = Signal(most, name=name), wire(m, up, f"{name}_up"), wire(m, down, "down")
    with m.If(up & ~down):
        m.d.sync += count.eq(Cat(1, count))
    with m.Elif(down & ~up):
        m.d.sync += count.eq(count[1:])
    return count


class OneHotFsm:
    """A flip-flop for each state. Linters object to the Verilog of Amaranth's own FSM."""

    def __init__(self, m: Module, first: str, *others: str) -> None:
        self._m, self._current = m, first
        self._flags = {n: Signal(init=n == first, name=f"in_{n}") for n in (first, *others)}
        self._entered = {name: Signal(name=f"to_{name}") for name in self._flags}
        self._left = {name: Signal(name=f"from_{name}") for name in self._flags}
        for name, flag in self._flags.items():
            m.d.sync += flag.eq(self._entered[name] | (flag & ~self._left[name]))

    def during(self, name: str) -> Any:
        self._current = name
        return self._m.If(self._flags[name])

    def go_to(self, name: str) -> None:
        """From the state of the enclosing `during`. Only one call may apply in a clock."""
        self._m.d.comb += [self._entered[name].eq(1), self._left[self._current].eq(1)]


class Task:
    """A stage's work on one beat of `source`, which usually describes a block.

    `start` pulses when a beat is offered and `may_start`. The task is then `busy` until its owner
    raises `done`. A clock later `ended` pulses, and only then is the beat taken. What is added to
    `m` is held in reset between tasks, so that no state of one block can reach the next.
    """

    def __init__(self, parent: Module, source: Stream, name: str, may_start: Any = 1) -> None:
        self.busy, self.done = Signal(name=f"{name}_busy"), Signal(name=f"{name}_done")
        self.ended = delayed(parent, self.busy & self.done, f"{name}_ended", reset=True)
        is_due = source.valid & may_start & ~self.busy & ~self.ended
        self.start = wire(parent, is_due, f"{name}_start")
        parent.d.sync += self.busy.eq(self.start | (self.busy & ~self.done))
        parent.d.comb += source.ready.eq(self.ended)
        self.m = Module()
        parent.submodules[name] = ResetInserter(~self.busy)(self.m)

    def counter(self, bits: int, name: str) -> Stream:
        """Counts from 0 while the task runs."""
        flow, count = new_stream(bits, name), Signal(bits, name=name)
        self.m.d.comb += [flow.valid.eq(self.busy), flow.payload.eq(count)]
        with self.m.If(flow.ready):
            self.m.d.sync += count.eq(count + 1)
        return flow
