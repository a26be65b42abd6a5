"""A CRC register that goes with each path.

The CRC is linear, so each bit of a leaf adds a fixed word to a path's remainder, whether the
payload lies in u or in x. Those words are a table, with a row for each leaf.
"""

import numpy as np
from amaranth import Cat, Const, Module, Signal, Value
from amaranth.lib import data

from ...codes.polar import PolarCode
from ...decoding.check_bits import syndromes_of_u
from ...decoding.schedule import Split, is_frozen, leaves
from ..parts import bits_to_int
from ..table import CyclicTable
from .controls import Controls
from .slots import Slots


def passing(
    m: Module, slots: Slots, controls: Controls, code: PolarCode, root: Split, bits: list[Signal]
) -> Value:
    """A bit for each slot: with the leaves so far, its remainder is 0."""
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
    for module, remainder in zip(slots.modules, remainders, strict=True):
        with module.If(controls.now("finish")):
            module.d.sync += remainder.eq(0)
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
