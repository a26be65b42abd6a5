"""Rate, channel, budget: given two, find the third."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..channels import FAMILIES, Bec, Bsc, Channel, Family, Floats
from ..codes.polar import PolarCode
from ..errors import DesignError
from ..rounding import show_upper
from ..runtime.work import Progress
from . import selection
from .bit_channels import Window, bound_bit_channels
from .request import Method, Request
from .result import Alternative, Construction
from .search import noisiest_channel

# Up to this n a whole tree takes a fraction of a second, so none of it is skipped.
_LARGEST_WHOLE_TREE = 12
_ROUGH_MASSES = 6
# So little that an index's weight outranks all else, at any n.
_FAINT_NOISE = 1e-40
_NEXT_TO_NO_NOISE = -10  # The logarithm of Z.


@dataclass(frozen=True)
class Solver:
    request: Request
    method: Method
    threads: int | None = None
    progress: Progress | None = None

    def solve(self) -> Construction:
        request, length = self.request, 1 << self.request.n
        channel = request.channel
        if not isinstance(channel, Channel):
            found = self._noisiest(channel)
            if found is None:
                raise DesignError(
                    f"no {channel.family} channel is quiet enough for K = {request.k} within the "
                    f"budget {request.budget:g}; lower the rate or raise the budget"
                )
            channel = found

        log_upper, window = self._upper_bounds(channel)
        most = selection.most_within(selection.running_sums(log_upper), request.budget)
        feasible = most
        if (order := request.order) is not None:
            feasible = selection.most_within(
                selection.running_sums(log_upper, order), request.budget
            )
        k = request.k or feasible
        if k == 0:
            raise DesignError(
                f"not even one bit meets the budget {request.budget:g} on {channel} at "
                f"N = {length}; raise n or the budget, or use a quieter channel"
            )
        best = PolarCode(request.n, selection.best_indices(self._ranking(channel, log_upper), k))
        code = best if order is None else PolarCode(request.n, order[:k])
        upper = selection.upper_sum(log_upper[code.mask])
        if k > feasible and request.enforce_budget:
            is_set = order is not None and len(order) == k
            raise DesignError(
                self._explain_infeasible(channel, upper, most if is_set else feasible, is_set)
            )

        log_lower = self._bounds(channel, window, upper=False)
        most_possible = selection.most_within(selection.running_sums(log_lower), request.budget)
        alternative = None
        if order is not None:
            alternative = Alternative(
                upper=selection.upper_sum(log_upper[best.mask]),
                lower=selection.lower_sum(log_lower[best.mask]),
                differing_indices=int(np.count_nonzero(best.mask & ~code.mask)),
            )
        return Construction(
            code=code,
            channel=channel,
            budget=request.budget,
            upper=upper,
            lower=selection.lower_sum(log_lower[code.mask]),
            max_rate_degraded=most / length,
            max_rate_upgraded=most_possible / length,
            undecided=selection.count_undecided(log_upper, log_lower, k),
            method=self.method,
            log_upper=log_upper,
            log_lower=log_lower,
            alternative=alternative,
        )

    def _bounds(self, channel: Channel, window: Window, *, upper: bool) -> Floats:
        return bound_bit_channels(
            channel,
            self.request.n,
            self.method,
            upper=upper,
            window=window,
            threads=self.threads,
            progress=self.progress,
        )

    def _ranking(self, channel: Channel, log_upper: Floats) -> Floats:
        """With no noise all bounds are 0, and the indices are ranked as in the limit.

        With next to none, the plain bounds tie where they underflow.
        """
        if self.request.k in (None, 1 << self.request.n):
            return log_upper
        # Only the tightened bounds on Z can tell channels this good apart.
        tightened = replace(self, method=Method())
        if channel.log_z == -math.inf:
            faint = (Bec if isinstance(channel, Bec) else Bsc)(_FAINT_NOISE)
            return tightened._bounds(faint, Window(), upper=True)
        if not self.method.plain or channel.log_z > _NEXT_TO_NO_NOISE:
            return log_upper
        finer, least = tightened._bounds(channel, Window(), upper=True), log_upper.min()
        return np.where(log_upper == least, least + finer, log_upper)

    def _budget_window(self) -> Window:
        """Channels above it cannot be chosen; all those below it add under 0.1% of the budget."""
        if self.request.n <= _LARGEST_WHOLE_TREE or self.method.plain:
            return Window()
        log_budget = math.log(self.request.budget)
        return Window(log_budget - math.log(1000 << self.request.n), log_budget)

    def _upper_bounds(self, channel: Channel) -> tuple[Floats, Window]:
        """Bounds that are tight both at the budget and, if K is given, at the K-th index."""
        window = self._budget_window()
        log_upper = self._bounds(channel, window, upper=True)
        if self.request.k is None:
            return log_upper, window
        k, order = self.request.k, self.request.order
        edge = selection.kth_smallest(log_upper if order is None else log_upper[order[:k]], k)
        if edge > window.high:
            window = replace(window, high=edge)
        elif edge < window.low + math.log(1000):
            window = replace(window, low=-math.inf)
        else:
            return log_upper, window
        del log_upper  # At n = 25 there is no room for two.
        return self._bounds(channel, window, upper=True), window

    def _noisiest(self, family: Family) -> Channel | None:
        k = self.request.k
        assert k is not None

        def bound(channel: Channel) -> float:
            log_upper = self._bounds(channel, self._budget_window(), upper=True)
            return float(selection.running_sums(log_upper, self.request.order)[k - 1])

        guess = None
        if self.method.masses > _ROUGH_MASSES:
            guess = replace(self, method=replace(self.method, masses=_ROUGH_MASSES))._noisiest(
                family
            )
        return noisiest_channel(family, bound, self.request.budget, guess)

    def _explain_infeasible(self, channel: Channel, upper: float, most: int, is_set: bool) -> str:
        request = self.request
        rate = f"{most / (1 << request.n):.4f} (--k {most})" if most else "0"
        if is_set:
            rate += " with polargen's own set"
        message = (
            f"K = {request.k} on {channel} has the bound {show_upper(upper)}, over the budget "
            f"{request.budget:g}; the largest feasible rate is {rate}"
        )
        if channel.family in FAMILIES and (found := self._noisiest(FAMILIES[channel.family])):
            message += f", and the noisiest feasible channel is {found.spec}"
        return message
