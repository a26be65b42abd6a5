"""Where each bit of a segment goes: into u, and out of the codeword."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .size import Size
from .tables import INPUT_PATTERN, RELIABILITY_ORDER, SUB_BLOCK_PATTERN

Indices = NDArray[np.intp]


class BitPlacement(NamedTuple):
    data: Indices  # For each bit of the data and then of the CRC, its index in u.
    checks: Indices  # The indices of the parity-check bits.
    sent: Indices  # For each bit that is sent, the code bit that it carries.
    shortened: Indices  # Code bits that are 0, and are not sent.


@lru_cache(maxsize=256)
def layout_of(size: Size) -> BitPlacement:
    order, length = sub_block_order(size.n), size.block_length
    places = (size.first_sent + np.arange(length)) % size.N
    is_sent = np.zeros(size.N, dtype=bool)
    is_sent[order[places]] = True
    usable = is_sent & (np.arange(size.N) >= size.lowest_index)
    ranked = RELIABILITY_ORDER[RELIABILITY_ORDER < size.N]
    chosen = ranked[usable[ranked]][-size.K - size.check_bits :]

    checks = chosen[: size.check_bits - size.has_light_check]
    if size.has_light_check:
        best_first = chosen[::-1][: size.K]
        checks = np.append(checks, best_first[np.bitwise_count(best_first).argmin()])
    data = np.setdiff1d(chosen, checks)
    if size.is_uplink:
        places = places[_triangle(size.side, length)]
    else:
        data = data[input_order(size.K).argsort()]
    shortened = order[length:] if size.mode == "shortening" else order[:0]
    return BitPlacement(data, np.sort(checks), order[places], shortened)


def sub_block_order(n: int) -> Indices:
    """For each place after the sub-block interleaver, its code bit."""
    return np.arange(1 << n).reshape(len(SUB_BLOCK_PATTERN), -1)[SUB_BLOCK_PATTERN].ravel()


def input_order(K: int) -> Indices:
    """For each place after the input interleaver, the bit that it takes."""
    dropped = len(INPUT_PATTERN) - K
    return INPUT_PATTERN[dropped <= INPUT_PATTERN] - dropped


def _triangle(side: int, length: int) -> Indices:
    """The order of UCI's triangular interleaver, which is written by rows and read by columns."""
    column, row = np.indices((side, side))
    cells = row * side - row * (row - 1) // 2 + column
    return cells[(row + column < side) & (cells < length)]
