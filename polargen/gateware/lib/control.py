"""Counters and state machines."""

from copy import copy
from typing import Any

from amaranth import Cat, Const, Elaboratable, Module, ResetInserter, Signal, Value

from .logic import any_of, delayed, wire
from .naming import block, noted
from .stream import Stream, new_stream


def word_counter(
    m: Module, step: Value, words: int, first: int = 0, name: str = "word"
) -> tuple[Value, Value]:
    """A count from `first` that starts again after `words` steps, and whether it is at its end."""
    last = first + words - 1
    index = Signal(range(max(last + 1, 2)), init=first, name=f"{name}_index")
    final = Signal(init=words == 1, name=f"is_last_{name}")
    if words > 1:
        with m.If(step):
            m.d.sync += [index.eq(index + 1), final.eq(index == last - 1)]
            with m.If(final):
                m.d.sync += index.eq(first)
    return index, final


def first_word(m: Module, step: Value, final: Value, words: int, name: str = "word") -> Value:
    """Whether the next `step` is the first of a frame of `words`. `final` marks the last."""
    if words == 1:
        return Const(1)
    first = Signal(init=1, name=f"is_first_{name}")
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


def toggled(m: Module, event: Value, name: str, about: str = "") -> Signal:
    """A bit that changes after each `event`, to choose between two banks."""
    bank = noted(Signal(name=name), about)
    m.d.sync += bank.eq(bank ^ event)
    return bank


class UpDownCounter:
    """Counts from 0 to `most`. `is_empty` and `has_room` come straight from flip-flops."""

    def __init__(self, m: Module, name: str, most: int, up: Value, down: Value) -> None:
        self.count = count = Signal(range(most + 1), name=name)
        self.is_empty = Signal(init=1, name=f"{name}_empty")
        self.has_room = Signal(init=1, name=f"{name}_has_room")
        with m.If(up != down):
            m.d.sync += [
                count.eq(count + Cat(Const(1, 1), down.replicate(len(count) - 1))),
                self.is_empty.eq(down & (count == 1)),
                self.has_room.eq(down | (count != most - 1)),
            ]


def thermometer(m: Module, up: Value, down: Value, most: int, name: str, about: str = "") -> Signal:
    """An up-down count in which bit b says that the count is above b."""
    count = noted(Signal(most, name=name), f"{about} Bit b: the count is above b.".strip())
    up, down = wire(m, up, f"{name}_up"), wire(m, down, f"{name}_down")
    with m.If(up & ~down):
        m.d.sync += count.eq(Cat(1, count))
    with m.Elif(down & ~up):
        m.d.sync += count.eq(count[1:])
    return count


class OneHotFsm(Elaboratable):
    """A flip-flop for each state, and a wire for each move. Amaranth's own FSM is binary."""

    def __init__(self, m: Module, first: str, *others: str, **notes: str) -> None:
        self._m, self._current = m, first
        self._flags = {
            name: noted(Signal(init=name == first, name=f"in_{name}"), notes.get(name, ""))
            for name in (first, *others)
        }
        self._moves: dict[tuple[str, str], Signal] = {}
        m.submodules += self

    def during(self, name: str) -> Any:
        self._current = name
        return self._m.If(self._flags[name])

    def go_to(self, name: str) -> None:
        """From the state of the enclosing `during`. Only one call may apply in a clock."""
        move = Signal(name=f"{self._current}_to_{name}")
        self._m.d.comb += self._moves.setdefault((self._current, name), move).eq(1)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        for name, flag in self._flags.items():
            entered = any_of((move for (_, to), move in self._moves.items() if to == name), 1)
            left = any_of((move for (at, _), move in self._moves.items() if at == name), 1)
            m.d.sync += flag.eq(entered | (flag & ~left))
        return m


class Task:
    """A stage's work on one beat of `source`, which usually describes a block.

    `start` pulses when a beat is offered and `may_start`. The task is then `busy` until its owner
    raises `done`. A clock later `ended` pulses, and only then is the beat taken. What is added to
    `m` is held in reset between tasks, so that no state of one block can reach the next.
    """

    def __init__(self, parent: Module, source: Stream, name: str, may_start: Any = 1) -> None:
        self.busy, self.done = Signal(name=f"{name}_busy"), Signal(name=f"{name}_done")
        self.ended = delayed(parent, self.busy & self.done, f"{name}_ended", reset=True)
        noted(self.busy, "High while a block is worked on. Low, it clears that work's state.")
        noted(self.ended, "Pulses after the work, and takes the block.")
        is_due = source.valid & may_start & ~self.busy & ~self.ended
        self.start = wire(parent, is_due, f"{name}_start")
        parent.d.sync += self.busy.eq(self.start | (self.busy & ~self.done))
        parent.d.comb += source.ready.eq(self.ended)
        self._work_in(parent)

    def _work_in(self, parent: Module) -> None:
        self.parent, self.m = parent, Module()
        parent.submodules += ResetInserter(~self.busy)(self.m)

    def part(self, name: str, about: str) -> "Task":
        """The same task, whose `parent` and `m` lie in a new module of the Verilog."""
        part = copy(self)
        part._work_in(block(self.parent, name, about))
        return part

    def counter(self, bits: int, name: str, about: str = "") -> Stream:
        """Counts from 0 while the task runs."""
        flow, count = new_stream(bits, name), noted(Signal(bits, name=name), about)
        self.m.d.comb += [flow.valid.eq(self.busy), flow.payload.eq(count)]
        with self.m.If(flow.ready):
            self.m.d.sync += count.eq(count + 1)
        return flow
