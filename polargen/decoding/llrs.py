"""Checking a caller's LLRs, and warning of those that were probably made wrongly."""

import warnings

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..codes.polar import require_frames
from ..errors import InputError

_FEWEST, _SAMPLE = 4, 4096
# Even the best scale rounds almost half of a noisy channel's LLRs to zero, if they have two bits.
_MOST_ZEROS = 2 / 3
# In units of full scale. At a high rate most LLRs are rightly clipped, but not by so much.
_HEAVY_CLIPPING = 4


def require_llrs(values: ArrayLike, length: int, hard_level: int = 1) -> NDArray:
    """Check LLRs, and warn if they look wrong. The advice for hard decisions is ±`hard_level`."""
    array = require_frames("llrs", values, length)
    advice = f"use {hard_level} - {2 * hard_level} * bits.astype(int) for hard bits"
    if array.dtype.kind in "bu":
        raise InputError(
            f"llrs must be of a signed type, not {array.dtype}, which has no negative values; "
            f"{advice}"
        )
    if _look_wrapped(array.flat[:_SAMPLE].astype(np.float64)):
        _warn(
            f"these llrs lie round 1 and 255, to scale, as if they had wrapped in uint8; {advice}"
        )
    elif array.size and array.min() == 0 < (top := array.max()) == array[array != 0].min():
        _warn(f"these llrs are all 0 or {top:g}, so they look like bits, not LLRs; {advice}")
    return array


def warn_of_a_bad_scale(llrs: NDArray, scale: float, limit: int) -> None:
    """Warn if scaling would round most LLRs to zero, or take most far past ±`limit`."""
    sizes = np.abs(_sample(llrs))
    sizes = sizes[(sizes > 0) & np.isfinite(sizes)]  # Erased and known bits are as they should be.
    advice = "check that they are true LLRs, which on AWGN are 2 * y / sigma**2"
    if sizes.size and (share := np.mean(sizes <= 0.5 / scale)) > _MOST_ZEROS:
        _warn(f"a scale of {scale:g} rounds {share:.0%} of these llrs to zero; {advice}")
    # Inputs that keep only the sign lose nothing more by clipping.
    elif sizes.size and limit > 1 and np.mean(sizes > _HEAVY_CLIPPING * limit / scale) > 0.5:
        _warn(
            f"a scale of {scale:g} clips llrs at ±{limit / scale:.3g}, and most of these are far "
            f"larger, so little but their signs is left; {advice}"
        )


def warn_of_dropped_bits(sums: NDArray, dropped_bits: int, hard_level: int) -> None:
    """Warn if the NR core would round most code bits' summed inputs to zero."""
    sizes, least = np.abs(sums[sums != 0]), 1 << dropped_bits >> 1
    if sizes.size and (share := np.mean(sizes < least)) > _MOST_ZEROS:
        _warn(
            f"the core rounds inputs under ±{least} to zero, and {share:.0%} of these are so "
            f"small; use quantise() for LLRs, or ±{hard_level} for hard decisions"
        )


def warn_of_hard_zeros(llrs: NDArray, stacklevel: int) -> None:
    if llrs.size and (share := np.mean(_sample(llrs) == 0)) > _MOST_ZEROS:
        _warn(
            f"{share:.0%} of these llrs are zero, which a hard-input decoder takes for a received "
            "0; it cannot tell a dead input from the all-zero message",
            stacklevel + 1,
        )


def _sample(llrs: NDArray) -> NDArray:
    return llrs.flat[:: 1 + llrs.size // _SAMPLE | 1]


def _warn(message: str, stacklevel: int = 4) -> None:
    """The warning names the line that called a public function, which called this module."""
    warnings.warn(message, RuntimeWarning, stacklevel=stacklevel)


def _look_wrapped(llrs: NDArray[np.float64]) -> bool:
    """Whether the LLRs seem to come from `1 - 2 * bits` in uint8, which gives 1 and 255.

    Scaling and noise hide the type, but leave two clusters that are equally wide.
    """
    if not (llrs.size >= _FEWEST and np.isfinite(llrs).all() and llrs.max() > 0):
        return False
    if llrs.min() < -llrs.max() / 16:
        return False
    if (llrs == np.rint(llrs)).all():  # Whole numbers have no noise, or are too coarse to tell.
        values = np.unique(llrs)
        return len(values) == 2 and bool(values[1] == 255 * values[0])
    is_high = llrs > llrs.max() / 2
    llrs = llrs / llrs.max()
    high, low = llrs[is_high], llrs[~is_high]
    if not low.size or max(low.max(), 1 - high.min()) > 1 / 16:
        return False
    is_as_noisy = len(high) < 4 or 8 * high.std() + 1e-9 >= low.std()  # Known bits have no noise.
    slack = 5 * max(low.std(), high.std()) / np.sqrt(low.size) + 1e-5
    return bool(is_as_noisy and abs(low.mean() - high.mean() / 255) <= slack)
