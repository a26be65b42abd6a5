"""Choosing the information set for one mother code and one way of rate matching."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..channels import Bec, Bsc, Channel, Floats
from ..codes.matching import RateMatching
from ..codes.polar import PolarCode, code_with
from ..support.progress import Progress
from . import selection
from .bit_channels import Window, bound_bit_channels
from .request import Method, Request
from .result import Alternative, Construction

# Up to this n a whole tree takes a fraction of a second, so none of it is skipped.
_LARGEST_WHOLE_TREE = 12
# With this little noise, indices rank first by their Hamming weight, at any n.
_FAINT_NOISE = 1e-40
_NEXT_TO_NO_NOISE = -10  # The logarithm of Z.


class Trial(NamedTuple):
    """A solver's upper bounds on one channel. Its counts of indices include the CRC's."""

    solver: "Solver"
    channel: Channel
    log_upper: Floats
    window: Window
    most: int  # How many of the best indices fit in the budget.
    feasible: int  # How many fit if they are taken in the user's order, where there is one.
    used: int  # How many the code will use.
    upper: float  # The sum of the bounds of those that it will use.

    @property
    def rank(self) -> tuple[int, float, int]:
        """A sort key, with the best trial first. A tie goes to the smaller, cheaper mother code."""
        return -self.used, self.upper, self.solver.matching.n


@dataclass(frozen=True)
class Solver:
    request: Request
    matching: RateMatching
    method: Method
    threads: int | None = None
    progress: Progress | None = None

    def trial(self, channel: Channel) -> Trial:
        log_upper, window = self._upper_bounds(channel)
        budget, usable = self.request.budget, log_upper[self.matching.usable]
        most = feasible = selection.most_within(selection.running_sums(usable), budget)
        if self._order is not None:
            feasible = selection.most_within(self._sums(log_upper), budget)
        count = self._count or feasible
        chosen = self._candidates(log_upper, count)
        upper = selection.upper_sum(np.partition(chosen, count - 1)[:count]) if count else math.inf
        return Trial(self, channel, log_upper, window, most, feasible, count, upper)

    def finish(self, trial: Trial) -> Construction:
        request, usable, log_upper = self.request, self.matching.usable, trial.log_upper
        ranking = self._ranking(trial.channel, log_upper)[usable]
        best = self._code(usable.start + selection.best_indices(ranking, trial.used))
        code = best if self._order is None else self._code(self._order[: trial.used])
        log_lower = self._bounds(trial.channel, trial.window, upper=False)
        possible = selection.most_within(selection.running_sums(log_lower[usable]), request.budget)
        alternative = None
        if self._order is not None:
            alternative = Alternative(
                upper=selection.upper_sum(log_upper[best.mask]),
                lower=selection.lower_sum(log_lower[best.mask]),
                differing_indices=int(np.count_nonzero(best.mask & ~code.mask)),
            )
        return Construction(
            code=code,
            channel=trial.channel,
            budget=request.budget,
            upper=selection.upper_sum(log_upper[code.mask]),
            lower=selection.lower_sum(log_lower[code.mask]),
            max_rate_degraded=max(trial.most - request.crc_bits, 0) / code.length,
            max_rate_upgraded=max(possible - request.crc_bits, 0) / code.length,
            undecided=selection.count_undecided(log_upper[usable], log_lower[usable], trial.used),
            method=self.method,
            log_upper=log_upper,
            log_lower=log_lower,
            alternative=alternative,
        )

    def sums_on(self, channel: Channel) -> Floats:
        """Entry i bounds the sum over the first i + 1 indices. It is tight near the budget."""
        return self._sums(self._bounds(channel, self._budget_window(), upper=True))

    def floors_on(self, channel: Channel) -> Floats:
        """Quick lower bounds on `sums_on`, leaving out codes that a smaller mother code gives."""
        few = Method(max(self.method.masses // 4, 2), self.method.metric)
        log_lower = replace(self, method=few)._bounds(channel, self._budget_window(), upper=False)
        sums, matching = self._sums(log_lower), self.matching
        # With its first half frozen, a punctured code is a repeated one of half the size.
        has_twin = any(rival.n < matching.n for rival in self.request.matchings)
        has_twin &= channel.is_memoryless
        if has_twin and matching.method == "puncture" and self._order is None:
            least = math.exp(log_lower[matching.first : matching.size // 2].min())
            return np.maximum(sums, least + np.append(0, sums[:-1]))
        return sums

    @property
    def _count(self) -> int | None:
        return self.request.k and self.request.k + self.request.crc_bits

    @cached_property
    def _order(self) -> NDArray[np.intp] | None:
        order = self.request.order
        return order[self.matching.allows(order)] if order is not None else None

    def _sums(self, log_bounds: Floats) -> Floats:
        if self._order is None:
            return selection.running_sums(log_bounds[self.matching.usable])
        return selection.running_sums(log_bounds, self._order)

    def _candidates(self, log_bounds: Floats, count: int) -> Floats:
        """The bounds among which the best `count` are chosen."""
        return log_bounds[self.matching.usable if self._order is None else self._order[:count]]

    def _code(self, info: NDArray[np.intp]) -> PolarCode:
        return code_with(self.matching, info, self.request.crc)

    def _bounds(self, channel: Channel, window: Window, *, upper: bool) -> Floats:
        return bound_bit_channels(
            channel,
            self.matching,
            self.method,
            upper=upper,
            window=window,
            threads=self.threads,
            progress=self.progress,
        )

    def _ranking(self, channel: Channel, log_upper: Floats) -> Floats:
        """The values by which indices are chosen: their bounds, unless those tie for lack of noise.

        With no noise, all bounds are 0. With very little, the plain method's bounds underflow.
        """
        if self._count in (None, self.matching.capacity):
            return log_upper
        # Only the tightened bounds on Z can tell channels this good apart.
        tightened = replace(self, method=Method())
        if channel.log_z == -math.inf:
            faint = (Bec if isinstance(channel, Bec) else Bsc)(_FAINT_NOISE)
            return tightened._bounds(faint, Window(), upper=True)
        if not self.method.plain or channel.log_z > _NEXT_TO_NO_NOISE:
            return log_upper
        finer, least = (
            tightened._bounds(channel, Window(), upper=True),
            log_upper[self.matching.usable].min(),
        )
        return np.where(log_upper == least, least + finer, log_upper)

    def _budget_window(self) -> Window:
        """Bit channels above the window cannot be chosen. Those below add under 0.1% of budget."""
        if self.matching.n <= _LARGEST_WHOLE_TREE or self.method.plain:
            return Window()
        log_budget = math.log(self.request.budget)
        return Window(log_budget - math.log(1000 << self.matching.n), log_budget)

    def _upper_bounds(self, channel: Channel) -> tuple[Floats, Window]:
        """Bounds that are tight both at the budget and, if K is given, at the K-th index."""
        window = self._budget_window()
        log_upper = self._bounds(channel, window, upper=True)
        if (count := self._count) is None:
            return log_upper, window
        edge = selection.kth_smallest(self._candidates(log_upper, count), count)
        if edge > window.high:
            window = replace(window, high=edge)
        elif edge < window.low + math.log(1000):
            window = replace(window, low=-math.inf)
        else:
            return log_upper, window
        del log_upper  # At n = 25 there is no room for two.
        return self._bounds(channel, window, upper=True), window
