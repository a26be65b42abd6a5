"""Decoding in floating point. Plain SC is the decoder that the design bound is about."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..channels import Floats
from ..codes.polar import PolarCode, message_of, reorder, require_code
from ..limits import MAX_FLOAT_LIST, require_power_of_two
from .forks import WIDEST_FORKING_LEAF, exact_plan
from .interface import VALUES_PER_BATCH
from .list_decoder import list_decode
from .list_model import ListRules
from .llrs import require_llrs
from .schedule import kinds_and_sizes

# Stands in for an infinite LLR; sums of 2^25 of them stay finite.
CERTAIN = 1e280


def decode_float(code: PolarCode, llrs: ArrayLike, *, list_size: int = 1) -> NDArray[np.uint8]:
    """Decode LLRs, log P(0)/P(1), of shape (..., length) into messages of shape (..., k).

    A list gives its best path that passes the CRC, or else its best.

    >>> import polargen
    >>> code = polargen.PolarCode(3, [3, 5, 6, 7])
    >>> polargen.decode_float(code, [-2, 3, 0.5, 2, 1, -3, 2, -1]).tolist()  # The third is wrong.
    [1, 0, 1, 1]
    """
    require_code(code)
    require_power_of_two("list_size", list_size, MAX_FLOAT_LIST)
    values = require_llrs(llrs, code.length).astype(np.float64)
    finite = np.clip(values, -CERTAIN, CERTAIN).reshape(-1, code.length)
    frames = reorder(code, code.matching.recover(finite, known=CERTAIN))
    if list_size == 1:
        codewords = _decode(np.ascontiguousarray(frames.T), code.mask).T
    else:
        rules = ideal_rules(code, int(list_size), keeps_sc_path=False)
        parts = np.array_split(frames, 1 + frames.size * list_size // VALUES_PER_BATCH)
        codewords = np.concatenate([list_decode(code, _tamed(part), rules) for part in parts])
    return message_of(code, codewords).reshape(*values.shape[:-1], code.k)


def ideal_rules(code: PolarCode, paths: int, keeps_sc_path: bool) -> ListRules:
    """The rules of min-sum with every fork and no saturation, whose path metrics are exact."""
    root, forks = exact_plan(code.mask, WIDEST_FORKING_LEAF, paths)
    return ListRules(kinds_and_sizes(root), forks, paths, keeps_sc_path, math.inf, math.inf)


def _tamed(frames: Floats) -> Floats:
    """Cut infinite LLRs to just outweigh all others, lest sums round the others' digits away."""
    is_certain = np.abs(frames) >= CERTAIN
    others = np.where(is_certain, 0, np.abs(frames)).sum(axis=1, keepdims=True)
    return np.where(is_certain, np.sign(frames) * (2 * others + 1), frames)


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
