"""Sharing a station among frames that start a period apart.

Every frame keeps the same timetable, so a slot that one step takes is taken in every period.
"""

import re
from typing import NamedTuple

# What is taken in a slot: the processing elements, the port that bits return by, or both.
_FREE, _WORK, _RETURN, _BOTH = range(4)


class Grid(NamedTuple):
    """Slots of `words` clocks. Each period has as many as fit, from clock `offset` on."""

    period: int
    words: int
    offset: int

    @property
    def slots(self) -> int:
        return self.period // self.words

    def slot_at(self, clock: int) -> int:
        return (clock - self.offset) % self.period // self.words


class Slots:
    """Hands out the first suitable slot from a clock on.

    A leaf needs both parts of one slot, so enough whole ones are kept for the `leaves` to come.
    """

    def __init__(self, grid: Grid, leaves: int) -> None:
        self._grid, self._taken = grid, bytearray(grid.slots)
        self._spare = grid.slots - leaves

    def for_leaf(self, clock: int) -> int:
        return self._take(clock, _BOTH, [_FREE])[0]

    def for_work(self, clock: int) -> int:
        return self._take_part(clock, _WORK, _RETURN)

    def for_return(self, clock: int) -> int:
        return self._take_part(clock, _RETURN, _WORK)

    def _take_part(self, clock: int, part: int, other: int) -> int:
        clock, was = self._take(clock, part, [other, _FREE] if self._spare else [other])
        self._spare -= was == _FREE
        return clock

    def _take(self, clock: int, part: int, suitable: list[int]) -> tuple[int, int]:
        period, words, offset = self._grid
        periods, phase = divmod(clock - offset, period)
        search = re.compile(b"[%s]" % bytes(suitable)).search
        found = search(self._taken, -(-phase // words))
        if not found:
            periods, found = periods + 1, search(self._taken)
        assert found, "a station has no more steps than slots"
        slot = found.start()
        was = self._taken[slot]
        self._taken[slot] |= part
        return offset + periods * period + slot * words, was
