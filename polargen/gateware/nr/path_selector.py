"""Checking every path's CRC, and giving the message of the best that passes."""

from typing import Any

import numpy as np
from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...codes.crc import Crc
from ...limits import CRCS
from ...nr.sending import LEADING_ONES
from ...nr.tables import INPUT_PATTERN
from ..lib.control import Task, toggled
from ..lib.logic import delayed, gated, wire
from ..lib.memory import ram, rom
from ..lib.ranking import first_among, planes_of, precedence
from ..lib.stream import Stream, connect, fetched, new_stream, record, skid_buffered, transfers
from .block import BLOCK, Links
from .core import outlet_word
from .interleavers import bit_addresses
from .traceback import path_bits

_DOWNLINK_CRC = Crc(CRCS["crc24c"])
# The clocks from a block's last bit to its winner.
_CHOOSING_CLOCKS = 4


class PathSelector(wiring.Component):
    """Puts all paths' bits in the message's order, for two blocks, and reads the winner's out.

    The CRC is linear: bit j of K adds x^(K − 1 − j) to the remainder, in whatever order they come.
    A block also fails if `too_little` says so, which is known long before its bits are.
    """

    def __init__(self, links: Links, paths: int) -> None:
        self._links, self._paths = links, paths
        super().__init__(
            {
                "block": In(stream.Signature(BLOCK)),
                "too_little": In(stream.Signature(1)),
                "i": In(stream.Signature(path_bits(paths))),
                "o": Out(stream.Signature(outlet_word(1))),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        block, address_bits = self.block.payload, 10 if self._links.has_uplink else 8
        writer, reader = ram(m, "messages", self._paths, 2 << address_bits)
        winner = Signal(self._paths, reset_less=True, name="winner")
        failed = Signal(reset_less=True, name="failed")
        fields = {name: block[name] for name in ("has_filler", "message_end", "is_last")}
        summary = record(m, "choice", **fields, winner=winner, failed=failed)
        chosen = new_stream(summary.shape(), "chosen")
        task = Task(m, self.block, "checking", may_start=chosen.ready)
        m.d.comb += [chosen.payload.eq(summary), chosen.valid.eq(task.ended)]

        addresses = bit_addresses(task, self._links, block, backwards=True)
        is_over = Signal(name="is_over")
        ranks = Signal.like(self.i.payload.ranks, reset_less=True, name="ranks")
        is_open = task.busy & ~is_over
        m.d.comb += [
            self.i.ready.eq(addresses.valid & is_open),
            addresses.ready.eq(self.i.valid & is_open),
        ]
        takes = wire(m, transfers(self.i), "takes")
        with task.m.If(takes):
            task.m.d.sync += [is_over.eq(self.i.payload.last), ranks.eq(self.i.payload.ranks)]
        m.d.comb += [
            writer.addr.eq(
                Cat(addresses.payload.address[:address_bits], toggled(m, task.ended, "filling"))
            ),
            writer.data.eq(self.i.payload.bits),
            writer.en.eq(takes),
            task.done.eq(delayed(task.m, is_over, "is_chosen", _CHOOSING_CLOCKS - 1, reset=True)),
        ]

        passed = self._passing(task, takes, addresses.payload)
        eligible = passed | (~passed.any()).replicate(self._paths)
        order = precedence(m, planes_of(m, list(ranks), "ranks")) if self._paths > 1 else []
        m.d.sync += [
            winner.eq(first_among(eligible, order)),
            failed.eq(~passed.any() | self.too_little.payload),
        ]
        m.d.comb += self.too_little.ready.eq(self.block.ready)
        self._give(m, skid_buffered(m, chosen, "winning"), reader)
        return m

    def _passing(self, task: Task, takes: Value, place: data.View) -> Value:
        """A bit for each path, four clocks after its last was taken."""
        m, links, block = task.m, self._links, self.block.payload
        width = _DOWNLINK_CRC.bits if links.has_downlink else Crc(CRCS["crc11"]).bits
        adds: Value = Const(0, width)
        if links.has_uplink:
            adds = delayed(m, _uplink_power(m, takes, block.has_checks), "uplink_adds", 2)
        if links.has_downlink:
            syndromes = rom(
                m, "syndromes", width, _DOWNLINK_CRC.syndromes(len(INPUT_PATTERN)).tolist()
            )
            m.d.comb += syndromes.addr.eq(place.entry)
            adds = Mux(links.is_uplink(block), adds, delayed(m, syndromes.data, "downlink_adds"))
        due: Value = Const(0, width)
        if links.has_dci:
            ones = rom(m, "leading_ones", width, _remainders_of_ones())
            m.d.comb += ones.addr.eq(block.K)
            due = delayed(m, gated(block.is_dci, ones.data ^ block.rnti), "due")
        bits = delayed(m, gated(takes, self.i.payload.bits), "bits", 2, reset=True)
        remainders = [Signal(width, name="remainder") for _ in bits]
        m.d.sync += [r.eq(r ^ gated(bit, adds)) for r, bit in zip(remainders, bits, strict=True)]
        return delayed(m, Cat(remainder == due for remainder in remainders), "passed")

    def _give(self, m: Module, blocks: Stream, reader: Any) -> None:
        task, block = Task(m, blocks, "giving"), blocks.payload
        places = task.counter(len(reader.addr) - 1, "place")
        bits = new_stream(outlet_word(1), "bit")
        address = Cat(places.payload, toggled(m, task.ended, "reading"))
        tags = {"is_filler": block.has_filler & (places.payload == 0)}
        tags["last"] = places.payload == delayed(m, (block.message_end - 1)[:10], "last_place")
        words = fetched(task.m, places, reader, address, "stored", **tags)
        word, has_failed = words.payload, Signal(name="first_segment_failed")
        m.d.comb += [
            bits.valid.eq(words.valid & task.busy & ~word.is_filler),
            words.ready.eq(bits.ready),
            bits.payload.data.eq((word.data & block.winner).any()),
            bits.payload["count"].eq(1),
            bits.payload.last.eq(word.last & block.is_last),
            bits.payload.failed.eq(block.failed | has_failed),
            task.done.eq(transfers(bits) & word.last),
        ]
        with m.If(task.ended):
            m.d.sync += has_failed.eq(block.failed & ~block.is_last)
        connect(m, bits, self.o)


def _uplink_power(m: Module, advance: Value, has_checks: Value) -> Value:
    """1, x, x² and so on, modulo the block's polynomial."""
    short, long = Crc(CRCS["crc6"]), Crc(CRCS["crc11"])
    power = Signal(long.bits, init=1, name="power")
    by_short, by_long = (
        (Cat(0, power[: crc.bits]) ^ gated(power[crc.bits - 1], Const(crc.polynomial)))[: crc.bits]
        for crc in (short, long)
    )
    with m.If(advance):
        m.d.sync += power.eq(Mux(has_checks, by_short, by_long))
    return power


def _remainders_of_ones() -> list[int]:
    """For each K, what DCI's leading ones add to the remainder."""
    rows = []
    for K in range(len(INPUT_PATTERN) + 1):
        ones = _DOWNLINK_CRC.syndromes(LEADING_ONES + K)[:LEADING_ONES]
        rows.append(int(np.bitwise_xor.reduce(ones)))
    return rows
