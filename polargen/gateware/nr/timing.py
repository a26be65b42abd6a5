"""The most clocks that the NR cores take, from the work of each stage. No time depends on data.

The slowest stage sets the interval, unless a round trip through a pair of buffers is slower still.
The small constants are the stages' registers and handshakes.
"""

from typing import NamedTuple

import numpy as np

from ...decoding.forks import Plan
from ...decoding.list_model import CHECK
from ...decoding.schedule import NodeKind, from_leaves
from ...nr.fixed_point import FixedPointReceiver
from ...nr.layout import layout_of
from ...nr.receiving import WIDEST_NR_LEAF, leaves_of
from ...nr.size import LONGEST_BLOCK, MESSAGE_BITS, SHORTEST_DCI, Size, legal_lengths
from ...nr.tables import INPUT_PATTERN, RELIABILITY_ORDER
from ..lib.stage import beats_for
from ..list_decoder.program import ListProgram
from .block import LANES, Links
from .engine import ELEMENTS, dimensions_of
from .frozen_mask import MASK_BITS

# For the uplink and the downlink, by the list: no frozen mask keeps the engine longer, or has more
# leaves. A slow test tries them all.
MOST_ENGINE_CLOCKS = {
    True: {1: 710, 2: 1050, 4: 1550, 8: 1690},
    False: {1: 280, 2: 370, 4: 480, 8: 520},
}
MOST_LEAVES = {True: 150, False: 64}


class BlockTiming(NamedTuple):
    interval: int  # From block to block, on average.
    latency: int  # From a lone block's config beat to its last output beat.


class Work(NamedTuple):
    """What one segment asks of the stages."""

    segments: int
    is_uplink: bool
    N: int
    message_bits: int
    length: int
    chosen: int  # K and the parity-check bits.
    tried: int  # Indices, on the way down the table of reliabilities.
    struck: int  # Data positions that are searched for known zeros.
    side: int
    words: int  # Of up to eight cells, along the triangle's lines.
    engine: int = 0
    compiling: int = 0

    @classmethod
    def of(cls, size: Size, model: FixedPointReceiver | None = None) -> "Work":
        layout, ranked = layout_of(size), RELIABILITY_ORDER[RELIABILITY_ORDER < size.N]
        first = int(np.isin(ranked, [*layout.data, *layout.checks]).argmax())
        side = size.side * size.is_uplink
        whole_triangle = sum(beats_for(cells, LANES) for cells in range(side + 1))
        runs = [_run(size, segment, model) for segment in range(size.segments) if model]
        return cls(
            size.segments,
            size.is_uplink,
            size.N,
            beats_for(size.A, size.segments),
            size.block_length,
            chosen=size.K + size.check_bits,
            tried=size.N - first,
            struck=size.K if size.A < SHORTEST_DCI else size.A % size.segments,
            side=side,
            words=whole_triangle or beats_for(size.block_length, LANES),
            engine=max((clocks for clocks, _ in runs), default=0),
            compiling=max((clocks for _, clocks in runs), default=0),
        )

    @classmethod
    def worst(cls, link: str, model: FixedPointReceiver | None = None) -> "Work":
        """The most work that each stage can have on this link, though no one size has it all."""
        A = MESSAGE_BITS[link][-1]
        work = cls.of(Size(link, A, legal_lengths(link, A)[-1]), model)
        if link == "bch":
            return work
        engine = MOST_ENGINE_CLOCKS[work.is_uplink][model.list_size] if model else 0
        assert work.length == LONGEST_BLOCK
        chosen = work.N - 1 if work.is_uplink else work.chosen
        struck = 1 if work.is_uplink else SHORTEST_DCI + 24
        compiling = work.N // WIDEST_NR_LEAF + 4 * MOST_LEAVES[work.is_uplink]
        return work._replace(
            chosen=chosen, tried=work.N, struck=struck, engine=engine, compiling=compiling
        )

    @property
    def ordering(self) -> int:
        """The clocks to put the bits in order. The downlink walks its interleaver's whole table."""
        return self.chosen if self.is_uplink else len(INPUT_PATTERN)

    @property
    def measuring(self) -> int:
        """The clocks to find the triangle's side, and then its empty tip."""
        return self.side + int((2 * self.side) ** 0.5) + 4 * self.is_uplink


def encoder_timing(work: Work, links: Links, code_bits_per_beat: int) -> BlockTiming:
    words = (1 << links.n) // MASK_BITS
    writing, masking = work.chosen + 8, work.tried + work.N // MASK_BITS + 11
    placing = work.ordering + words + 11
    selecting = max(work.words, beats_for(work.length + 1, code_bits_per_beat)) + 14
    if code_bits_per_beat < LANES:
        selecting += work.side
    storing = max(placing + words + 6, work.measuring)
    step = max(writing, masking, placing, work.measuring + 2, selecting)
    step = max(step, beats_for(storing + selecting, 2))
    latency = 8 + max(writing, work.tried + 14) + storing + selecting
    return BlockTiming(work.segments * step, latency + (work.segments - 1) * step)


def decoder_timing(work: Work, llrs_per_beat: int, rntis: int = 0) -> BlockTiming:
    loading = max(work.words, beats_for(work.length + 1, llrs_per_beat)) + 8
    if llrs_per_beat < LANES:
        loading += work.side
    reading = work.words + 13 if work.is_uplink else 4
    copying = (work.N // LANES if work.N >= MASK_BITS * LANES else work.N) + 9
    masking = work.tried + work.N // MASK_BITS + work.struck + 14
    tracing, giving = work.ordering + 14, work.message_bits + 6
    tracing += 0 if work.is_uplink else max(rntis - 1, 0)  # Each further RNTI takes a clock.
    if work.is_uplink:
        front = max(max(reading, work.measuring + 12) + loading, reading + copying)
    else:
        front = loading + reading + max(copying, 12)
    step = max(front, masking, work.compiling, work.engine, tracing, giving)
    step = max(step, beats_for(work.engine + max(copying, tracing) + 8, 2))
    arrival = max(
        work.measuring + loading + reading + copying, work.tried + work.struck + work.compiling + 24
    )
    latency = 14 + arrival + work.engine + tracing + giving
    return BlockTiming(work.segments * step, latency + (work.segments - 1) * step)


def _run(size: Size, segment: int, model: FixedPointReceiver) -> tuple[int, int]:
    """The clocks to run a program, which is the one that `ListProgram` makes, and to compile it."""
    leaves = leaves_of(size, segment)
    root = from_leaves([(NodeKind.REPETITION if kind == CHECK else kind, n) for kind, n in leaves])
    plan = Plan(root, tuple(model.forks(*leaf) for leaf in leaves))
    program = ListProgram(plan, ELEMENTS, dimensions_of(size.n, model.list_size).pipeline, False)
    finding = (
        beats_for(n, WIDEST_NR_LEAF) + (3 if kind == NodeKind.RATE0 else 1) for kind, n in leaves
    )
    return program.finishing + 4, sum(finding) + 4
