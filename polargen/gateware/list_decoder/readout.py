"""Checking each path's CRC, choosing the winner, and reading it out during the next frame."""

import numpy as np
from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data

from ...codes.polar import PolarCode
from ...decoding.check_bits import syndromes_of_u
from ...decoding.schedule import Split, is_frozen, leaves
from ..lib.logic import any_of, bits_to_int, crossbar, delayed, gated, one_hot, top_bit, wire
from ..lib.memory import CyclicTable, RamWrite, ram_word
from ..lib.ranking import first_among
from .slots import BankPointers, PathSlots

# The clocks from executing a frame's `finish` to the winner's first word.
READOUT_LATENCY = 5


def passing(slots: PathSlots, code: PolarCode, root: Split, bits: list[Signal]) -> Value:
    """A bit for each slot: with the leaves so far, its CRC remainder is 0.

    The CRC is linear, so each bit of a leaf adds a fixed word to a path's remainder, whether the
    payload lies in u or in x. Those words are a table, with a row for each leaf.
    """
    m, controls = slots.shared, slots.controls
    if code.crc is None:
        return Const(-1, slots.count).as_unsigned()
    layout = data.StructLayout({f"power{power}": len(bits[0]) for power in range(code.crc.bits)})
    m.submodules.crc_rows = table = CyclicTable(layout, _rows(code, root))
    decided = controls.leaf_decided()
    m.d.comb += table.o.ready.eq(decided)

    remainders = slots.registers("remainder", code.crc.bits, reset=True)
    advanced = [
        remainder ^ Cat((own & table.o.payload[name]).xor() for name, _ in layout)
        for remainder, own in zip(remainders, bits, strict=True)
    ]
    slots.follow(remainders, decided, advanced)
    slots.clear(remainders, controls.now("finish"))
    return Cat(remainder == 0 for remainder in remainders)


def _rows(code: PolarCode, root: Split) -> list[dict[str, int]]:
    assert code.crc is not None
    of_u = np.zeros(code.size, dtype=np.uint64)
    of_u[code.info] = syndromes_of_u(code)
    rows, start = [], 0
    for leaf in leaves(root):
        words, start = of_u[start : start + (1 << leaf.level)], start + (1 << leaf.level)
        if is_frozen(leaf):
            continue
        for level in range(leaf.level):
            pairs = words.reshape(-1, 2, 1 << level)
            pairs[:, 1] ^= pairs[:, 0]
        columns = (words >> np.uint64(power) & np.uint64(1) for power in range(code.crc.bits))
        rows.append({f"power{power}": bits_to_int(each) for power, each in enumerate(columns)})
    return rows


def winner(m: Module, slots: PathSlots, passed: Value, order: list[Value]) -> Value:
    """A clock later, a bit for the best slot that `passed`, or for the best of all if none did."""
    passed = wire(m, passed, "passed")
    best = first_among(wire(m, passed | (~passed.any()).replicate(slots.count), "eligible"), order)
    return delayed(m, Mux(passed[0], 1, best) if slots.keeps_first else best, "winner")


def read_out(
    slots: PathSlots, pointers: BankPointers, sums: list[Signal], chosen: Value, final_level: int
) -> tuple[Value, Value]:
    """Keeps all slots' emitted words, for two frames. Returns the flow of the `chosen` path's.

    A block of w words lies at addresses w to 2w − 1, last word first, and the final one from 0. So
    counting down gives them in order.
    """
    m, controls = slots.shared, slots.controls
    lanes, bits = controls.lanes, controls.top - controls.word_level
    levels = range(final_level, controls.top)
    operation, frame = controls.fetch, Signal(name="frame")
    base = gated(operation.forming, controls.length(operation, levels))
    write_at = delayed(m, (base | operation.word | Const(0, bits))[:bits], "at")
    write = RamWrite(controls.now("emit"), Cat(write_at, frame), Cat(sums))

    starting = delayed(m, controls.now("finish"), "starting", reset=True)
    index, reading = Signal(bits, init=(1 << bits) - 1, name="index"), Signal(name="reading")
    stored = ram_word(m, "candidates", 2 << bits, write, Cat(index, ~frame))
    with m.If(reading):
        m.d.sync += [index.eq(index - 1), reading.eq(index != 0)]
    with m.If(starting):
        m.d.sync += [reading.eq(1), frame.eq(~frame)]

    width = slots.number_bits
    owners = [[Const(slot, width) for slot in range(slots.count)]]
    owners += [pointers.numbers[level] for level in levels]
    banks = [Signal(width, name="winner_bank", reset_less=True) for _ in owners]
    with m.If(starting):
        for bank, numbers in zip(banks, owners, strict=True):
            m.d.sync += bank.eq(any_of(map(gated, chosen, numbers), width))
    block = top_bit(m, Cat(Const(1), index[final_level - controls.word_level :]), "block")
    bank = delayed(m, any_of(map(gated, block, banks), width), "block_bank")
    settings = delayed(m, one_hot(bank), "block_crossbar")
    fetched = delayed(m, stored, "fetched")
    words = [fetched[slot * lanes : (slot + 1) * lanes] for slot in range(slots.count)]
    return (
        delayed(m, reading, "winning", 3, reset=True),
        delayed(m, crossbar(settings, words), "winning_word"),
    )
