"""Golden vectors for the plain Verilog testbench."""

import hashlib
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..codes.polar import PolarCode
from ..families.fixed.manifest import Manifest

# For each frame, the share of its code bits that arrive wrong, in 256ths.
_FLIPS = (0, 4, 16, 48)


class Vectors(NamedTuple):
    """Beats in hexadecimal."""

    inputs: list[str]
    outputs: list[str]
    frames: int
    failed: list[bool]  # For each frame, whether tuser marks it.


def golden_vectors(manifest: Manifest) -> dict[str, Vectors]:
    model, code = manifest.model, manifest.code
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
    decoded, passed = model.decode_checked(llrs)
    cases = {
        "encoder": (messages, codewords),
        "decoder": (llrs < 0 if model.hard_input else llrs, decoded),
    }
    return {
        role: Vectors(
            _hexadecimal(beats_of(inputs, manifest.cores[role].input_per_beat)),
            _hexadecimal(beats_of(outputs, manifest.cores[role].output_per_beat)),
            frames,
            (~passed & (role == "decoder")).tolist(),
        )
        for role, (inputs, outputs) in cases.items()
    }


def _with_a_wrong_check_bit(code: PolarCode, message: NDArray[np.uint8]) -> NDArray[np.uint8]:
    assert code.crc is not None
    payload = np.append(message, code.crc.of(message))
    payload[-1] ^= 1
    bare = PolarCode(code.n, code.info, systematic=code.systematic, bit_reversed=code.bit_reversed)
    return code.matching.send(bare.encode(payload))


def _hexadecimal(beats: NDArray[np.uint8]) -> list[str]:
    return [beat[::-1].tobytes().hex() for frame in beats for beat in frame]


def beats_of(frames: NDArray, per_beat: int) -> NDArray[np.uint8]:
    """Shape (frames, beats, bytes). Signed items are bytes; others are bits."""
    padded = np.pad(frames.view(np.uint8), ((0, 0), (0, -frames.shape[1] % per_beat)))
    beats = padded.reshape(len(frames), -1, per_beat)
    return beats if frames.dtype.kind == "i" else np.packbits(beats, axis=2, bitorder="little")
