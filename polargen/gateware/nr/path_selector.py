"""Checking every path's CRC, and giving the message of the best that passes."""

from typing import Any, NamedTuple

import numpy as np
from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...codes.crc import Crc
from ...limits import CRCS
from ...nr.sending import LEADING_ONES
from ...nr.tables import INPUT_PATTERN
from ..lib import naming
from ..lib.control import Task, toggled
from ..lib.logic import crossbar, delayed, gated, wire
from ..lib.memory import ram, rom
from ..lib.naming import noted
from ..lib.ranking import first_among, planes_of, precedence
from ..lib.stream import Stream, connect, fetched, new_stream, record, skid_buffered, transfers
from .block import BLOCK, Links, search_layout
from .core import outlet_word
from .interleavers import bit_addresses
from .naming import named_item, note_fields
from .status import block_verdict
from .traceback import PATH_NOTES, path_bits

_DOWNLINK_CRC = Crc(CRCS["crc24c"])
# The clocks from a block's last bit to its winner.
_CHOOSING_CLOCKS = 4


class _Remainders(NamedTuple):
    m: Module  # In which they are kept.
    own: list[Signal]  # Each path's, three clocks after its last bit.
    due: Value  # What a path must have to pass with the `rnti` of a clock ago.
    rnti: Value
    of_ones: Value  # What DCI's leading ones add.


class PathSelector(wiring.Component):
    """Checks each path's CRC, and gives the message of the best path that passes.

    All paths' bits are stored in the message's order, for two blocks, and the winner's are read
    out. If no path passes, the best of all is given, and the block has failed. It also fails if
    `too_little` says so, which is known long before its bits are.
    """

    def __init__(self, links: Links, paths: int, reports: bool, rntis: int) -> None:
        """If it `reports`, each block gets a `verdict`. With `rntis`, each frame has a `search`."""
        self._links, self._paths, self._reports, self._rntis = links, paths, reports, rntis
        verdicts = stream.Signature(block_verdict(paths, bool(rntis)))
        super().__init__(
            {
                "block": In(stream.Signature(BLOCK)),
                "too_little": In(stream.Signature(1)),
                "i": In(stream.Signature(path_bits(paths))),
                "o": Out(stream.Signature(outlet_word(1))),
                **({"verdict": Out(verdicts)} if reports else {}),
                **({"search": In(stream.Signature(search_layout(rntis)))} if rntis else {}),
            }
        )
        note_fields(self.block.payload)
        noted(self.i.payload, **PATH_NOTES)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        block, address_bits = self.block.payload, 10 if self._links.has_uplink else 8
        about = "A data or CRC bit of every path. The top address bit is the bank."
        writer, reader = ram(m, "messages", self._paths, 2 << address_bits, about=about)
        winner = noted(Signal(self._paths, reset_less=True, name="winner"), "One-hot.")
        failed = Signal(reset_less=True, name="failed")
        fields = {name: block[name] for name in ("has_filler", "message_end", "is_last")}
        summary = record(m, "choice", **fields, winner=winner, failed=failed)
        chosen = new_stream(summary.shape(), "chosen")
        has_room = chosen.ready & self.verdict.ready if self._reports else chosen.ready
        task = Task(m, self.block, "checking", may_start=has_room)
        m.d.comb += [chosen.payload.eq(summary), chosen.valid.eq(task.ended)]

        addresses = bit_addresses(task, self._links, block, backwards=True)
        is_over = Signal(name="all_taken")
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
                Cat(addresses.payload.address[:address_bits], toggled(m, task.ended, "write_bank"))
            ),
            writer.data.eq(self.i.payload.bits),
            writer.en.eq(takes),
        ]

        checked = self._remainders(task, takes, addresses.payload)
        if self._rntis:
            passed = self._search(task, checked, is_over, winner, failed)
        else:
            is_chosen = delayed(task.m, is_over, "is_chosen", _CHOOSING_CLOCKS - 1, reset=True)
            m.d.comb += task.done.eq(is_chosen)
            passed = delayed(checked.m, Cat(each == checked.due for each in checked.own), "passed")
        eligible = wire(m, passed | (~passed.any()).replicate(self._paths), "eligible")
        order = precedence(m, planes_of(m, list(ranks), "rank")) if self._paths > 1 else []
        m.d.sync += [
            winner.eq(first_among(eligible, order)),
            failed.eq(~passed.any() | self.too_little.payload),
        ]
        m.d.comb += self.too_little.ready.eq(self.block.ready)
        if self._reports:
            verdict = self.verdict.payload
            m.d.comb += [
                self.verdict.valid.eq(task.ended),
                verdict.crc_failed.eq(failed),
                verdict.no_signal.eq(self.too_little.payload),
                verdict.is_last.eq(block.is_last),
                verdict.winner.eq(winner),
            ]
        self._give(m, skid_buffered(m, chosen, "winner_skid"), reader)
        return m

    def _remainders(self, task: Task, takes: Value, place: data.View) -> _Remainders:
        task = task.part(
            "crc_checker",
            """Checks every path's CRC, although the bits come out of order (TS 38.212, 5.1).

            The CRC is linear: bit j of K adds x^(K - 1 - j) to the remainder, whenever it comes.
            A path passes if its remainder is 0, or for DCI what the 24 leading ones and the RNTI
            add (7.3.2). """
            + "`passed` has a bit for each path, four clocks after the last bit."
            * (not self._rntis),
        )
        m, links, block = task.m, self._links, self.block.payload
        width = _DOWNLINK_CRC.bits if links.has_downlink else Crc(CRCS["crc11"]).bits
        adds: Value = Const(0, width)
        if links.has_uplink:
            adds = delayed(m, _uplink_power(m, takes, block.has_checks), "uplink_adds", 2)
        if links.has_downlink:
            about = "What a bit adds to the remainder of CRC24C, by its input interleaver's entry."
            rows = _DOWNLINK_CRC.syndromes(len(INPUT_PATTERN)).tolist()
            syndromes = rom(m, "syndromes", width, rows, about)
            m.d.comb += syndromes.addr.eq(place.entry)
            adds = Mux(links.is_uplink(block), adds, delayed(m, syndromes.data, "downlink_adds"))
        due = of_ones = Const(0, width)
        rnti = Signal(16, name="tried_rnti") if self._rntis else block.rnti
        if links.has_dci:
            about = "For each K, what DCI's leading ones add to the remainder."
            ones = rom(m, "leading_ones", width, _remainders_of_ones(), about)
            m.d.comb += ones.addr.eq(block.K)
            due, of_ones = delayed(m, gated(block.is_dci, ones.data ^ rnti), "due"), ones.data
        bits = delayed(m, gated(takes, self.i.payload.bits), "bits", 2, reset=True)
        adds = wire(m, adds, "adds")
        remainders = [Signal(width, name=f"path{path}_remainder") for path in range(len(bits))]
        m.d.sync += [r.eq(r ^ gated(bit, adds)) for r, bit in zip(remainders, bits, strict=True)]
        return _Remainders(m, remainders, due, rnti, of_ones)

    def _search(
        self, task: Task, checked: _Remainders, is_over: Value, winner: Value, failed: Value
    ) -> Value:
        """Ends the task. Returns a bit for each path that passes with any of the RNTIs."""
        task = task.part(
            "rnti_search",
            """Tries each of a DCI's RNTIs on every path's remainder, one in each clock.

            An RNTI changes only a remainder's low 16 bits. So any RNTI passes if the top 8 are
            right, and the winner's low bits tell which it was.""",
        )
        m, search, block = task.m, self.search.payload, self.block.payload
        number = noted(Signal.like(search.more_rntis, name="number"), "Of the RNTI that is next.")
        is_trying = delayed(m, is_over, "is_trying", reset=True)
        is_last = wire(m, number == search.more_rntis, "is_last_rnti")
        with m.If(is_trying & ~is_last):
            m.d.sync += number.eq(number + 1)
        rntis = [block.rnti, *(search[f"rnti{each}"] for each in range(1, self._rntis))]
        rntis += rntis[-1:] * ((1 << (len(rntis) - 1).bit_length()) - len(rntis))
        m.d.comb += checked.rnti.eq(named_item(m, Cat(rntis), number, "rntis", 16))

        due, passed = checked.due, Signal(self._paths, name="passed_any")
        matches = Cat(
            (own[16:] == due[16:]) & (search.any_rnti | (own[:16] == due[:16]))
            for own in checked.own
        )
        with m.If(delayed(m, is_trying, "is_comparing", reset=True)):
            m.d.sync += passed.eq(passed | matches)
        found = wire(m, crossbar(winner, [own[:16] for own in checked.own]), "winning_remainder")
        m.d.comb += [
            task.done.eq(delayed(m, is_trying & is_last, "is_chosen", 2, reset=True)),
            self.search.ready.eq(task.ended & block.is_last),
            self.verdict.payload.rnti.eq(
                gated(block.is_dci & ~failed, found ^ checked.of_ones[:16])
            ),
        ]
        return passed

    def _give(self, m: Module, blocks: Stream, reader: Any) -> None:
        about = """Reads the winner's message out, a bit a clock, without its filler bit or CRC.

            A frame of two blocks has failed if either of them has."""
        m = naming.block(m, "message_reader", about)
        task, block = Task(m, blocks, "giving"), blocks.payload
        places = task.counter(len(reader.addr) - 1, "place")
        bits = new_stream(outlet_word(1), "message")
        address = Cat(places.payload, toggled(m, task.ended, "read_bank"))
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
    short, long = Crc(CRCS["crc6"]), Crc(CRCS["crc11"])
    power = Signal(long.bits, init=1, name="power")
    noted(power, "1, x, x^2 and so on, modulo the polynomial of CRC6 or CRC11.")
    by_short, by_long = (
        (Cat(0, power[: crc.bits]) ^ gated(power[crc.bits - 1], Const(crc.polynomial)))[: crc.bits]
        for crc in (short, long)
    )
    with m.If(advance):
        m.d.sync += power.eq(Mux(has_checks, by_short, by_long))
    return power


def _remainders_of_ones() -> list[int]:
    rows = []
    for K in range(len(INPUT_PATTERN) + 1):
        ones = _DOWNLINK_CRC.syndromes(LEADING_ONES + K)[:LEADING_ONES]
        rows.append(int(np.bitwise_xor.reduce(ones)))
    return rows
