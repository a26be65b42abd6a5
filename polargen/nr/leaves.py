"""A segment's fast leaves, as the decoder core works them out at run time."""

from collections.abc import Iterator, Mapping
from functools import lru_cache

import numpy as np

from ..decoding.list_model import CHECK
from .layout import layout_of
from .sending import message_span
from .size import Size

WIDEST_LEAF = 8  # Unless it is frozen.
_FROZEN, _DATA, _CHECK = "0", "1", "c"


@lru_cache(maxsize=256)
def leaves_of(size: Size, segment: int) -> tuple[tuple[str, int], ...]:
    """Kinds and sizes. The filler and the padding are known zeros, so they are frozen."""
    layout, is_known = layout_of(size), np.ones(size.segments * size.data_bits, dtype=bool)
    is_known[message_span(size)] = False
    roles = np.full(size.N, _FROZEN)
    roles[layout.data], roles[layout.checks] = _DATA, _CHECK
    roles[layout.data[np.flatnonzero(is_known.reshape(size.segments, -1)[segment])]] = _FROZEN
    return tuple(_pruned("".join(roles)))


def forks_of(kind: str, size: int, paths: int, most: Mapping[str, int]) -> int:
    """As many as leave the list of bit-by-bit decoding, unless `most` allows a kind fewer."""
    free = {"repetition": 1, "parity": size - 1, "rate1": size}.get(kind, 0)
    return min(free, paths - 1, most.get(kind, free))


def _pruned(roles: str) -> Iterator[tuple[str, int]]:
    size = len(roles)
    kinds = {_FROZEN * size: "rate0"}
    if size <= WIDEST_LEAF:
        kinds[_CHECK] = CHECK
        kinds.setdefault(_DATA * size, "rate1")
        kinds.setdefault(_FROZEN * (size - 1) + _DATA, "repetition")
        kinds.setdefault(_FROZEN + _DATA * (size - 1), "parity")
    if roles in kinds:
        yield kinds[roles], size
    else:
        yield from _pruned(roles[: size // 2])
        yield from _pruned(roles[size // 2 :])
