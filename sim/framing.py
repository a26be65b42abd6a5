"""Between frames of items and the beats of a stream."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray


class Beat(NamedTuple):
    data: int
    last: bool
    user: int = 0


class Framing(NamedTuple):
    items: int  # In a frame.
    per_beat: int
    item_bits: int  # 1 or 8.

    @property
    def beats(self) -> int:
        return -(-self.items // self.per_beat)

    def pack(self, frames: NDArray, marked: Iterable[int] = ()) -> list[Beat]:
        """`marked` has the `user` of each frame's last beat."""
        padded = np.zeros((len(frames), self.beats * self.per_beat), dtype=np.uint8)
        padded[:, : self.items] = frames
        rows = padded.reshape(-1, self.per_beat)
        if self.item_bits == 1:
            rows = np.packbits(rows, axis=1, bitorder="little")
        beats = [
            Beat(int.from_bytes(row.tobytes(), "little"), (index + 1) % self.beats == 0)
            for index, row in enumerate(rows)
        ]
        for frame, mark in enumerate(marked, start=1):
            beats[frame * self.beats - 1] = beats[frame * self.beats - 1]._replace(user=int(mark))
        return beats

    def unpack(self, beats: list[Beat]) -> NDArray:
        size = -(-self.per_beat * self.item_bits // 8)
        joined = b"".join(beat.data.to_bytes(size, "little") for beat in beats)
        rows = np.frombuffer(joined, dtype=np.uint8).reshape(-1, size)
        if self.item_bits == 1:
            rows = np.unpackbits(rows, axis=1, count=self.per_beat, bitorder="little")
        return rows.reshape(-1, self.beats * self.per_beat)[:, : self.items]

    def repair(self, beats: list[Beat]) -> tuple[list[Beat], int]:
        """The whole frames that a core makes of `beats`, and how many framing errors it reports."""
        repaired: list[Beat] = []
        errors = 0
        for beat in beats:
            repaired.append(beat)
            errors += beat.last != (len(repaired) % self.beats == 0)
            if beat.last:
                repaired += [Beat(0, False)] * (-len(repaired) % self.beats)
        return repaired, errors
