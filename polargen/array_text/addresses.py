"""Putting values that are given by address, as in `3 => '1'` or `@1f 0`, in address order."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from .arrays import MOST_VALUES


class AddressLimit:
    """Bounds the memory for one file, since `(others => '0')` can fill an array of any length."""

    _SIZE = MOST_VALUES >> 3
    _MOST_SIGNALS = 1 << 15

    def __init__(self) -> None:
        self._taken = self._signals = 0

    def count_signal(self) -> None:
        self._signals += 1
        if self._signals > self._MOST_SIGNALS:
            raise InputError(f"its cases set over {self._MOST_SIGNALS} signals, which is the limit")

    def take(self, count: int, line: int) -> None:
        if self._taken + count > self._SIZE:
            raise InputError(f"line {line}: addresses are limited to {self._SIZE} in a file")
        self._taken += count


class AddressMap:
    """Maps each address to its value's position among the values as they are written.

    A single address may be given only once, but a range may overlap others: the later value wins.
    """

    def __init__(self, line_of: Callable[[int], int]) -> None:
        self._line_of = line_of
        self._singles: dict[int, int] = {}
        self._blocks: list[tuple[int, int, range]] = []
        self._covered = 0

    def __bool__(self) -> bool:
        return bool(self._singles or self._blocks)

    def put(self, address: int, position: int) -> None:
        self._require_within(address, position)
        if self._singles.setdefault(address, position) != position:
            raise InputError(f"line {self._line_of(position)}: address {address} is a duplicate")

    def repeat(self, first: int, last: int, positions: range) -> None:
        """Fills the addresses from `first` to `last` by cycling through these positions."""
        self._covered += last - first + 1
        for address in (first, last, self._covered // 4):
            self._require_within(address, positions[0])
        if len(positions) > last - first + 1:
            line = self._line_of(positions[0])
            raise InputError(f"line {line}: addresses {first} to {last} cannot hold these values")
        self._blocks.append((first, last, positions))

    def span(self, declared: range | None) -> range:
        """The declared range, which must hold every address, or else from 0 or 1 to the last."""
        ends = {end: block[2][0] for block in self._blocks for end in block[:2]} | self._singles
        span = declared or range(min(*ends, 1), max(ends) + 1)
        for address in (min(ends, default=span.start), max(ends, default=span.start)):
            if address not in span:
                raise InputError(
                    f"line {self._line_of(ends[address])}: address {address} is out of range; "
                    f"it is declared from {span.start} to {span.stop - 1}"
                )
        return span

    def positions(self, span: range | None, default: int | None = None) -> NDArray[np.int32]:
        """The position of each address's value. `default` is the position that fills any gap."""
        span = self.span(span)
        table = np.full(span.stop, -1, np.int32)
        addresses = np.fromiter(self._singles, np.intp)
        singles = np.fromiter(self._singles.values(), np.int32)
        for first, last, positions in self._blocks:
            cycle = np.arange(positions.start, positions.stop, dtype=np.int32)
            count = last - first + 1
            table[first : last + 1] = np.tile(cycle, -(-count // len(cycle)))[:count]
        table[addresses] = np.maximum(table[addresses], singles)
        inside = table[span.start :]
        if default is not None:
            inside[inside < 0] = default
        elif inside.min() < 0:
            gap = int(np.argmin(inside))
            after = inside[gap:][inside[gap:] >= 0]
            line = self._line_of(after[0] if after.size else table.max())
            raise InputError(f"line {line}: address {span.start + gap} has no value")
        return inside

    def _require_within(self, address: int, position: int) -> None:
        if not 0 <= address <= MOST_VALUES:
            line = self._line_of(position)
            raise InputError(f"line {line}: an address is out of range; the limit is {MOST_VALUES}")
