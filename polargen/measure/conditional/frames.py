"""A batch of frames on which SC goes wrong, and which of them count."""

from typing import NamedTuple

import numpy as np
from numba import uint64
from numpy.typing import NDArray

from ...channels import Channel, Floats
from ...decoding.compiled.batches import BATCH, Words, frames_of, seed, transform
from ...decoding.compiled.chain import (
    BatchDecoder,
    Chain,
    FrontEnd,
    Tally,
    count_errors,
    draw_codewords,
    repeat_bits,
)
from ...decoding.compiled.sc import ScBatches
from ...decoding.interface import DecoderModel
from ...support.kernels import kernel
from .sampling import Draws, draw_leaf, draw_pairs, draw_terms, uniform, wrong_frames
from .tables import tables_for


class _Memory(NamedTuple):
    nodes: NDArray
    leaves: NDArray
    edges: Floats  # The running sum of the leaves' chances of error.
    picks: NDArray[np.intp]  # The leaf that was picked for each frame.
    llrs: NDArray[np.int32]  # One frame's LLRs, as they are drawn from its leaf up to the root.
    terms: NDArray[np.int32]
    u: Words
    kept: Words


class ConditionalBatches(BatchDecoder):
    """Feeds `decoder` frames on which SC goes wrong, and tallies only those that count."""

    def __init__(
        self, model: DecoderModel, channel: Channel, chain: Chain, decoder: BatchDecoder
    ) -> None:
        tables, code = tables_for(model.sc, channel), model.code
        self._draws, self._decoder = tables.draws(chain.state), decoder
        self._sc = decoder if model.sc is model else ScBatches(model.sc)
        self._memory = _Memory(
            tables.nodes,
            tables.leaves,
            tables.weights.cumsum(),
            picks=np.zeros(BATCH, np.intp),
            llrs=np.zeros(max(code.size, code.length), np.int32),
            terms=np.zeros(code.matching.most_copies, np.int32),
            u=np.zeros(code.size, np.uint64),
            kept=np.zeros(code.size, np.uint64),
        )

    def decode(self, chain: Chain, front_end: FrontEnd, batch: int) -> None:
        _draw(chain, self._draws, self._memory, batch, front_end.received)
        self.decode_received(chain, front_end)

    def decode_received(self, chain: Chain, front_end: FrontEnd) -> None:
        self._sc.decode_received(chain, front_end)
        word = np.array([_wrong_first_at_pick(chain, self._memory)], np.uint64)
        self.counted = frames_of(word)[:, 0] == 1
        if self._decoder is not self._sc:
            self._decoder.decode_received(chain, front_end)

    def count(self, chain: Chain, front_end: FrontEnd, first: int, tallies: Tally) -> None:
        for batch, tally in enumerate(tallies, start=first):
            self.decode(chain, front_end, batch)
            count_errors(chain, tally)
            tally[~self.counted] = 0


@kernel
def _draw(chain: Chain, draws: Draws, memory: _Memory, batch: int, received: NDArray) -> None:
    seed(chain.state, chain.key, batch)
    for frame in range(BATCH):
        drawn = uniform(chain.state) * memory.edges[-1]
        memory.picks[frame] = np.searchsorted(memory.edges, drawn, side="right")
    # A frame whose tie falls the right way is drawn again, with another codeword.
    waiting = ~uint64(0)
    while waiting:
        draw_codewords(chain)
        for i in range(len(memory.u)):
            memory.u[i] = chain.codeword[i]
            memory.kept[i] = memory.kept[i] & ~waiting | chain.codeword[i] & waiting
        transform(memory.u)
        for frame in range(BATCH):
            own = uint64(1) << uint64(frame)
            if waiting & own and _draw_noise(chain, draws, memory, frame, received):
                waiting ^= own
    for i in range(len(memory.kept)):
        chain.codeword[i] = memory.kept[i]
    repeat_bits(chain)
    for i in range(len(chain.frame)):
        row = received[i * BATCH :]
        for frame in range(BATCH):
            row[frame] = -row[frame] if chain.frame[i] >> uint64(frame) & uint64(1) else row[frame]


@kernel
def _draw_noise(chain: Chain, draws: Draws, memory: _Memory, frame: int, received: NDArray) -> bool:
    leaf, llrs = memory.leaves[memory.picks[frame]], memory.llrs
    draw_leaf(draws, leaf, llrs[: leaf.size])
    wrong = wrong_frames(leaf, llrs[: leaf.size], memory.u)
    if leaf.is_uniform and not wrong >> uint64(frame) & uint64(1):
        return False
    number = leaf.node
    while number:
        node = memory.nodes[number]
        draw_pairs(draws, node.early, llrs[: node.split], llrs[node.size :])
        draw_pairs(draws, node.late, llrs[node.split : node.size], llrs[node.size + node.split :])
        number = node.parent
    if len(chain.frame) > len(chain.codeword):
        _draw_copies(draws, memory)
    for i in range(len(chain.frame)):
        received[i * BATCH + frame] = llrs[chain.first + i]
    return True


@kernel
def _draw_copies(draws: Draws, memory: _Memory) -> None:
    root, llrs = memory.nodes[0], memory.llrs
    for lane in range(root.size):
        terms = memory.terms[: (len(llrs) - lane - 1) // root.size + 1]
        terms[0] = llrs[lane]
        draw_terms(draws, root.early if lane < root.split else root.late, terms)
        for copy in range(len(terms)):
            llrs[copy * root.size + lane] = terms[copy]


@kernel
def _wrong_first_at_pick(chain: Chain, memory: _Memory) -> int:
    """A bit for each frame in which the picked leaf is the first wrong one in `chain.decoded`."""
    wrong, found = memory.u, uint64(0)
    for i in range(len(wrong)):
        wrong[i] = chain.decoded[i] ^ chain.codeword[i]
    transform(wrong)
    for i in range(1, len(wrong)):
        wrong[i] |= wrong[i - 1]
    for frame in range(BATCH):
        leaf = memory.leaves[memory.picks[frame]]
        before = wrong[leaf.place - 1] if leaf.place else uint64(0)
        found |= wrong[leaf.place + leaf.size - 1] & ~before & uint64(1) << uint64(frame)
    return found
