"""From frames to the beats of a stream."""

import numpy as np
from numpy.typing import NDArray

from ..ports import Stream

# For the Verilog testbench: the payload of every beat that passes on each of a core's streams.
Vectors = dict[str, list[int]]


def payloads(stream: Stream, frame: NDArray, per_beat: int, **on_last_beat: int) -> list[int]:
    """Of one frame's beats. A field that the stream lacks must be 0."""
    words = [
        int.from_bytes(beat.tobytes(), "little") for beat in beats_of(frame[None], per_beat)[0]
    ]
    for name, value in {"last": 1, **on_last_beat}.items():
        words[-1] |= value and value << stream.offset(name)
    return words


def beats_of(frames: NDArray, per_beat: int) -> NDArray[np.uint8]:
    """Shape (frames, beats, bytes). Signed items are bytes; others are bits."""
    padded = np.pad(frames.view(np.uint8), ((0, 0), (0, -frames.shape[1] % per_beat)))
    beats = padded.reshape(len(frames), -1, per_beat)
    return beats if frames.dtype.kind == "i" else np.packbits(beats, axis=2, bitorder="little")
