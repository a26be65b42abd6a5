"""Rate recovery: copies are summed, and the sums leave in the order of the codeword."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...nr.fixed_point import FixedPointReceiver
from ..lib.control import Task
from ..lib.evidence import count_ones
from ..lib.logic import delayed, gated, one_hot, rotated, wire
from ..lib.memory import ram
from ..lib.naming import noted
from ..lib.stream import Stream, connect, new_stream, registered, transfers, word_flow
from .block import BLOCK, LANE_LEVEL, LANES, Links, index_mask
from .deinterleaver import LLR_BITS, RUN, RUN_NOTES
from .interleavers import SUB_BLOCK_LATENCY, SubBlockInterleaver, length_flags
from .naming import named_item, note_fields
from .tally import tally_llrs

_SUM_BITS = LLR_BITS + 5  # For up to 32 copies.
# From this bit of `larger` on, a sub-block fills a word. Smaller codes go an LLR at a time.
_WHOLE_WORDS = LANE_LEVEL - 1
_ADDING_CLOCKS = 3
_SUMMER = """Adds each run of LLRs to the sums of its places.

Places count after the sub-block interleaver, from the first that is not punctured, and modulo N.
The sum for place p lies in bank p modulo 8. A sum is written three clocks after its run is taken.
That is safe, since the same place comes again after four runs at the soonest."""
TREE_LLRS = "8 LLRs, the first lowest. Each has its sign in bit 0, then its magnitude."


def tree_word(bits: int) -> data.StructLayout:
    return data.StructLayout({"llrs": data.ArrayLayout(bits, LANES), "larger": 5})


class SumBank(wiring.Component):
    """Holds the sums for every eighth place, and adds an LLR to one of them in each clock.

    `add` and `address` come first, `is_copy` a clock later, and `llr` three clocks later, when the
    sum is written. While a block leaves, `total` follows `leaving_address` by two clocks.
    """

    def __init__(self, address_bits: int) -> None:
        super().__init__(
            {
                "add": In(1),
                "address": In(address_bits),
                "is_copy": In(1),
                "llr": In(LLR_BITS),
                "is_leaving": In(1),
                "leaving_address": In(address_bits),
                "total": Out(_SUM_BITS),
            }
        )
        noted(self.is_copy, "If not, the RAM holds an earlier block's sum, which is replaced.")

    def elaborate(self, platform: object) -> Module:
        m, llr = Module(), self.llr
        about = "A sum in two's complement. The address is its place / 8."
        writer, reader = ram(m, "sums", _SUM_BITS, 1 << len(self.address), block=True, about=about)
        address = delayed(m, self.address, "read_at")
        earlier = gated(delayed(m, self.is_copy, "keeps_sum", _ADDING_CLOCKS - 1), self.total)
        m.d.comb += [
            reader.addr.eq(Mux(self.is_leaving, self.leaving_address, address)),
            self.total.eq(delayed(m, reader.data, "fetched")),
            writer.addr.eq(delayed(m, address, "write_at", _ADDING_CLOCKS - 1)),
            writer.data.eq(earlier + Cat(llr, llr[-1].replicate(_SUM_BITS - LLR_BITS))),
            writer.en.eq(delayed(m, self.add, "writes", _ADDING_CLOCKS, reset=True)),
        ]
        return m


class LlrRounder(wiring.Component):
    def __init__(self, model: FixedPointReceiver) -> None:
        self._dropped = model.dropped_bits
        self.about = f"""Turns a sum into an LLR of {model.internal_bits} bits: the sign in bit 0,
            and the magnitude above it.

            The magnitude is divided by {1 << self._dropped}, rounded and saturated. A punctured bit
            gets 0, and a shortened bit the largest positive LLR. `llr` comes two clocks after
            `total`, and one after the two conditions."""
        ports = {"total": In(_SUM_BITS), "is_punctured": In(1), "is_shortened": In(1)}
        super().__init__(ports | {"llr": Out(model.internal_bits)})
        self._sign = Signal(name="sign", reset_less=True)
        self.magnitude = Signal(_SUM_BITS - self._dropped, name="magnitude", reset_less=True)

    def elaborate(self, platform: object) -> Module:
        m, bits = Module(), len(self.llr) - 1
        sign, half = self.total[-1], 1 << self._dropped >> 1
        whole = (self.total ^ sign.replicate(_SUM_BITS)) + Mux(sign, half + 1, half)
        whole = wire(m, whole[:_SUM_BITS], "rounded")
        m.d.sync += [self._sign.eq(sign), self.magnitude.eq(whole[self._dropped :])]
        sign, whole = self._sign, self.magnitude
        magnitude = wire(m, whole[:bits] | whole[bits:].any().replicate(bits), "saturated")
        sent = gated(~self.is_punctured & ~self.is_shortened, Cat(sign, magnitude))
        llr = sent | Cat(0, self.is_shortened.replicate(bits))
        m.d.comb += self.llr.eq(delayed(m, llr, "result"))
        return m


class RateRecovery(wiring.Component):
    """Undoes bit selection and the sub-block interleaver (TS 38.212, 5.4.1.2 and 5.4.1.1).

    First it sums the LLRs of each code bit's copies. Then the N sums leave in the order of the
    codeword, 8 in a word, and cannot be stalled. So a block begins to leave only when the engine
    `has_room` for all of it, and `blocks_ready` is high. Once it has left, `too_little` says
    whether too many of its LLRs were zero, and does not wait for a ready.
    """

    def __init__(self, links: Links, model: FixedPointReceiver, *, tallies: bool) -> None:
        self._links, self._model, self._tallies = links, model, tallies
        sums = stream.Signature(model.status_bits["llr_sum"] - 1)
        super().__init__(
            {
                "block": In(stream.Signature(BLOCK)),
                "i": In(stream.Signature(RUN)),
                "blocks": Out(stream.Signature(BLOCK)),
                "too_little": Out(stream.Signature(1)),
                "has_room": In(1),
                "o": Out(word_flow(tree_word(model.internal_bits))),
                **({"llr_sum": Out(sums)} if tallies else {}),
            }
        )
        note_fields(self.block.payload)
        noted(self.i.payload, **RUN_NOTES)
        noted(self.o.data, llrs=TREE_LLRS)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        added = new_stream(BLOCK, "added")
        summed = registered(m, added, "summed")
        adding = Task(m, self.block, "adding", may_start=~summed.valid)
        m.d.comb += [added.payload.eq(self.block.payload), added.valid.eq(adding.ended)]
        summing = adding.part("summer", _SUMMER)
        banks, sums = self._add(summing)

        leaving = Task(m, summed, "leaving", may_start=self.blocks.ready & self.has_room)
        m.d.comb += [self.blocks.payload.eq(summed.payload), self.blocks.valid.eq(leaving.start)]
        address = self._give(leaving, summed.payload, sums)
        connect(m, too_little_evidence(leaving, summed.payload, self.o), self.too_little)
        for bank in banks:
            summing.m.d.comb += [bank.is_leaving.eq(leaving.busy), bank.leaving_address.eq(address)]
        return m

    def _add(self, task: Task) -> tuple[list[SumBank], list[Value]]:
        m, block, run, n = task.m, self.block.payload, self.i.payload, self._links.n
        is_open, is_over = Signal(name="is_open"), Signal(name="is_over")
        place, taken = Signal(n, reset_less=True, name="place"), Signal(n + 1, name="taken")
        noted(place, "That of the run's first LLR.")
        noted(taken, "The LLRs so far. It stops once all further ones must be copies.")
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
        fresh = delayed(m, (mask - taken).as_unsigned(), "last_fresh")
        noted(fresh, "The run's LLRs after this one are copies. If it is negative, all are.")
        banks = [SumBank(n - LANE_LEVEL) for _ in range(LANES)]
        for number, bank in enumerate(banks):
            m.submodules[f"bank{number}"] = bank
            offset = wire(m, (number - place)[:LANE_LEVEL], f"bank{number}_offset")
            noted(offset, "Which LLR of the run goes to this bank." * (number == 0))
            is_later = place[:LANE_LEVEL] > number if number < LANES - 1 else 0
            held_offset = delayed(m, offset, f"bank{number}_offset_d1")
            m.d.comb += [
                bank.add.eq(valid & (offset < run.count)),
                bank.address.eq((place[LANE_LEVEL:] + is_later) & mask[LANE_LEVEL:]),
                bank.is_copy.eq(fresh[-1] | (held_offset > fresh[:-1])),
                bank.llr.eq(llrs.word_select(number, LLR_BITS)),
            ]
        totals = (wire(m, bank.total, f"bank{number}_sum") for number, bank in enumerate(banks))
        return banks, [noted(each, "Two clocks after leaving_address.") for each in totals]

    def _give(self, task: Task, block: data.View, sums: list[Value]) -> Value:
        """Returns the banks' address. Nothing here can stall."""
        task = task.part(
            "sum_reader",
            """Reads the sums in the order of the codeword, and rounds them to the engine's LLRs.

            From N = 256 on, a sub-block fills whole words, so 8 sums are read in a clock. A smaller
            code's are read one at a time, and shifted into a word.""",
        )
        m, n = task.parent, self._links.n
        is_wide = wire(m, block.larger[_WHOLE_WORDS], "is_wide")
        noted(is_wide, "N is at least 256.")
        index, is_over = Signal(n, name="code_index"), Signal(name="all_read")
        final = (index | gated(is_wide, Const(LANES - 1))) == index_mask(block)[:n]
        task.m.d.sync += [index.eq(index + Mux(is_wide, LANES, 1)), is_over.eq(is_over | final)]
        flags = length_flags(m, block.larger, n)
        place = SubBlockInterleaver(n, inverse=True).applied(m, index, flags)
        # Two clocks read the sums, and two more round them.
        word = delayed(m, place[LANE_LEVEL:], "word", 3)
        rounders = []
        for lane, total in enumerate(sums):
            at = Cat(Const(lane, LANE_LEVEL), word)
            m.submodules[f"lane{lane}"] = rounder = LlrRounder(self._model)
            m.d.comb += [
                rounder.total.eq(total),
                rounder.is_punctured.eq(at < block.first_sent),
                rounder.is_shortened.eq(block.is_shortened & (at >= block.length[:10])),
            ]
            rounders.append(rounder)
        llrs = [rounder.llr for rounder in rounders]
        if self._tallies:
            lanes = one_hot(delayed(m, place[:LANE_LEVEL], "read_lane", 3))
            is_read = task.busy & ~is_over
            is_read = delayed(m, is_read, "is_read", SUB_BLOCK_LATENCY + 3, reset=True)
            unsent = Cat(each.is_punctured | each.is_shortened for each in rounders)
            counted = gated(is_read, (lanes | is_wide.replicate(LANES)) & ~unsent)
            magnitudes = [rounder.magnitude for rounder in rounders]
            tally_llrs(m, magnitudes, wire(m, counted, "counted"), self.llr_sum)
            m.d.comb += self.llr_sum.valid.eq(self.too_little.valid)

        latency, out = SUB_BLOCK_LATENCY + 4, self.o.data
        wanted = delayed(m, place[:LANE_LEVEL], "lane", 4)
        picked = wire(m, named_item(m, Cat(llrs), wanted, "llr", len(llrs[0])), "picked")
        gathered = Signal.like(out.llrs, reset_less=True, name="gathered")
        m.d.sync += gathered.eq(Mux(is_wide, Cat(llrs), Cat(*list(gathered)[1:], picked)))
        completes = task.busy & ~is_over & (is_wide | index[:LANE_LEVEL].all())
        m.d.comb += [
            self.o.valid.eq(delayed(m, completes, "gives", latency + 1, reset=True)),
            out.llrs.eq(gathered),
            out.larger.eq(block.larger),
            task.done.eq(delayed(task.m, is_over, "is_given", latency - 1, reset=True)),
        ]
        return noted(wire(m, place[LANE_LEVEL:], "leaving_address"), "For all 8 banks.")


def too_little_evidence(task: Task, block: data.View, words: Any) -> Stream:
    """decoding/evidence.py gives the rule."""
    m = task.part(
        "evidence_counter",
        """Marks a block that has too few non-zero LLRs for its CRC to mean anything.

        An LLR of 0 decides for bit 0, and the all-zero word can pass a CRC. Zeros are counted,
        since a shortened bit is never one, and a punctured bit always is. The verdict comes two
        clocks after the block has left.""",
    ).parent
    zeros = Signal(len(block.K) + 1, name="zeros")
    count = count_ones(m, Cat(llr[1:] == 0 for llr in words.data.llrs), 1)
    with m.If(delayed(m, words.valid, "has_count", reset=True)):
        m.d.sync += zeros.eq(zeros + count)

    beyond_payload, fillable = (
        Signal.like(zeros, name=name, reset_less=True) for name in ("beyond_payload", "fillable")
    )
    noted(beyond_payload, "With more zeros than this, fewer than K LLRs are left.")
    noted(fillable, "So many are always allowed: the punctured bits, and half the CRC's length.")
    with m.If(task.busy):
        unshortened = Mux(block.is_shortened, block.length, index_mask(block) + 1)
        m.d.sync += [
            beyond_payload.eq(unshortened - block.K),
            fillable.eq(block.first_sent + ((block.K - block.data_bits)[:5] + 1)[1:]),
        ]
    verdicts = new_stream(1, "verdict")
    m.d.comb += [
        verdicts.valid.eq(delayed(m, task.ended, "counted", 2, reset=True)),
        verdicts.payload.eq((zeros > beyond_payload) & (zeros > fillable)),
    ]
    with m.If(verdicts.valid):
        m.d.sync += zeros.eq(0)
    return verdicts
