"""Rate, channel, budget: given two, find the third, by the best of the ways to match the rate.

A way is ruled out by its lower bounds, which need only a few masses. So the choice is the one that
trying each in full would make, at little more than the cost of one.
"""

from dataclasses import replace

from ..channels import FAMILIES, Channel, ChannelFamily, Floats
from ..errors import DesignError
from ..rounding import show_upper
from ..support.progress import Progress
from . import selection
from .request import Method, Request
from .result import Construction
from .search import next_noisier, noisiest_channel
from .solver import Solver, Trial

_ROUGH_MASSES = 6


def nothing_meets(request: Request) -> DesignError:
    if not isinstance(request.channel, Channel):
        return DesignError(
            f"no {request.channel.family} channel is quiet enough for K = {request.k} within the "
            f"budget {request.budget:g}; lower the rate or raise the budget"
        )
    return DesignError(
        f"not even one bit{' and its CRC' if request.crc else ''} meets the budget "
        f"{request.budget:g} on {request.channel} at N = {request.length}; raise the length "
        "or the budget, or use a quieter channel"
    )


class MatchingChooser:
    def __init__(
        self, request: Request, method: Method, threads: int | None, progress: Progress | None
    ) -> None:
        self._request, self._method = request, method
        self._solvers = [
            Solver(request, matching, method, threads, progress) for matching in request.matchings
        ]

    def solve(self) -> Construction:
        request, channel = self._request, self._request.channel
        if isinstance(channel, Channel):
            trial = self._best_on(channel)
        elif found := self._noisiest(channel):
            trial = found[0].trial(found[1])
        else:
            raise nothing_meets(request)
        if trial.used <= request.crc_bits:
            raise nothing_meets(request)
        if trial.used > trial.feasible and request.enforce_budget:
            raise DesignError(self._explain_infeasible(trial))
        return trial.solver.finish(trial)

    def meets_budget(self) -> bool | None:
        """Whether `solve` would succeed with K and the channel given. None if more masses may."""
        request, channel = self._request, self._request.channel
        assert request.k and isinstance(channel, Channel)
        last = request.k + request.crc_bits - 1
        floors = [solver.floors_on(channel) for solver in self._solvers]
        if all(sums[last] > request.budget for sums in floors):
            return False
        trial = self._best_on(channel, floors)
        return trial.used <= trial.feasible or None

    def _best_on(self, channel: Channel, floors: list[Floats] | None = None) -> Trial:
        """`floors` has each solver's lower bounds, if they are known already."""
        if len(self._solvers) == 1:
            return self._solvers[0].trial(channel)
        request = self._request

        def promise(sums: Floats) -> tuple[int, float]:
            """The best `Trial.rank` that a solver with these lower bounds could reach."""
            most = selection.most_within(sums, request.budget)
            count = request.k + request.crc_bits if request.k else most
            return -count, float(sums[max(count - 1, 0)])

        floors = floors or [solver.floors_on(channel) for solver in self._solvers]
        promises = [promise(sums) for sums in floors]
        leader, *rivals = sorted(range(len(promises)), key=promises.__getitem__)
        best = self._solvers[leader].trial(channel)
        for rival in rivals:
            if promises[rival] <= best.rank[:2]:
                best = min(best, self._solvers[rival].trial(channel), key=lambda trial: trial.rank)
        return best

    def _noisiest(self, family: ChannelFamily) -> tuple[Solver, Channel] | None:
        request = self._request
        assert request.k is not None
        last = request.k + request.crc_bits - 1

        def search(solver: Solver, guess: Channel | None) -> Channel | None:
            def bound(channel: Channel) -> float:
                return float(solver.sums_on(channel)[last])

            return noisiest_channel(family, bound, request.budget, guess)

        solvers, guess = self._solvers, None
        if self._method.masses > _ROUGH_MASSES:
            few = replace(self._method, masses=_ROUGH_MASSES)
            guess = search(replace(solvers[-1], method=few), None)
        if (rough := guess) and len(solvers) > 1:
            solvers = sorted(solvers, key=lambda solver: solver.floors_on(rough)[last])
        best: tuple[Solver, Channel] | None = None
        for solver in solvers:
            if best:
                is_smaller = solver.matching.n < best[0].matching.n  # A smaller code wins a tie.
                guess = best[1] if is_smaller else next_noisier(best[1])
                if guess is None or not self._meets_budget(solver, guess, last):
                    continue
            if found := search(solver, guess):
                best = solver, found
        return best

    def _meets_budget(self, solver: Solver, channel: Channel, last: int) -> bool:
        budget = self._request.budget
        if solver.floors_on(channel)[last] > budget:
            return False
        return bool(solver.sums_on(channel)[last] <= budget)

    def _explain_infeasible(self, trial: Trial) -> str:
        request, channel = self._request, trial.channel
        trials = (each.trial(channel) for each in self._solvers if each is not trial.solver)
        most = max(each.most if request.is_set else each.feasible for each in (trial, *trials))
        most -= request.crc_bits
        rate = f"{most / request.length:.4f} (--k {most})" if most > 0 else "0"
        if request.is_set:
            rate += " with polargen's own set"
        message = (
            f"{request.on(channel)} has the {channel.figure} {show_upper(trial.upper)}, over "
            f"the budget {request.budget:g}; the largest feasible rate is {rate}"
        )
        if channel.family in FAMILIES and (found := self._noisiest(FAMILIES[channel.family])):
            message += f", and the noisiest feasible channel is {request.noisiest(found[1])}"
        if not channel.is_memoryless:
            message += (
                ". Those go by a cautious estimate; `build --metric decoder` measures instead"
            )
        return message
