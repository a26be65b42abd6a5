"""Checking each path's CRC, choosing the winner, and reading it out during the next frame."""

from collections.abc import Sequence

import numpy as np
from amaranth import Cat, Const, Mux, Signal, Value
from amaranth.lib import data

from ...codes.polar import PolarCode
from ...decoding.check_bits import syndromes_of_u
from ...decoding.interface import DecoderModel
from ...decoding.schedule import Split, is_frozen, leaves
from ..lib.code_tables import CodeSource
from ..lib.logic import any_of, bits_to_int, crossbar, delayed, gated, one_hot, top_bit, wire
from ..lib.memory import RamWrite, ram_word
from ..lib.naming import block, noted
from ..lib.ranking import first_among
from .pointers import BankPointers
from .slots import Bus, PathSlots

# The clocks from executing a frame's `finish` to the winner's first word.
READOUT_LATENCY = 5

_ABOUT_CRCS = """Checks each path's CRC as its leaves are decided.

The CRC is linear, so each bit of a leaf adds a fixed word to a path's remainder, whether the
payload lies in u or in x. Those words are a table, with a row for each leaf."""
_ABOUT_CRC = "One path's CRC remainder. It goes with the path at a fork."
_ABOUT_ROWS = (
    "A row for each leaf that is not frozen, in the order of decoding. The field powerK marks the "
    "leaf's bits that add to bit K of the remainder."
)
_ABOUT_WINNER = "Picks the best path that passed its CRC, or the best of all if none did."
_ABOUT_READOUT = """Keeps the words that all slots emit, and reads out those of the winning path.

It holds two frames, so that one is read out while the next is decoded. Words are emitted in blocks,
one for each level. A block of w words lies at addresses w to 2w - 1, last word first, and the final
block from 0, so counting down gives them in order. Each block is read from the slot that the winner
was in when that block was emitted, which its bank pointers tell."""


def passing(
    slots: PathSlots, models: Sequence[DecoderModel], codes: CodeSource, bits: Bus
) -> Value:
    """A bit for each slot: with the leaves so far, its CRC remainder is 0."""
    if (code := models[0].code).crc is None:
        return Const(-1, slots.count).as_unsigned()
    controls, unit = slots.controls, slots.unit("crcs", _ABOUT_CRCS)
    layout = data.StructLayout({f"power{power}": bits.width for power in range(code.crc.bits)})
    rows = [_rows(model.code, model.schedule.root) for model in models]
    unit.m.submodules.crc_rows = table = codes.table(layout, rows, _ABOUT_ROWS)
    decided = controls.leaf_decided()
    unit.m.d.comb += table.o.ready.eq(decided)
    about = f"For each bit of the remainder, the {bits.width}-bit mask of the leaf's bits to add."
    masks = wire(unit.m, table.o.payload.as_value(), "masks", about)

    passed = slots.bus("passed", 1, "With the leaves so far, the remainder is 0.")
    for slot in unit.slots("path_crc", _ABOUT_CRC, forks=True):
        remainder, own = Signal(code.crc.bits, name="remainder"), slot.take(bits)
        added = Cat((own & masks[each.offset :][: each.width]).xor() for _, each in layout)
        slot.follow(remainder, decided, remainder ^ wire(slot.m, added, "added"))
        with slot.m.If(controls.now("finish")):
            slot.m.d.sync += remainder.eq(0)
        slot.give(passed, remainder == 0)
    return Cat(passed)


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


def winner(slots: PathSlots, passed: Value, order: list[Value]) -> Value:
    """A clock later, a bit for the best slot that `passed`, or for the best of all if none did."""
    about = _ABOUT_WINNER + " The SC path, in slot 0, wins whenever it passed." * slots.keeps_first
    m = block(slots.shared, "selector", about, "winner_selector")
    eligible = wire(m, passed | (~passed.any()).replicate(slots.count), "eligible")
    best = first_among(eligible, order)
    best = Mux(passed[0], 1, best) if slots.keeps_first else best
    return delayed(m, best, "winner", about="The winning slot, one-hot.")


def read_out(
    slots: PathSlots, pointers: BankPointers, sums: Bus, chosen: Value, final_level: int
) -> tuple[Value, Value]:
    """Keeps all slots' emitted words, for two frames. Returns the flow of the `chosen` path's."""
    m, controls = block(slots.shared, "readout", _ABOUT_READOUT), slots.controls
    lanes, bits = controls.lanes, controls.top - controls.word_level
    levels, operation = range(final_level, controls.top), controls.fetch
    frame = noted(Signal(name="frame"), "The half of the memory that is being written.")
    base = gated(operation.forming, controls.length(operation, levels))
    write_at = delayed(m, (base | operation.word | Const(0, bits))[:bits], "write_at")
    write = RamWrite(controls.now("emit"), Cat(write_at, frame), Cat(sums))

    starting = delayed(m, controls.now("finish"), "starting", reset=True)
    index, reading = Signal(bits, init=(1 << bits) - 1, name="read_at"), Signal(name="reading")
    about = "Each slot's emitted word, slot 0 lowest. The address's top bit is the frame."
    stored = ram_word(m, "candidates", 2 << bits, write, Cat(index, ~frame), about=about)
    with m.If(reading):
        m.d.sync += [index.eq(index - 1), reading.eq(index != 0)]
    with m.If(starting):
        m.d.sync += [reading.eq(1), frame.eq(~frame)]

    width, banks = slots.number_bits, []
    owners: dict[str, list[Value]] = {"final": [Const(n, width) for n in range(slots.count)]}
    owners |= {f"level{level}": pointers.of_level(level) for level in levels}
    with m.If(starting):
        for name, numbers in owners.items():
            banks.append(Signal(width, name=f"{name}_slot", reset_less=True))
            m.d.sync += banks[-1].eq(any_of(map(gated, chosen, numbers), width))
    noted(banks[0], "The slot that emitted the winner's final block.")
    in_block = top_bit(m, Cat(Const(1), index[final_level - controls.word_level :]), "in_block")
    noted(in_block, "The block that is being read, one-hot. Bit 0 is the final one.")
    bank = delayed(m, any_of(map(gated, in_block, banks), width), "block_slot")
    settings = delayed(m, one_hot(bank), "setting", about="The block's slot, one-hot.")
    fetched = delayed(m, stored, "fetched")
    words = [fetched[slot * lanes : (slot + 1) * lanes] for slot in range(slots.count)]
    return (
        delayed(m, reading, "winning", 3, reset=True, about="winning_word is valid."),
        delayed(m, crossbar(settings, words), "winning_word"),
    )
