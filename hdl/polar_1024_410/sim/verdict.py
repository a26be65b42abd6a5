"""What a count of block errors says about a bound. Every bundle's benches carry a copy."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

TAIL = 0.025  # On each side of a 95% interval.
# A bound rules a count out if, given the bound, so extreme a count is less likely than this.
IMPLAUSIBLE = 1e-6
# The chance with which a planned run should decide.
_POWER = 0.999
_FEWEST_FRAMES = 200
_FRAMES_IF_UNDECIDABLE = 2000


class Claims(NamedTuple):
    design: float  # The design bound. Infinite beyond QPSK, where there is none.
    lower: float  # The decoder's own bounds.
    upper: float  # Infinite if none is proven.
    is_measured: bool = False  # Its block error is measured, and may be far under its bounds.
    budget: float | None = None  # If it applies to the decoder itself.
    measured: float | None = None  # The block error that `build` measured against that budget.

    @classmethod
    def of(cls, settings: dict[str, Any], decoder: dict[str, Any]) -> "Claims":
        """From a run's settings and the manifest's decoder."""
        (design, lower, upper), budget = settings["claims"], settings.get("budget")
        is_measured = upper is None or decoder.get("kind", "sc") != "sc"
        measured = decoder["measured"]["fer"] if budget and "measured" in decoder else None
        design, upper = (math.inf if each is None else each for each in (design, upper))
        return cls(design, lower or 0.0, upper, is_measured, budget, measured)

    @property
    def target(self) -> float:
        """The bound to confirm. A good measured decoder may have a design bound of 1 or more."""
        if self.budget:
            return self.budget
        if self.is_measured and (self.design >= 1 or self.upper == math.inf):
            return self.upper
        return self.design

    @property
    def target_name(self) -> str:
        if self.budget:
            return "the budget"
        return "the decoder's own bound" if self.is_proven else "the design bound"

    @property
    def is_proven(self) -> bool:
        """Whether the decoder's own bound proves the target. Only an implausible count fails it."""
        return self.upper <= self.budget if self.budget else 0 < self.target == self.upper


def interval(errors: float, frames: float, tail: float = TAIL) -> tuple[float, float]:
    """The exact (Clopper-Pearson) interval, for a number of frames that was fixed in advance."""
    wrong, right, low, high = float(errors), float(frames - errors), 0.0, 1.0
    if wrong:
        low = float(_first(lambda rate: special.betainc(wrong, right + 1, rate) >= tail, 1.0))
    if right:
        high = float(_first(lambda rate: special.betaincc(wrong + 1, right, rate) <= tail, 1.0))
    return low, high


def _first(holds: Callable[[NDArray], NDArray], most: ArrayLike) -> NDArray:
    """The least double up to `most` from which on `holds` is true.

    SciPy's inverse functions can be far out, as near 1000 errors in 2e8 frames, so the forward
    ones are bisected. Positive doubles are in the order of their bits, so 63 steps are exact.
    """
    above = np.array(most, dtype=np.float64).view(np.int64)
    below = np.zeros_like(above)
    for _ in range(63):
        middle = above - (above - below) // 2
        found = holds(middle.view(np.float64))
        below, above = np.where(found, below, middle), np.where(found, middle, above)
    return above.view(np.float64)


def judge(errors: int, frames: int, claims: Claims) -> tuple[str, str]:
    """The verdict, and the reason for it."""
    least, most = interval(errors, frames, IMPLAUSIBLE)
    if least > claims.upper or most < claims.lower:
        return "failed", "the decoder's own bounds rule out this number of block errors"
    if claims.is_measured and claims.target >= 1:
        return "inconclusive", "the Verilog matches its model, but there is no bound to confirm"
    if claims.target >= 1:
        goal = "budget" if claims.budget else "design bound"
        return "inconclusive", f"a {goal} of 1 or more confirms nothing"
    low, high = interval(errors, frames)
    if high < claims.target:
        return "confirmed", f"the whole interval is under {claims.target_name}"
    if claims.is_proven:
        return "inconclusive", f"the interval is not all under {claims.target_name}"
    if low > claims.target:
        return "failed", f"the whole interval is over {claims.target_name}"
    return "inconclusive", f"{claims.target_name} is inside the interval"


def frames_to_decide(rate: float, design_bound: float, power: float = _POWER) -> int | None:
    """About how many frames tell a block error `rate` from the bound; None if none do."""
    if not 0 < design_bound < 1:
        return None
    # The test is "more than `counts` errors"; Poisson counts are close enough for a plan.
    counts = np.unique(np.geomspace(1, 1e12, 2000).astype(np.int64)) - 1
    low, high = sorted((rate, design_bound))
    risk_at_low, risk_at_high = (1 - power, TAIL) if rate < design_bound else (TAIL, 1 - power)
    means = _first(
        lambda mean: special.gammaincc(counts + 1, mean) <= risk_at_high, 99 + 2 * counts
    )
    enough = special.gammainc(counts + 1, means * (low / high)) <= risk_at_low
    return math.ceil(means[enough][0] / high) if enough.any() else None


def planned_frames(claims: Claims, affordable: int) -> int:
    """Enough frames to confirm the design bound, if that many can be afforded."""
    if claims.upper < claims.target:
        even_chance = frames_to_decide(claims.upper, claims.target, power=0.5)
        if even_chance and even_chance <= affordable:
            needed = frames_to_decide(claims.upper, claims.target) or affordable
            return min(max(needed, _FEWEST_FRAMES), affordable)
    return min(_FRAMES_IF_UNDECIDABLE, affordable)


def frames_still_needed(errors: int, frames: int, claims: Claims) -> int | None:
    """The length of a run that would settle an inconclusive one."""
    rate = claims.upper if claims.upper < claims.target else max(errors / frames, claims.lower)
    rate = claims.measured or rate
    needed = frames_to_decide(rate, claims.target)
    return needed and max(needed, 2 * frames)
