"""Choosing the winner, and reading its bits out while the next frame is decoded."""

from amaranth import Cat, Const, Module, Mux, Signal, Value

from ..parts import any_of, delayed, gated, ram, wire
from .ancestry import Ancestry
from .controls import Controls, top_bit
from .ranking import first_among
from .slots import Slots, crossbar, one_hot

# From the operation that finishes a frame executing, to the winner's first word.
READOUT_LATENCY = 5


def winner(m: Module, slots: Slots, passed: Value, order: list[Value]) -> Value:
    """One bit set, a clock later."""
    passed = wire(m, passed, "passed")
    best = first_among(wire(m, passed | (~passed.any()).replicate(slots.count), "eligible"), order)
    return delayed(m, Mux(passed[0], 1, best) if slots.keeps_first else best, "winner")


def read_out(
    m: Module,
    slots: Slots,
    controls: Controls,
    ancestry: Ancestry,
    sums: list[Signal],
    chosen: Value,
    final_level: int,
) -> tuple[Value, Value]:
    """Keeps all slots' emitted words, for two frames. Returns the flow of the `chosen` path's.

    A block of w words lies at addresses w to 2w − 1, last word first, and the final one from 0. So
    counting down gives them in order.
    """
    lanes, bits = controls.lanes, controls.top - controls.word_level
    levels = range(final_level, controls.top)
    writer, reader = ram(m, "candidates", lanes * slots.count, 2 << bits)
    operation, frame = controls.fetch, Signal(name="frame")
    base = gated(operation.forming, controls.length(operation, levels))
    m.d.comb += [
        writer.addr.eq(
            Cat(delayed(m, (base | operation.word | Const(0, bits))[:bits], "at"), frame)
        ),
        writer.data.eq(Cat(sums)),
        writer.en.eq(controls.now("emit")),
    ]

    starting = delayed(m, controls.now("finish"), "starting", reset=True)
    index, reading = Signal(bits, init=(1 << bits) - 1, name="index"), Signal(name="reading")
    m.d.comb += reader.addr.eq(Cat(index, ~frame))
    with m.If(reading):
        m.d.sync += [index.eq(index - 1), reading.eq(index != 0)]
    with m.If(starting):
        m.d.sync += [reading.eq(1), frame.eq(~frame)]

    width = slots.number_bits
    owners = [[Const(slot, width) for slot in range(slots.count)]]
    owners += [ancestry.numbers[level] for level in levels]
    banks = [Signal(width, name="winner_bank", reset_less=True) for _ in owners]
    with m.If(starting):
        for bank, numbers in zip(banks, owners, strict=True):
            m.d.sync += bank.eq(any_of(map(gated, chosen, numbers), width))
    block = top_bit(m, Cat(Const(1), index[final_level - controls.word_level :]), "block")
    bank = delayed(m, any_of(map(gated, block, banks), width), "block_bank")
    settings = delayed(m, one_hot(bank), "block_crossbar")
    fetched = delayed(m, reader.data, "fetched")
    words = [fetched[slot * lanes : (slot + 1) * lanes] for slot in range(slots.count)]
    return (
        delayed(m, reading, "winning", 3, reset=True),
        delayed(m, crossbar(settings, words), "winning_word"),
    )
