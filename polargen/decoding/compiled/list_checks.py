"""The check leaves of decoding/list_model.py, for a batch of frames side by side."""

from numba import uint64
from numpy.typing import NDArray

from ...support.kernels import kernel
from ..list_model import CHECK_PERIOD
from .batches import Words
from .list_leaves import Paths
from .rows import filled, larger, put, row, smaller, where
from .vector_decoders import PARITY

CHECKED = PARITY + 1  # The operation of a check leaf.


@kernel
def take_check(
    cells: Words, llrs: NDArray, bits: Words, paths: Paths, place: int, count: int
) -> None:
    for slot in range(count):
        bit, llr = cells[slot, place % CHECK_PERIOD], row(llrs[slot, 1])
        bits[slot, place] = bit
        charge = larger(where(bit, llr, filled(llrs, 0) - llr), 0)
        put(paths.metrics[slot], smaller(row(paths.metrics[slot]) + charge, paths.metric_limit))
        put(paths.origins[slot], slot)


@kernel
def add_to_cells(
    cells: Words, bits: Words, paths: Paths, place: int, size: int, count: int, entered: int
) -> None:
    """After a leaf of data: each path takes its origin's cells, and adds the leaf's u to them."""
    before = cells[paths.size :]
    for slot in range(entered):
        for cell in range(CHECK_PERIOD):
            before[slot, cell] = cells[slot, cell]
    for slot in range(count):
        origin = row(paths.origins[slot])
        for cell in range(CHECK_PERIOD):
            word = uint64(0)
            for other in range(entered):
                word |= before[other, cell] & (origin == other)
            cells[slot, cell] = word
        for i in range(size):
            for j in range(i, size):
                if j & i == i:
                    cells[slot, (place + i) % CHECK_PERIOD] ^= bits[slot, place + j]
