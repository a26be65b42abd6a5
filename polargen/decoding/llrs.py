"""Checking a caller's LLRs. `encode` gives uint8, in which `1 - 2 * bits` is 1 or 255."""

import warnings

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..codes.polar import require_frames
from ..errors import InputError

_ADVICE = "use 1 - 2 * bits.astype(int) for hard bits"
_FEWEST, _SAMPLE = 4, 4096


def require_llrs(values: ArrayLike, length: int) -> NDArray:
    array = require_frames("llrs", values, length)
    if array.dtype.kind in "bu":
        raise InputError(
            f"llrs must be of a signed type, not {array.dtype}, which has no negative values; "
            f"{_ADVICE}"
        )
    if _look_wrapped(array.flat[:_SAMPLE].astype(np.float64)):
        warnings.warn(
            f"these llrs lie round 1 and 255, to scale, as if they had wrapped in uint8; {_ADVICE}",
            RuntimeWarning,
            stacklevel=3,
        )
    return array


def _look_wrapped(llrs: NDArray[np.float64]) -> bool:
    """Scaling and noise hide the type, but leave two clusters that are equally wide."""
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
