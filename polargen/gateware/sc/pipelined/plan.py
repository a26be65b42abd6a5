"""Dividing the tree among stations, and fixing the clock of every step, so that nothing stalls.

A station serves nodes of one size. For each it forms the left child's LLRs by f, waits for that
child's bits, does the same for the right child by g, and returns both children's bits to its
parent. Other frames use it while one waits. Clocks count from a frame's start.

Every frame keeps the same timetable, so a slot that one step takes is taken in every period.
"""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import count
from typing import NamedTuple

from ....decoding.schedule import Leaf, MixedLeaf, Node, Split, is_frozen
from ...lib.code_tables import code_bits
from ..flips import Flipping, flipping_latency
from ..leaves import leaf_latency

# What is taken in a slot: the processing elements, the port that bits return by, or both.
_FREE, _WORK, _RETURN, _BOTH = range(4)
# This leaves time for every station's timetable to start before its first slot.
_FIRST_CLOCK = 10


class SlotGrid(NamedTuple):
    """Slots of `words` clocks. Each period has as many as fit, from clock `offset` on."""

    period: int
    words: int
    offset: int

    @property
    def slots(self) -> int:
        return self.period // self.words

    def slot_at(self, clock: int) -> int:
        return (clock - self.offset) % self.period // self.words


class SlotAllocator:
    """Hands out the first suitable slot from a clock on.

    A leaf needs both parts of one slot, so enough whole ones are kept for the `leaves` to come.
    """

    def __init__(self, grid: SlotGrid, leaves: int) -> None:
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


class ChildStep(NamedTuple):
    """One child of a node: when its LLRs are formed, who decides it, and when its bits arrive."""

    issued: int
    decider: "Leaf | Station"
    returned: int


@dataclass
class Visit:
    """One node's stay at its station. A frozen child has no step."""

    stored: int = 0
    left: ChildStep | None = None
    right: ChildStep | None = None
    combined: int = 0

    @property
    def steps(self) -> list[ChildStep]:
        return [step for step in (self.left, self.right) if step]


class _Subtree(NamedTuple):
    node: Split
    reach: int  # The largest magnitude that its LLRs can have.


@dataclass(eq=False)
class Station:
    number: int
    level: int  # The level of the nodes that it serves.
    lanes: int  # Its processing elements.
    grid: SlotGrid  # A slot for each child.
    reach: int  # The largest magnitude of its operands.
    result_reach: int
    fetch_delay: int  # The clocks that its memories take to answer.
    leaves: list[Leaf]  # The distinct ones among the children, each of one kind.
    mixed: list[MixedLeaf]  # Those children whose kind depends on the frame's code.
    flipping: Flipping | None
    below: list["Station"] = field(default_factory=list)
    visits: list[Visit] = field(default_factory=list)
    # A slot for each node, in step with the parent's returns.
    combining: SlotGrid = field(init=False)
    name: str = field(init=False)

    @property
    def is_one_word(self) -> bool:
        """Whether a node's halves arrive, and leave, side by side."""
        return self.combining.words == 1

    @property
    def result_delay(self) -> int:
        return self.fetch_delay + 1

    @property
    def return_delay(self) -> int:
        """The clocks from a slot to its returned bits. With no leaves, g can follow at once."""
        if not self.leaves:
            return -1
        if self.flipping:
            return self.result_delay + flipping_latency(self.leaves)
        latency = max(leaf_latency(leaf, short_paths=True) for leaf in self.leaves)
        return self.result_delay + max(latency, bool(self.mixed))  # It takes a clock to look up.

    @property
    def side_band(self) -> dict[str, int]:
        """The widths of what goes down with a node's LLRs, as far as any leaf needs it."""
        if self.flipping:
            return {"attempt": self.flipping.attempt_bits, "weak_count": self.count_bits}
        mixed = next((leaf for station in self.walk() for leaf in station.mixed), None)
        return {"code": code_bits(len(mixed.by_code))} if mixed else {}

    @property
    def count_bits(self) -> int:
        """Of the count of the frame's weak decisions, which also returns with a node's bits."""
        return self.flipping.count_bits if self.flipping else 0

    def walk(self) -> Iterator["Station"]:
        yield self
        for station in self.below:
            yield from station.walk()


def plan(
    root: Split,
    lanes: int,
    period: int,
    reach: int,
    limit: int,
    fetch_delays: Mapping[int, int],
    flipping: Flipping | None = None,
) -> Station:
    """The root's station, for inputs of up to `reach` and a g that saturates at `limit`.

    `fetch_delays` has the stations, by number, whose memories take more than a clock.
    """
    planner = _Planner(lanes, period, limit, fetch_delays, flipping)
    top = planner.station([_Subtree(root, reach)], _FIRST_CLOCK)
    visit = Visit()
    visit.combined = planner.visit(top, root, visit, _FIRST_CLOCK)
    top.combining = SlotGrid(period, 2 * top.grid.words, visit.combined)
    for level in range(top.level + 1):
        peers = [station for station in top.walk() if station.level == level]
        for part, station in enumerate(peers):
            station.name = f"station{1 << level}" + f"_part{part}" * (len(peers) > 1)
    return top


class _Planner:
    def __init__(
        self,
        lanes: int,
        period: int,
        limit: int,
        delays: Mapping[int, int],
        flipping: Flipping | None,
    ) -> None:
        self._delays, self._numbers, self._flipping = delays, count(), flipping
        self._lanes, self._period, self._limit = lanes, period, limit
        self._slots: dict[Station, SlotAllocator] = {}
        self._servers: dict[Station, Iterator[Station]] = {}  # For each child that is no leaf.

    def station(self, subtrees: list[_Subtree], offset: int) -> Station:
        level, number = subtrees[0].node.level, next(self._numbers)
        children = [child for subtree in subtrees for child in self._children(subtree)]
        leaves = [node for node, _ in children if isinstance(node, Leaf)]
        station = Station(
            number=number,
            level=level,
            lanes=min(self._lanes, 1 << level - 1),
            grid=SlotGrid(self._period, self._words(level - 1), offset),
            reach=max(subtree.reach for subtree in subtrees),
            result_reach=max(reach for _, reach in children),
            fetch_delay=self._delays.get(number, 1),
            leaves=[Leaf(kind, level - 1) for kind in sorted({k for x in leaves for k in x.kinds})],
            mixed=[leaf for leaf in dict.fromkeys(leaves) if isinstance(leaf, MixedLeaf)],
            flipping=self._flipping,
        )
        splits = [_Subtree(node, reach) for node, reach in children if isinstance(node, Split)]
        servers = []
        for share in _shared_out(splits, self._period // self._words(level - 2)):
            below = self.station(share, offset + station.result_delay + 1)
            lead = station.return_delay - below.fetch_delay
            below.combining = station.grid._replace(offset=offset + lead)
            station.below.append(below)
            servers += [below] * len(share)
        self._slots[station] = SlotAllocator(station.grid, len(leaves))
        self._servers[station] = iter(servers)
        return station

    def visit(self, station: Station, node: Split, visit: Visit, ready: int) -> int:
        """Plan a node whose LLRs can be read from `ready` on. Returns when its bits can."""
        station.visits.append(visit)
        if not is_frozen(node.left):
            visit.left = self._step(station, node.left, ready)
            ready = visit.left.returned + 1
        if not is_frozen(node.right):
            visit.right = self._step(station, node.right, ready)
            ready = visit.right.returned + 1
        return ready

    def _step(self, station: Station, child: Node, ready: int) -> ChildStep:
        slots, delay = self._slots[station], station.return_delay
        if isinstance(child, Leaf):
            issued = slots.for_leaf(ready)
            return ChildStep(issued, child, issued + delay)
        issued, below = slots.for_work(ready), next(self._servers[station])
        visit = Visit(stored=issued + station.result_delay)
        # Words follow each other closely: f starts on the second half's first word.
        second_half = visit.stored + station.grid.words // 2
        decided = self.visit(below, child, visit, second_half + 1)
        returned = slots.for_return(decided + below.fetch_delay - delay) + delay
        visit.combined = returned - below.fetch_delay
        return ChildStep(issued, below, returned)

    def _children(self, subtree: _Subtree) -> list[tuple[Node, int]]:
        node, reach = subtree
        both = [(node.left, reach), (node.right, min(2 * reach, self._limit))]
        return [(child, reach) for child, reach in both if not is_frozen(child)]

    def _words(self, level: int) -> int:
        return max((1 << max(level, 0)) // self._lanes, 1)


def _shared_out(subtrees: list[_Subtree], slots: int) -> list[list[_Subtree]]:
    """The fewest runs whose steps each fit in `slots`, as even as they can be."""
    steps = [2 - is_frozen(node.left) - is_frozen(node.right) for node, _ in subtrees]

    def runs(most: int) -> list[list[_Subtree]]:
        shares: list[list[_Subtree]] = []
        room = 0
        for subtree, needed in zip(subtrees, steps, strict=True):
            if needed > room:
                shares.append([])
                room = most
            shares[-1].append(subtree)
            room -= needed
        return shares

    fewest = len(runs(slots))
    even = range(max(sum(steps) // max(fewest, 1), 2), slots + 1)
    return next(shares for most in even if len(shares := runs(most)) == fewest)
