"""Rate matching and both interleavers after the transform, as one address for each bit sent."""

from amaranth import Cat, Const, EnableInserter, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...nr.size import SMALLEST_N
from ...nr.tables import SUB_BLOCK_PATTERN
from ..lib.control import Task, thermometer
from ..lib.logic import delayed, gated, item
from ..lib.memory import ram
from ..lib.stream import connect, new_stream, skid_buffered, transfers, word_flow
from .block import LANE_LEVEL, LANES, Links
from .core import outlet_word
from .frozen_mask import MASK_BITS
from .interleavers import SHAPED, SUB_BLOCK_LATENCY, through_sub_blocks, walk

# From a word of cells to its bits, three clocks find the places, two interleave, and three read.
_LATENCY = 3 + SUB_BLOCK_LATENCY + 3


class BitSelector(wiring.Component):
    """Holds two codewords, with a copy for each of the eight bits that leave in a clock.

    Pulse `reserve`, which needs `has_room`, before a codeword comes.
    """

    def __init__(self, links: Links) -> None:
        self._links = links
        super().__init__(
            {
                "has_room": Out(1),
                "reserve": In(1),
                "codeword": In(word_flow(MASK_BITS)),
                "block": In(stream.Signature(SHAPED)),
                "o": Out(stream.Signature(outlet_word(LANES))),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        links, shaped, is_stored = self._links, self.block.payload, Signal(name="is_stored")
        task = Task(m, self.block, "selecting", may_start=is_stored)
        written = Signal(links.n - SMALLEST_N + 1, name="written")  # The top bit is the bank.
        bank = Signal(name="bank")
        m.d.sync += [written.eq(written + self.codeword.valid), bank.eq(bank ^ task.ended)]
        stored = thermometer(m, self.codeword.valid & written[:-1].all(), task.ended, 2, "stored")
        reserved = thermometer(m, self.reserve, task.ended, 2, "reserved")
        m.d.comb += [is_stored.eq(stored[0]), self.has_room.eq(~reserved[-1])]

        cells = walk(task, links, shaped, by_rows=False)
        words = new_stream(outlet_word(LANES), "word")
        moving = Module()
        m.submodules.moving = EnableInserter(words.ready)(moving)
        bits: list[Value] = []
        for place in self._places(moving, cells.valid, cells.payload):
            index = through_sub_blocks(
                moving, place, shaped.block.larger, SUB_BLOCK_PATTERN.tolist()
            )
            writer, reader = ram(m, f"copy{len(bits)}", MASK_BITS, 1 << len(written), block=True)
            m.d.comb += [writer.addr.eq(written), writer.data.eq(self.codeword.data)]
            m.d.comb += [writer.en.eq(self.codeword.valid), reader.en.eq(words.ready)]
            m.d.comb += reader.addr.eq(Cat(index[SMALLEST_N:], bank))
            lane = delayed(moving, index[:SMALLEST_N], "lane", 2)
            bits.append(item(delayed(moving, reader.data, "fetched"), lane))

        cell = delayed(moving, cells.payload, "cell", _LATENCY - 1)
        filled = Cat(cell["count"] > lane for lane in range(LANES))
        last = delayed(moving, cell.last, "last")
        m.d.comb += [
            cells.ready.eq(words.ready),
            words.valid.eq(delayed(moving, cells.valid, "valid", _LATENCY, reset=True)),
            words.payload.data.eq(delayed(moving, Cat(bits) & filled, "bits")),
            words.payload["count"].eq(
                delayed(moving, cell["count"] + (cell.last & shaped.block.has_spare), "count")
            ),
            words.payload.last.eq(last & shaped.block.is_last),
            task.done.eq(transfers(words) & last),
        ]
        connect(m, skid_buffered(m, words, "leaving"), self.o)
        return m

    def _places(self, m: Module, valid: Value, cells: data.View) -> list[Value]:
        """The places of eight cells down a column, after the sub-block interleaver. Latency: 3.

        Each row is one shorter than the last, so lane l is l·step − l(l − 1)/2 past the first.
        """
        shaped, n = self.block.payload, self._links.n
        is_uplink = self._links.is_uplink(shaped.block)
        first, step = (Signal(n, name=name, reset_less=True) for name in ("first_place", "step"))
        goes_on = Signal(name="goes_on")

        def shortfall(lane: int) -> Value:
            return gated(is_uplink, Const(-lane * (lane - 1) // 2 % (1 << n), n))

        with m.If(valid):
            m.d.sync += goes_on.eq(~cells.ends_line)
            with m.If(goes_on):
                m.d.sync += first.eq(first + Cat(Const(0, LANE_LEVEL), step) + shortfall(LANES))
                m.d.sync += step.eq(step - Mux(is_uplink, LANES, 0))
            with m.Else():
                m.d.sync += first.eq(shaped.block.first_sent + cells.line)
                m.d.sync += step.eq(Mux(is_uplink, shaped.side, 1))
        places = []
        for lane in range(LANES):
            shifted = (step.shift_left(bit) for bit in range(LANE_LEVEL) if lane >> bit & 1)
            steps = delayed(m, sum(shifted, Const(0, n))[:n], "steps")
            start = delayed(m, (first + shortfall(lane))[:n], "start")
            places.append(delayed(m, (start + steps)[:n], "place"))
        return places
