"""A code's frames for the Verilog testbench."""

import hashlib
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...codes.polar import PolarCode
from ...decoding.interface import DecoderModel

# For each frame, the share of its code bits that arrive wrong, in 256ths.
_FLIPS = (0, 4, 16, 48)


class GoldenFrames(NamedTuple):
    """Arrays have a frame in each row."""

    messages: NDArray
    codewords: NDArray
    taken: NDArray  # By the decoder.
    decoded: NDArray
    status: dict[str, NDArray]


def golden_frames(model: DecoderModel) -> GoldenFrames:
    code = model.code
    shares = np.array((0, *_FLIPS) if code.crc else _FLIPS)
    frames = len(shares)
    # Unlike a random generator, a hash gives the same bytes in every release of NumPy.
    noise = np.frombuffer(hashlib.shake_128(b"polargen").digest(3 * frames * code.length), np.uint8)
    bits, flips, sizes = noise.reshape(3, frames, code.length)
    messages = bits[:, : code.k] & 1
    codewords = code.encode(messages)
    received = codewords ^ (flips < shares[:, None])
    if code.crc:  # Noise alone may leave no frame that fails.
        received[1] = _with_a_wrong_check_bit(code, messages[1])
    magnitudes = 1 + sizes.astype(int) % model.schedule.llr_limit
    llrs = np.where(received, -magnitudes, magnitudes).astype(np.int8)
    llrs[-1, ::3] = sizes[-1, ::3].view(np.int8)  # Any byte at all, to try the saturation.
    taken = llrs < 0 if model.hard_input else llrs
    return GoldenFrames(messages, codewords, taken, *model.decode_with_status(llrs))


def _with_a_wrong_check_bit(code: PolarCode, message: NDArray[np.uint8]) -> NDArray[np.uint8]:
    assert code.crc is not None
    payload = np.append(message, code.crc.of(message))
    payload[-1] ^= 1
    bare = PolarCode(code.n, code.info, systematic=code.systematic, bit_reversed=code.bit_reversed)
    return code.matching.send(bare.encode(payload))
