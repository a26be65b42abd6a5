"""Between frames of items and the beats of a stream, as the simulators' harnesses hold them.

A beat is a row of bytes. Each field of the stream starts on a byte, with its lowest byte first.
"""

from collections.abc import Mapping
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ports import Field, Stream
from status import StatusLayout

Rows = NDArray[np.uint8]


def columns(stream: Stream) -> dict[Field, slice]:
    """Where each field lies in a row."""
    places, end = {}, 0
    for field in stream.fields:
        places[field] = slice(end, end := end + -(-field.width // 8))
    return places


def row_bytes(stream: Stream) -> int:
    return columns(stream)[stream.fields[-1]].stop


def column(stream: Stream, name: str) -> slice:
    return next(place for field, place in columns(stream).items() if field.name == name)


class Framing(NamedTuple):
    stream: Stream
    items: int  # In a frame.
    per_beat: int
    item_bits: int = 1  # Or 8.

    @classmethod
    def of(cls, stream: Stream, frames: NDArray, per_beat: int) -> Self:
        """For frames like these. Their items are bytes if they are signed, and otherwise bits."""
        return cls(stream, frames.shape[1], per_beat, 8 if frames.dtype.kind == "i" else 1)

    @property
    def beats(self) -> int:
        return -(-self.items // self.per_beat)

    def pack(self, frames: NDArray, **side_band: ArrayLike) -> Rows:
        """`side_band` has, by field, a value for each frame's last beat. tlast is set there too.

        `id`, the frame's tag, goes on all its beats.
        """
        padded = np.zeros((len(frames), self.beats * self.per_beat), np.uint8)
        padded[:, : self.items] = frames
        data = padded.reshape(-1, self.per_beat)
        if self.item_bits == 1:
            data = np.packbits(data, axis=1, bitorder="little")
        rows = np.zeros((len(data), row_bytes(self.stream)), np.uint8)
        rows[:, : data.shape[1]] = data
        marks, by_frame = {"last": 1, **side_band}, rows.reshape(-1, self.beats, rows.shape[1])
        for field, place in list(columns(self.stream).items())[1:]:
            values = np.array(marks.get(field.name, 0), "<u8").reshape(-1, 1).view(np.uint8)
            beats = slice(None) if field.name == "id" else slice(-1, None)
            by_frame[:, beats, place] = values[:, None, : place.stop - place.start]
        return rows

    def unpack(self, rows: Rows) -> NDArray[np.uint8]:
        if self.item_bits == 1:
            rows = np.unpackbits(rows, axis=1, count=self.per_beat, bitorder="little")
        return rows[:, : self.per_beat].reshape(-1, self.beats * self.per_beat)[:, : self.items]

    def wrong_frames(self, rows: Rows, expected: Rows) -> int:
        return int((rows != expected).reshape(-1, self.beats * rows.shape[1]).any(axis=1).sum())


def frame_beats(
    stream: Stream, frame: NDArray, per_beat: int, item_bits: int = 1, **side_band: int
) -> Rows:
    return Framing(stream, len(frame), per_beat, item_bits).pack(frame[None], **side_band)


def status_rows(layout: StatusLayout, values: Mapping[str, NDArray]) -> Rows:
    """A beat for each frame, from an array for each field."""
    frames = (dict(zip(values, each, strict=True)) for each in zip(*values.values(), strict=True))
    return np.array([list(layout.beat(frame)) for frame in frames], np.uint8)


def tids_of(stream: Stream, rows: Rows) -> NDArray[np.uint64]:
    """They are 0 if the stream has none."""
    ids = rows[:, column(stream, "id") if stream.has("id") else slice(0)]
    return np.array([int.from_bytes(each, "little") for each in ids.tolist()], np.uint64)


def with_random_tids(
    stream: Stream, rows: Rows, random: np.random.Generator, start: int = 0
) -> Rows:
    """A copy in which each beat from `start` on has its own, if the stream has tid."""
    tagged = rows.copy()
    for field, place in columns(stream).items():
        if field.name == "id":
            ids = random.integers(1 << field.width, size=(len(rows) - start, 1)).astype("<u8")
            tagged[start:, place] = ids.view(np.uint8)[:, : place.stop - place.start]
    return tagged


def with_tlast(stream: Stream, rows: Rows, last: bool = True) -> Rows:
    """A copy with tlast low on every beat, but for the last one if `last`."""
    marked, place = rows.copy(), column(stream, "last")
    marked[:, place], marked[-1, place] = 0, last
    return marked
