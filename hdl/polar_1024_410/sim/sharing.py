"""The exact model of how retries share the engine with a source at the full rate.

The engine starts one attempt in each *slot*, and new frames go first. A frame that fails waits in a
queue. At its turn it gets a *round* of retries in the spare slots, and if the last of those comes
back with no pass it joins the queue again. The first rounds are short, since most frames need few
retries, and the rest of a round is wasted once one passes. When the queue is crowded, frames that
have had those short rounds give way, since a new one is far likelier to gain from the slots.

It needs only NumPy, because every bundle's benches carry a copy.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Numbers = NDArray[np.int64]
SHORT_ROUNDS = (3, 7, 15)  # The retries with which they end.
ROUND = 32  # Later rounds end just before each multiple of this power of two.
# Frames on which SC fails go through the Verilog so many frames apart, as on a link near its limit.
DRAWN_SPACING = 16


class Sharing(NamedTuple):
    """Times are in slots."""

    slots_per_frame: int
    round_trip: int  # From an attempt's start to its verdict.
    places: int  # For frames that are being retried. A frame that finds none is cut short.
    deadline: int  # No retry starts so long after its frame's first verdict.

    @property
    def crowd(self) -> int:
        """While so many are being retried, a frame's short rounds are all that it gets."""
        return self.places - self.places // 3

    @property
    def frames_waiting(self) -> int:
        """The most that can start before an earlier frame is settled."""
        return -(-(self.deadline + 2 * self.round_trip) // self.slots_per_frame)

    def time_for(self, retries: int) -> int:
        """A deadline that leaves time for so many, at the full rate, if no other frame fails."""
        rounds = sum(end < retries for end in SHORT_ROUNDS) + retries // ROUND + 1
        busy = -(-retries * self.slots_per_frame // (self.slots_per_frame - 1))
        return busy + rounds + (rounds - 1) * self.round_trip  # A round may wait for a new frame.

    def retries_in_time(self, most: int) -> int:
        return max(count for count in range(most + 1) if self.time_for(count) <= self.deadline)


def granted_retries(
    sharing: Sharing, most: int, frames: int, failed: Numbers, needed: Numbers, run: Any = None
) -> Numbers:
    """The retries that count for each frame that SC `failed`, of `frames` that come with no pause.

    `needed` has the retry that would pass. `run` may be a compiled `share_slots`.
    """
    given, queue = np.zeros(len(failed), np.int64), np.zeros(sharing.places, np.int64)
    in_flight = np.full((sharing.round_trip, 3), -1, np.int64)
    (run or share_slots)(
        (*sharing, sharing.crowd), most, frames, failed, needed, given, queue, in_flight
    )
    return given


def share_slots(
    sharing: tuple[int, int, int, int, int],
    most: int,
    frames: int,
    failed: Numbers,
    needed: Numbers,
    given: Numbers,
    queue: Numbers,
    in_flight: Numbers,
) -> None:
    """Fills in `given`. A row of `in_flight` has a frame, its retry, and if that ends a round."""
    spacing, round_trip, places, deadline, crowd = sharing
    slot = arrived = held = head = tail = retry = 0
    while held or arrived < len(failed):
        if not held:
            slot = failed[arrived] * spacing + round_trip
        row = in_flight[slot % round_trip]
        frame, number, waiting = row[0], row[1], -1
        if frame >= 0:
            if number and given[frame] < needed[frame]:
                given[frame] = number
            gives_way = held >= crowd and number >= SHORT_ROUNDS[-1]
            if row[2] and number and given[frame] < min(needed[frame], most) and not gives_way:
                waiting = frame
            elif row[2]:
                held -= 1
        elif arrived < len(failed) and slot == failed[arrived] * spacing + round_trip:
            if held < places:
                waiting, held = arrived, held + 1
            arrived += 1
        if waiting >= 0:
            queue[head % places], head = waiting, head + 1

        row[0] = -1
        if head > tail and (slot % spacing or slot >= frames * spacing):
            frame = queue[tail % places]
            retry = (retry or given[frame]) + 1
            is_late = slot - failed[frame] * spacing - round_trip >= deadline
            is_last = retry in SHORT_ROUNDS or retry % ROUND == ROUND - 1 or retry == most
            is_last |= given[frame] == needed[frame]
            # A late one takes its slot, but only frees the frame's place.
            row[0], row[1], row[2] = frame, 0 if is_late else retry, is_last or is_late
            if row[2]:
                tail, retry = tail + 1, 0
        slot += 1


def search_retries(
    frames: int,
    most: int,
    try_out: Callable[[Numbers, Numbers], NDArray[np.bool_]],
    grant: Callable[[Numbers], Numbers],
) -> tuple[Numbers, NDArray[np.bool_]]:
    """The retries that each of so many failed frames gets, and whether the last of them passes.

    `try_out` says which pairs of a frame and a retry pass. Each frame is assumed to pass at its
    first retry that is untried, until `grant` gives no frame such a retry. So under a heavy load,
    little is decoded that the hardware would not reach.
    """
    needed, found = np.ones(frames, np.int64), np.zeros(frames, np.bool_)
    while True:
        given = np.minimum(grant(needed), most)
        unsure = np.flatnonzero(~found & (given == needed))
        if not len(unsure):
            return given, given == needed
        counts = np.minimum(needed[unsure], most + 1 - needed[unsure])
        owners = np.repeat(unsure, counts)
        needed[unsure] += counts
        retries = needed[owners] + np.arange(len(owners)) - np.repeat(counts.cumsum(), counts)
        passed = try_out(owners, retries)
        np.minimum.at(needed, owners[passed], retries[passed])
        found[owners[passed]] = True
