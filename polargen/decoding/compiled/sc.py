"""SC decoding of a batch of frames side by side, in loops that the compiler vectorises.

Arrays hold BATCH values for each position. A node of `size` keeps its LLRs at positions size to
2·size, and its bits at its own place in the codeword.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...support.kernels import kernel
from ..interface import DecoderModel
from ..schedule import Leaf, Node, NodeKind, is_frozen
from .batches import BATCH, pack
from .chain import BatchDecoder, Chain, FrontEnd, Tally, count_errors, recover, send_batch

F, G, COMBINE, RATE0, RATE1, REPETITION, PARITY = range(7)
# The leaves' operations above are in the order of `NodeKind`.
LEAVES = {kind: operation for operation, kind in enumerate(NodeKind, start=RATE0)}
# Likelihood ratios stay within this and its inverse (an LLR of 345), so their products are finite.
SUREST = 1e150
# Ratios this close to 1 are ties and decide for 0, or rounding would make them follow the message.
_EVEN = 1 - 1e-10


class _Memory(NamedTuple):
    program: NDArray
    llrs: NDArray
    bits: NDArray[np.int8]
    spare: NDArray[np.int32]  # After a repetition leaf, it starts with the sums.
    limit: int


class ScBatches(BatchDecoder):
    def __init__(self, model: DecoderModel) -> None:
        values, schedule = model.code.size * BATCH, model.schedule
        self.memory = _Memory(
            compile_tree(schedule.root),
            llrs=np.zeros(2 * values, value_type(schedule.internal_limit)),
            bits=np.zeros(values, np.int8),
            spare=np.zeros(2 * BATCH, np.int32),
            limit=schedule.internal_limit,
        )

    def count(self, chain: Chain, front_end: FrontEnd, first: int, tallies: Tally) -> None:
        _count(chain, front_end, self.memory, first, tallies)

    def decode_received(self, chain: Chain, front_end: FrontEnd) -> None:
        _decode_received(chain, front_end, self.memory)


@kernel
def _decode_received(chain: Chain, front_end: FrontEnd, memory: _Memory) -> None:
    recover(chain, front_end, memory.llrs[len(memory.bits) :])
    decode_fixed(memory.program, memory.llrs, memory.limit, memory.bits, memory.spare)
    pack(memory.bits, chain.decoded)


@kernel
def _count(chain: Chain, front_end: FrontEnd, memory: _Memory, first: int, tallies: Tally) -> None:
    for row in range(len(tallies)):
        send_batch(chain, front_end, first + row)
        _decode_received(chain, front_end, memory)
        count_errors(chain, tallies[row])


def compile_tree(root: Node) -> NDArray[np.int64]:
    """The steps, as rows of operation, size and place. The last two are multiplied by BATCH."""
    return np.array(list(_operations(root, 0)), dtype=np.int64)


def _operations(node: Node, place: int) -> Iterator[tuple[int, int, int]]:
    size = BATCH << node.level
    if isinstance(node, Leaf):
        yield LEAVES[node.kind], size, place
        return
    half = size // 2
    if not is_frozen(node.left):
        yield F, half, place
    yield from _operations(node.left, place)
    yield G, half, place
    yield from _operations(node.right, place + half)
    yield COMBINE, half, place


def value_type(internal_limit: int) -> type[np.signedinteger]:
    """The narrowest type that holds a sum of two messages."""
    return next(t for t in (np.int8, np.int16, np.int32) if 2 * internal_limit <= np.iinfo(t).max)


@kernel
def decode_fixed(
    program: NDArray, llrs: NDArray, limit: int, bits: NDArray, spare: NDArray
) -> None:
    """Decode as decoding/model.py does. `spare` is scratch memory of 2·BATCH 32-bit integers."""
    for row in range(len(program)):
        operation, size, place = program[row, 0], program[row, 1], program[row, 2]
        own, decided = llrs[size : 2 * size], bits[place : place + size]
        if operation == F:
            _min_sum(llrs[2 * size : 3 * size], llrs[3 * size : 4 * size], own)
        elif operation == G:
            _add(llrs[2 * size : 3 * size], llrs[3 * size : 4 * size], decided, limit, own)
        elif operation == REPETITION:
            _repetition(own, decided, spare)
        elif operation == PARITY:
            _parity(own, decided, spare)
        else:
            _decide(operation, own, llrs.dtype.type(0), bits[place:], size)


@kernel
def decode_ideal(program: NDArray, ratios: NDArray, bits: NDArray) -> None:
    """Exact SC on likelihood ratios P(0)/P(1), where f and g need no logarithm."""
    for row in range(len(program)):
        operation, size, place = program[row, 0], program[row, 1], program[row, 2]
        own, decided = ratios[size : 2 * size], bits[place : place + size]
        a, b = ratios[2 * size : 3 * size], ratios[3 * size : 4 * size]
        if operation == F:
            for i in range(len(own)):
                own[i] = (1 + a[i] * b[i]) / (a[i] + b[i])
        elif operation == G:
            for i in range(len(own)):
                product, quotient = b[i] * a[i], b[i] / a[i]
                own[i] = min(max(quotient if decided[i] else product, 1 / SUREST), SUREST)
        else:
            _decide(operation, own, _EVEN, bits[place:], size)


@kernel
def _decide(operation: int, values: NDArray, even: float, bits: NDArray, size: int) -> None:
    left = bits[:size]
    if operation == COMBINE:
        right = bits[size : 2 * size]
        for i in range(len(left)):
            left[i] ^= right[i]
    elif operation == RATE0:
        for i in range(len(left)):
            left[i] = 0
    else:
        for i in range(len(left)):
            left[i] = values[i] < even


# numba widens all arithmetic to 64 bits; casting each step back lets it use narrow lanes.
@kernel
def _min_sum(a: NDArray, b: NDArray, out: NDArray) -> None:
    narrow = out.dtype.type
    for i in range(len(out)):
        out[i] = max(min(a[i], b[i]), narrow(-max(a[i], b[i])))


@kernel
def _add(a: NDArray, b: NDArray, sums: NDArray, limit: int, out: NDArray) -> None:
    narrow = out.dtype.type
    highest, lowest = narrow(limit), narrow(-limit)
    for i in range(len(out)):
        flip = narrow(-sums[i])
        total = narrow(b[i] + narrow(narrow(a[i] ^ flip) - flip))
        out[i] = min(max(total, lowest), highest)


@kernel
def _repetition(values: NDArray, bits: NDArray, spare: NDArray) -> None:
    for frame in range(BATCH):
        spare[frame] = 0
    for start in range(0, len(values), BATCH):
        row = values[start : start + BATCH]
        for frame in range(BATCH):
            spare[frame] += row[frame]
    for start in range(0, len(values), BATCH):
        decided = bits[start : start + BATCH]
        for frame in range(BATCH):
            decided[frame] = spare[frame] < 0


@kernel
def _parity(values: NDArray, bits: NDArray, spare: NDArray) -> None:
    narrow = values.dtype.type
    both = spare.view(values.dtype)
    least, odd = both[:BATCH], both[BATCH : 2 * BATCH]
    for frame in range(BATCH):
        least[frame], odd[frame] = abs(values[frame]), 0
    for start in range(0, len(values), BATCH):
        row = values[start : start + BATCH]
        for frame in range(BATCH):
            least[frame] = min(least[frame], narrow(abs(row[frame])))
            odd[frame] ^= narrow(row[frame] < 0)
    for start in range(0, len(values), BATCH):
        row, decided = values[start : start + BATCH], bits[start : start + BATCH]
        for frame in range(BATCH):
            flip = narrow(odd[frame] & (narrow(abs(row[frame])) == least[frame]))
            odd[frame] ^= flip
            decided[frame] = (row[frame] < 0) ^ flip
