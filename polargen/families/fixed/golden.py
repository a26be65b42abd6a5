"""A code's frames for the Verilog testbench."""

import hashlib
from dataclasses import replace
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from ...codes.polar import PolarCode
from ...decoding.interface import DecoderModel
from ...decoding.retries.sharing import SHORT_ROUNDS

# For each frame, the share of its code bits that arrive wrong, in 256ths.
_FLIPS = (0, 4, 16, 48)
_TRIALS = 256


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
    if model.retries:
        llrs = _soon_settled(model, llrs, codewords)
    taken = llrs < 0 if model.hard_input else llrs
    return GoldenFrames(messages, codewords, taken, *model.decode_with_status(llrs))


def _soon_settled(model: DecoderModel, llrs: NDArray, codewords: NDArray) -> NDArray:
    """In place of frames whose retries would take long, and so might be cut short.

    One needs a retry of the first round, if such a one is found. Another is dead, and is marked.
    """
    first_round: Any = replace(cast(Any, model), flips=model.flips[: SHORT_ROUNDS[0]])
    clean = (1 - 2 * codewords.astype(np.int8)) * np.abs(llrs[0])
    is_slow = first_round.decode_with_status(llrs)[1]["attempts"] > 1
    llrs = np.where(is_slow[:, None], clean, llrs)
    llrs[1] = 0 if model.min_nonzero_llrs else llrs[1]

    noise = hashlib.shake_128(b"retries").digest(_TRIALS * model.code.length)
    flips = np.frombuffer(noise, np.uint8).reshape(_TRIALS, -1) < np.arange(_TRIALS)[:, None] / 2
    trials = np.where(flips, -np.sign(clean[2]), clean[2])
    status = first_round.decode_with_status(trials)[1]
    for mended in np.flatnonzero((status["attempts"] > 1) & ~status["crc_failed"])[:1]:
        llrs[2] = trials[mended]
    return llrs


def _with_a_wrong_check_bit(code: PolarCode, message: NDArray[np.uint8]) -> NDArray[np.uint8]:
    assert code.crc is not None
    payload = np.append(message, code.crc.of(message))
    payload[-1] ^= 1
    bare = PolarCode(code.n, code.info, systematic=code.systematic, bit_reversed=code.bit_reversed)
    return code.matching.send(bare.encode(payload))
