"""The input interleaver and the sub-block interleaver, as addresses."""

from collections.abc import Sequence

from amaranth import Cat, Const, Module, Mux, Value
from amaranth.lib import data

from ...nr.size import SMALLEST_N
from ...nr.tables import INPUT_PATTERN
from ..lib.control import Task
from ..lib.logic import any_of, bits_to_int, delayed, gated, item
from ..lib.memory import rom
from ..lib.stream import Stream, fetched, record, registered
from .block import Links, is_level

SUB_BLOCK_LATENCY = 2


def bit_addresses(task: Task, links: Links, block: data.View, *, backwards: bool) -> Stream:
    """For each data position of u in turn, the `address` of its bit among the data and the CRC.

    The decoder goes `backwards`, and leaves out the padding. On the downlink, `entry` is the
    interleaver table's entry. Entries that a shorter block drops take a clock too.
    """
    m, is_uplink, count = task.m, links.is_uplink(block), len(INPUT_PATTERN)
    numbers = task.counter(10, "bit_number")
    straight = (block.K + ~numbers.payload)[:10] if backwards else numbers.payload
    if not links.has_downlink:
        return registered(m, numbers, "bit_address", record(m, "straight", address=straight))
    table = rom(m, "input_pattern", 8, INPUT_PATTERN[:: -1 if backwards else 1].tolist())
    rows = fetched(m, numbers, table, numbers.payload, "pattern", straight=straight)
    entry, dropped = rows.payload.data, delayed(m, (count - block.K[:8])[:8], "dropped")
    place = (entry - dropped).as_unsigned()
    address = Mux(is_uplink, rows.payload.straight, place[:8])
    found = record(m, "found", address=address, entry=entry)
    kept = registered(m, rows, "kept", found, keep=is_uplink | ~place[-1])
    if not (backwards and links.has_dci):
        return kept
    is_padding = (kept.payload.address >= block.message_end) & (
        kept.payload.address < block.data_bits
    )
    return registered(m, kept, "bit_address", keep=~is_padding)


def through_sub_blocks(m: Module, index: Value, larger: Value, pattern: Sequence[int]) -> Value:
    """`index` modulo N, with its top five bits changed by the pattern."""
    levels = {
        n: delayed(m, on, f"is_n{n}") for n, on in is_level(larger).items() if n <= len(index)
    }
    top = any_of((gated(on, index[n - SMALLEST_N : n]) for n, on in levels.items()), SMALLEST_N)
    top, low = delayed(m, top, "sub_block"), delayed(m, index[:-SMALLEST_N], "within_sub_block")
    moved = Cat(
        item(Const(bits_to_int(each >> bit & 1 for each in pattern), len(pattern)), top)
        for bit in range(SMALLEST_N)
    )
    whole = (gated(on, Cat(low[: n - SMALLEST_N], moved)) for n, on in levels.items())
    return delayed(m, any_of(whole, len(index)), "interleaved")
