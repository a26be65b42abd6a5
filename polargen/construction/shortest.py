"""Finding the shortest frame in which K bits meet a budget on a channel.

A longer frame nearly always does better, but not always: a bit that was shortened, and so known,
becomes a noisy one. So bisection finds a length that works, and the shorter ones are then tried in
turn until a long run of them has failed. Only that run is claimed to be ruled out.
"""

from collections.abc import Callable, Mapping
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from .. import limits
from ..channels import Channel
from ..errors import DesignError, InputError
from ..support.progress import Progress
from .request import Request

LONGEST = 1 << limits.MAX_HARDWARE_N
# The run of lengths that must fail has about so many bits in all, and at least so many lengths.
_RUN_BITS, _SHORTEST_RUN = 1 << 16, 8


class ShortestFrame(NamedTuple):
    length: int
    ruled_out_from: int  # Every length from this up to the one before `length` fails.

    def __str__(self) -> str:
        others = "no shorter frame"
        if self.ruled_out_from > 1:
            others = f"none from {self.ruled_out_from} to {self.length - 1}"
        return f"{self.length} bits meet the budget, and {others} does"


def leaves_length_open(asked: Mapping[str, Any]) -> bool:
    """`asked` has the arguments of `Request.checked`."""
    is_unsized = all(asked[name] is None for name in ("n", "length", "order"))
    return is_unsized and asked["k"] is not None and asked["budget"] is not None


class LengthSearch:
    """Making one is quick, and refuses bad arguments. `sample` is the request at some length."""

    def __init__(self, asked: Mapping[str, Any]) -> None:
        limits.require_integer("with no length, k", asked["k"], 1, LONGEST)
        self._asked, k = asked, int(asked["k"])
        self.sample = self.at(1 << (k + limits.MAX_CRC_BITS).bit_length())
        if not isinstance(self.sample.channel, Channel):
            raise InputError(
                "to find the length, the channel needs a noise level, as in --channel bsc:0.05; "
                "to find the noise level, give --n or --length"
            )
        self._k, self._least = k, max(k + self.sample.crc_bits, 2)

    def at(self, length: int) -> Request:
        return Request.checked(**{**self._asked, "length": length})

    def run(
        self,
        meets: Callable[[Request], bool],
        progress: Progress,
        longest: int = LONGEST,
        cost: int = 1,
    ) -> ShortestFrame:
        """If `meets` is `cost` times slower than usual, the run is that much shorter."""

        @cache
        def works(length: int) -> bool:
            try:
                request = self.at(length)
            except InputError:  # As when a repeated code would have too few bits for the message.
                return False
            progress("Looking for the shortest frame", None)
            return self._has_capacity(request) and meets(request)

        bad, good = self._least - 1, min(1 << (self._least - 1).bit_length(), longest)
        while not works(good):
            if good == longest:
                raise self._nothing_works(longest)
            bad, good = good, min(2 * good, longest)
        while good - bad > 1:
            middle = (good + bad) // 2
            bad, good = (bad, middle) if works(middle) else (middle, good)
        tried = good
        while tried > max(self._least, good - max(_RUN_BITS // cost // good, _SHORTEST_RUN)):
            tried -= 1
            good = tried if works(tried) else good
        return ShortestFrame(good, tried if tried > self._least else 1)

    def _has_capacity(self, request: Request) -> bool:
        """If not, Fano's inequality rules out every code and every decoder."""
        return request.length * _capacity(request) >= self._k * (1 - request.budget) - 1

    def _nothing_works(self, longest: int) -> DesignError:
        request = self.at(max(longest, 1 << (self._least - 1).bit_length()))
        assert isinstance(request.channel, Channel)
        why = "and that is the longest that is tried; lower the noise or raise the budget"
        if not self._has_capacity(request):
            why = f"since each bit sent carries only {_capacity(request):.2g} bits of information"
            why += "; lower K or the noise"
        return DesignError(
            f"{request.on(request.channel)} does not meet the budget {request.budget:g} even in a "
            f"frame of {longest} bits, {why}"
        )


def _capacity(request: Request) -> float:
    """In bits for each bit sent, or a little more."""
    assert isinstance(request.channel, Channel)
    masses, crossovers = request.channel.mixture(upgraded=True)
    chances = np.array([crossovers, 1 - crossovers])
    entropies = -(chances * np.log2(np.maximum(chances, 1e-300))).sum(axis=0)
    return max(1 - float(masses @ entropies), 0.0)
