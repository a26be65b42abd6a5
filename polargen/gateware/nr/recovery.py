"""Rate recovery: copies are summed, and the sums leave in the order of the codeword."""

from typing import Any

import numpy as np
from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...nr.fixed_point import FixedPointReceiver
from ...nr.tables import SUB_BLOCK_PATTERN
from ..lib.control import Task
from ..lib.evidence import count_ones
from ..lib.logic import delayed, gated, item, rotated, wire
from ..lib.memory import ram
from ..lib.stream import Stream, connect, new_stream, registered, transfers, word_flow
from .block import BLOCK, LANE_LEVEL, LANES, Links, index_mask
from .deinterleaver import LLR_BITS, RUN
from .interleavers import SUB_BLOCK_LATENCY, through_sub_blocks

_SUM_BITS = LLR_BITS + 5  # For up to 32 copies.
# From this bit of `larger` on, a sub-block fills a word. Smaller codes go an LLR at a time.
_WHOLE_WORDS = LANE_LEVEL - 1
_ADDING_CLOCKS = 3


def tree_word(bits: int) -> data.StructLayout:
    """Eight LLRs, each its sign and then its magnitude."""
    return data.StructLayout({"llrs": data.ArrayLayout(bits, LANES), "larger": 5})


class RateRecovery(wiring.Component):
    """The sum for place p, counted after the sub-block interleaver, lies in bank p modulo 8.

    A segment begins to leave when its reader `has_room` for all of it, and `blocks` is ready.
    Once it has left, `too_little` says whether it lacked evidence, and does not wait for `ready`.
    """

    def __init__(self, links: Links, model: FixedPointReceiver) -> None:
        self._links, self._model = links, model
        super().__init__(
            {
                "block": In(stream.Signature(BLOCK)),
                "i": In(stream.Signature(RUN)),
                "blocks": Out(stream.Signature(BLOCK)),
                "too_little": Out(stream.Signature(1)),
                "has_room": In(1),
                "o": Out(word_flow(tree_word(model.internal_bits))),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        depth = 1 << self._links.n - LANE_LEVEL
        banks = [ram(m, f"sums{bank}", _SUM_BITS, depth, block=True) for bank in range(LANES)]
        sums = [delayed(m, reader.data, "sum") for _, reader in banks]
        added = new_stream(BLOCK, "added")
        summed = registered(m, added, "summed")
        adding = Task(m, self.block, "adding", may_start=~summed.valid)
        m.d.comb += [added.payload.eq(self.block.payload), added.valid.eq(adding.ended)]
        addresses = self._add(adding, [writer for writer, _ in banks], sums)

        leaving = Task(m, summed, "leaving", may_start=self.blocks.ready & self.has_room)
        m.d.comb += [self.blocks.payload.eq(summed.payload), self.blocks.valid.eq(leaving.start)]
        address = self._give(m, leaving, summed.payload, sums)
        connect(m, too_little_evidence(m, leaving, summed.payload, self.o), self.too_little)
        for (_, reader), own in zip(banks, addresses, strict=True):
            m.d.comb += reader.addr.eq(Mux(leaving.busy, address, own))
        return m

    def _add(self, task: Task, writers: list[Any], sums: list[Value]) -> list[Value]:
        """Add each run to its sums. Returns each bank's read address.

        A sum is written three clocks after it is read. That is safe, since the same place comes
        again after four runs at the soonest.
        """
        m, block, run, n = task.m, self.block.payload, self.i.payload, self._links.n
        is_open, is_over = Signal(name="is_open"), Signal(name="is_over")
        place, taken = Signal(n, reset_less=True, name="place"), Signal(n + 1, name="taken")
        mask, valid = index_mask(block)[:n], wire(m, transfers(self.i), "takes_run")
        m.d.comb += self.i.ready.eq(is_open & ~is_over)
        with m.If(~is_open):
            m.d.sync += [is_open.eq(1), place.eq(block.first_sent)]
        with m.Elif(valid):
            m.d.sync += [place.eq(place + run.count), is_over.eq(run.last)]
            with m.If(~taken[-1]):
                m.d.sync += taken.eq(taken + run.count)
        m.d.comb += task.done.eq(delayed(m, is_over, "is_written", _ADDING_CLOCKS - 1, reset=True))

        turn = delayed(m, (place - run.start)[:LANE_LEVEL], "turn")
        llrs = rotated(m, delayed(m, run.data, "llrs"), turn, LLR_BITS, "turned")
        llrs = delayed(m, llrs, "in_lanes", _ADDING_CLOCKS - 1)
        fresh = delayed(m, (mask - taken).as_unsigned(), "last_fresh")  # Later LLRs are copies.
        addresses = []
        for bank, (writer, total) in enumerate(zip(writers, sums, strict=True)):
            offset = wire(m, (bank - place)[:LANE_LEVEL], "offset")
            is_later = place[:LANE_LEVEL] > bank if bank < LANES - 1 else 0
            address = delayed(m, (place[LANE_LEVEL:] + is_later) & mask[LANE_LEVEL:], "sum_at")
            is_copy = fresh[-1] | (delayed(m, offset, "number") > fresh[:-1])
            earlier = gated(delayed(m, is_copy, "is_copy", _ADDING_CLOCKS - 1), total)
            llr = llrs.word_select(bank, LLR_BITS)
            is_filled = valid & (offset < run.count)
            m.d.comb += [
                writer.addr.eq(delayed(m, address, "write_at", _ADDING_CLOCKS - 1)),
                writer.data.eq(earlier + Cat(llr, llr[-1].replicate(_SUM_BITS - LLR_BITS))),
                writer.en.eq(delayed(m, is_filled, "writes", _ADDING_CLOCKS, reset=True)),
            ]
            addresses.append(address)
        return addresses

    def _give(self, m: Module, task: Task, block: data.View, sums: list[Value]) -> Value:
        """Returns the banks' address. Nothing here can stall."""
        n, is_wide = self._links.n, block.larger[_WHOLE_WORDS]
        index, is_over = Signal(n, name="index"), Signal(name="is_over")
        final = (index | gated(is_wide, Const(LANES - 1))) == index_mask(block)[:n]
        task.m.d.sync += [index.eq(index + Mux(is_wide, LANES, 1)), is_over.eq(is_over | final)]
        place = through_sub_blocks(m, index, block.larger, np.argsort(SUB_BLOCK_PATTERN).tolist())
        # Two clocks read the sums, and two more round them.
        word = delayed(m, place[LANE_LEVEL:], "word", 3)
        llrs = []
        for lane, total in enumerate(sums):
            at = Cat(Const(lane, LANE_LEVEL), word)
            is_punctured = at < block.first_sent
            is_shortened = block.is_shortened & (at >= block.length[:10])
            llrs.append(self._rounded(m, total, is_punctured, is_shortened))

        latency, out = SUB_BLOCK_LATENCY + 4, self.o.data
        picked = item(Cat(llrs), delayed(m, place[:LANE_LEVEL], "lane", 4), len(llrs[0]))
        gathered = Signal.like(out.llrs, reset_less=True)
        m.d.sync += gathered.eq(Mux(is_wide, Cat(llrs), Cat(*list(gathered)[1:], picked)))
        completes = task.busy & ~is_over & (is_wide | index[:LANE_LEVEL].all())
        m.d.comb += [
            self.o.valid.eq(delayed(m, completes, "gives", latency + 1, reset=True)),
            out.llrs.eq(gathered),
            out.larger.eq(block.larger),
            task.done.eq(delayed(task.m, is_over, "is_given", latency - 1, reset=True)),
        ]
        return place[LANE_LEVEL:]

    def _rounded(self, m: Module, total: Value, is_punctured: Value, is_shortened: Value) -> Value:
        """The sum as an LLR, which comes two clocks after `total` and one after the conditions."""
        dropped, bits = self._model.dropped_bits, self._model.internal_bits - 1
        sign = total[-1]
        whole = (total ^ sign.replicate(_SUM_BITS)) + Mux(
            sign, (1 << dropped >> 1) + 1, 1 << dropped >> 1
        )
        sign, whole = delayed(m, sign, "sign"), delayed(m, whole[dropped:_SUM_BITS], "magnitude")
        magnitude = whole[:bits] | whole[bits:].any().replicate(bits)
        is_sent = ~is_punctured & ~is_shortened
        llr = gated(is_sent, Cat(sign, magnitude)) | Cat(0, is_shortened.replicate(bits))
        return delayed(m, llr, "llr")


def too_little_evidence(m: Module, task: Task, block: data.View, words: Any) -> Stream:
    """Whether a segment's `words` had too few non-zero LLRs, two clocks after its task has ended.

    Zeros are counted, since a shortened bit is never one, and a punctured bit always is.
    decoding/evidence.py gives the rule.
    """
    zeros = Signal(len(block.K) + 1, name="zeros")
    count = count_ones(m, Cat(llr[1:] == 0 for llr in words.data.llrs), 1)
    with m.If(delayed(m, words.valid, "has_count", reset=True)):
        m.d.sync += zeros.eq(zeros + count)

    # With more zeros than `beyond_payload`, fewer than K LLRs are left. `fillable` zeros are always
    # allowed: the punctured bits, and half as many as the CRC has bits.
    beyond_payload, fillable = (
        Signal.like(zeros, name=name, reset_less=True) for name in ("beyond_payload", "fillable")
    )
    with m.If(task.busy):
        unshortened = Mux(block.is_shortened, block.length, index_mask(block) + 1)
        m.d.sync += [
            beyond_payload.eq(unshortened - block.K),
            fillable.eq(block.first_sent + ((block.K - block.data_bits)[:5] + 1)[1:]),
        ]
    verdicts = new_stream(1, "too_little")
    m.d.comb += [
        verdicts.valid.eq(delayed(m, task.ended, "counted", 2, reset=True)),
        verdicts.payload.eq((zeros > beyond_payload) & (zeros > fillable)),
    ]
    with m.If(verdicts.valid):
        m.d.sync += zeros.eq(0)
    return verdicts
