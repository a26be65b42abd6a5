"""Plain successive cancellation in floating point: the decoder that the design bound is about."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..channels import Floats
from ..codes.polar import PolarCode, message_of, reorder
from .llrs import require_llrs

# Stands in for an infinite LLR; sums of 2^25 of them stay finite.
CERTAIN = 1e280


def decode_float(code: PolarCode, llrs: ArrayLike) -> NDArray[np.uint8]:
    """Decode LLRs, log P(0)/P(1), of shape (..., length) into messages of shape (..., k)."""
    values = require_llrs(llrs, code.length).astype(np.float64)
    finite = np.clip(values, -CERTAIN, CERTAIN).reshape(-1, code.length)
    frames = reorder(code, code.matching.recover(finite, known=CERTAIN))
    codewords = _decode(np.ascontiguousarray(frames.T), code.mask).T
    return message_of(code, codewords).reshape(*values.shape[:-1], code.k)


def _decode(alpha: Floats, mask: NDArray[np.bool_]) -> NDArray[np.uint8]:
    if not mask.any():
        return np.zeros(alpha.shape, dtype=np.uint8)
    if len(mask) == 1:
        return (alpha < 0).astype(np.uint8)
    half = len(mask) // 2
    a, b = alpha[:half], alpha[half:]
    left = _decode(_exact_f(a, b), mask[:half])
    right = _decode(b + np.where(left, -a, a), mask[half:])
    return np.concatenate([left ^ right, right])


def _exact_f(a: Floats, b: Floats) -> Floats:
    """2·atanh(tanh(a/2)·tanh(b/2)), in a form that keeps its digits for small and large LLRs."""
    least, most = np.minimum(np.abs(a), np.abs(b)), np.maximum(np.abs(a), np.abs(b))
    small = 2 * np.arctanh(np.tanh(np.minimum(least, 1) / 2) * np.tanh(most / 2))
    large = least + np.log1p(np.exp(-most - least)) - np.log1p(np.exp(least - most))
    return np.sign(a) * np.sign(b) * np.where(least < 1, small, large)
