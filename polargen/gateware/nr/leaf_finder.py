"""From a frozen mask to the leaves of its tree: the model's `leaves_of`, in gates."""

from enum import IntEnum

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data

from ...nr.receiving import WIDEST_NR_LEAF
from ..lib.logic import any_of, delayed, gated, item, lowest_bit, top_bit, wire
from ..lib.stream import Stream, new_stream, record, registered, transfers
from .frozen_mask import MASK_BITS

WIDEST_LEVEL = WIDEST_NR_LEAF.bit_length() - 1


class LeafKind(IntEnum):
    RATE0 = 0
    RATE1 = 1
    REPETITION = 2
    PARITY = 3
    CHECK = 4


def find_leaves(m: Module, masks: Stream, top: int) -> Stream:
    """Each leaf's `kind` and `level`; `next_level`, that of the g step that follows it; whether it
    is the `last`; and its block's `larger`. `top` is the highest root."""
    leaves = _with_wide_frozen_leaves(m, _narrow_leaves(m, _groups(m, masks)), top)
    leaf = leaves.payload
    levels = {"level": _level_of(leaf.bits), "next_level": _level_of(lowest_bit(leaf.end))}
    whole = record(m, "found", kind=leaf.kind, **levels, last=leaf.last, larger=leaf.larger)
    return registered(m, leaves, "leaf", whole)


def _groups(m: Module, masks: Stream) -> Stream:
    """The mask, cut into groups of eight indices."""
    groups, word = new_stream(1, "groups"), masks.payload
    part = Signal(range(MASK_BITS // WIDEST_NR_LEAF), name="part")
    m.d.comb += [groups.valid.eq(masks.valid), masks.ready.eq(groups.ready & part.all())]
    with m.If(transfers(groups)):
        m.d.sync += part.eq(part + 1)
    planes = {name: item(word[name], part, WIDEST_NR_LEAF) for name in ("used", "checks")}
    group = record(m, "next_group", **planes, last=word.last & part.all(), larger=word.larger)
    return registered(m, groups, "group", group)


def _narrow_leaves(m: Module, groups: Stream) -> Stream:
    """The leaves of each group by itself, with their sizes in `bits`."""
    group = groups.payload
    widest = {f"at{start}": _widest_leaf(m, group, start) for start in range(WIDEST_NR_LEAF)}
    tables = registered(
        m, groups, "table", record(m, "tabled", **widest, last=group.last, larger=group.larger)
    )
    table, start = tables.payload, Signal(WIDEST_NR_LEAF, init=1, name="leaf_start")
    found = any_of((gated(on, table[f"at{at}"].as_value()) for at, on in enumerate(start)), 0)
    found = data.View(table.at0.shape(), wire(m, found, "narrowest"))
    following = any_of(
        (gated(on, start.rotate_left(1 << at)) for at, on in enumerate(found.bits)), 0
    )
    leaves = new_stream(1, "narrow_leaves")
    m.d.comb += [leaves.valid.eq(tables.valid), tables.ready.eq(leaves.ready & found.ends)]
    with m.If(transfers(leaves)):
        m.d.sync += start.eq(following)
    fields = {"kind": found.kind, "bits": found.bits, "last": table.last & found.ends}
    return registered(m, leaves, "narrow", record(m, "next_narrow", **fields, larger=table.larger))


def _widest_leaf(m: Module, group: data.View, start: int) -> data.View:
    kind = Mux(group.checks[start], LeafKind.CHECK, group.used[start])
    bits, ends = Const(1, WIDEST_LEVEL + 1), Const(start + 1 == WIDEST_NR_LEAF)
    for size in (1 << level for level in range(1, WIDEST_LEVEL + 1) if start % (1 << level) == 0):
        used, ones = group.used[start : start + size], (1 << size) - 1
        patterns = {
            ones - 1: LeafKind.PARITY,
            1 << size - 1: LeafKind.REPETITION,  # Of two bits, it is also the pattern of parity.
            ones: LeafKind.RATE1,
            0: LeafKind.RATE0,
        }
        matches = {each: used == pattern for pattern, each in patterns.items()}
        is_leaf = Cat(*matches.values()).any() & ~group.checks[start : start + size].any()
        own = any_of((gated(on, Const(each, 3)) for each, on in matches.items()), 3)
        kind, bits = Mux(is_leaf, own, kind), Mux(is_leaf, size, bits)
        ends = Mux(is_leaf, start + size == WIDEST_NR_LEAF, ends)
    return record(m, f"leaf_at{start}", kind=kind, bits=bits, ends=ends)


def _with_wide_frozen_leaves(m: Module, narrow: Stream, top: int) -> Stream:
    """Frozen leaves are saved up as a run, which then leaves as the largest nodes that fill it.

    Each leaf is given its `end`, the index that follows it.
    """
    leaf, leaves = narrow.payload, new_stream(1, "all_leaves")
    start, end = (Signal(top + 1, name=f"run_{name}") for name in ("start", "end"))
    is_saved, is_measured = Signal(name="is_saved"), Signal(name="is_measured")
    is_frozen, has_run = leaf.kind == LeafKind.RATE0, wire(m, start != end, "has_run")
    size = delayed(m, lowest_bit(start | top_bit(m, start ^ end, "apart")), "frozen_size")
    bits = wire(m, Mux(is_measured, size, leaf.bits), "leaf_bits")
    following = wire(m, (start + bits)[: top + 1], "leaf_end")
    last = leaf.last & (~is_measured | (is_saved & (following == end)))
    with m.If(is_measured):
        m.d.comb += leaves.valid.eq(1)
        with m.If(leaves.ready):
            m.d.sync += [start.eq(following), is_measured.eq(0)]
    with m.Elif(narrow.valid & is_frozen & ~is_saved):
        m.d.comb += narrow.ready.eq(~leaf.last)
        m.d.sync += [end.eq(end + leaf.bits), is_saved.eq(leaf.last)]
    with m.Elif(narrow.valid & has_run):
        m.d.sync += is_measured.eq(1)
    with m.Elif(narrow.valid):
        m.d.comb += [leaves.valid.eq(~is_saved), narrow.ready.eq(leaves.ready)]
        with m.If(leaves.ready):
            m.d.sync += [each.eq(gated(~leaf.last, following)) for each in (start, end)]
            m.d.sync += is_saved.eq(0)
    fields = {"kind": gated(~is_measured, leaf.kind), "bits": bits, "end": following, "last": last}
    return registered(m, leaves, "sized", record(m, "next_sized", **fields, larger=leaf.larger))


def _level_of(one_hot: Value) -> Value:
    bits = (len(one_hot) - 1).bit_length()
    return any_of((gated(on, Const(level, bits)) for level, on in enumerate(one_hot)), bits)
