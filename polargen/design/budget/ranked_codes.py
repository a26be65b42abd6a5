"""Choosing the information bits by the exact bound of a decoder with given word lengths."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ...channels import Channel
from ...channels.noise_axis import NoiseAxis, noise_of
from ...codes.matching import RateMatching
from ...construction.request import Request
from ...construction.search import noisiest_channel
from ...decoding.bound import RootInputs, block_error_bounds
from ...decoding.evidence import min_nonzero_llrs
from ...decoding.fixed_point import FixedPointDecoder
from ...decoding.schedule import Schedule, largest_leaves, magnitude_limit, prune
from ...rounding import to_three_digits
from ..hardware import HardwareOptions
from ..word_lengths import typical_llr
from .ranking import ranked_indices

# Widths at which rounding and saturation hardly matter.
_FINE_INPUT_BITS, _WIDE_BITS = 6, 8
# Wider words change no order, and the time grows with the square of their range.
_WIDEST_RANKED_BITS = 10


class RankedCode(NamedTuple):
    ranker: "CodeRanker"
    channel: Channel
    info: NDArray[np.intp]
    upper: float  # SC's exact bound, or beyond QPSK an estimate.

    @property
    def k(self) -> int:
        return len(self.info) - self.ranker.request.crc_bits

    @property
    def rank(self) -> tuple[int, float, float, int]:
        """For sorting: the most bits first, then the most noise, lowest bound and shortest code."""
        return -self.k, -noise_of(self.channel), self.upper, self.ranker.matching.n

    @property
    def model(self) -> FixedPointDecoder:
        ranker = self.ranker
        code = ranker.options.code_for(ranker.matching, self.info, ranker.request.crc)
        lanes, scale = ranker.options.lanes_for(code.n), ranker.scale_on(self.channel)
        return FixedPointDecoder(code, ranker.schedule_for(self.info), lanes, scale)


@dataclass(frozen=True, eq=False)
class CodeRanker:
    request: Request
    options: HardwareOptions
    matching: RateMatching
    llr_bits: int
    internal_bits: int
    typical_input: float  # What a typical LLR is scaled to, unless the options give a scale.
    quietness: float = 1  # Indices are ranked on a channel with this power of the design's Z.

    @classmethod
    def wide(cls, request: Request, options: HardwareOptions, matching: RateMatching) -> Self:
        """With the widths that are given, and otherwise with more than enough."""
        is_soft = request.channel.family not in ("bsc", "bec")
        finest = min(_FINE_INPUT_BITS if is_soft else 2, options.internal_bits or _WIDE_BITS)
        llr_bits = options.input_bits or finest
        internal_bits = options.internal_bits or max(_WIDE_BITS, llr_bits + 2)
        typical = magnitude_limit(min(llr_bits, internal_bits - 1)) / 2
        return cls(request, options, matching, llr_bits, internal_bits, typical)

    def with_formats(self, llr_bits: int, internal: int, scale: float, channel: Channel) -> Self:
        typical = scale * typical_llr(channel)
        return replace(self, llr_bits=llr_bits, internal_bits=internal, typical_input=typical)

    def scale_on(self, channel: Channel) -> float:
        if not channel.is_soft:
            return 1.0
        return self.options.llr_scale or to_three_digits(self.typical_input / typical_llr(channel))

    def schedule_for(self, info: NDArray[np.intp]) -> Schedule:
        mask = np.zeros(self.matching.size, dtype=np.bool_)
        mask[info] = True
        lanes = self.options.lanes_for(self.matching.n)
        root = prune(mask, largest_leaves(lanes, in_words=bool(self.options.retries)))
        return Schedule(root, self.llr_bits, self.internal_bits)

    def choose(self, channel: Channel, k: int) -> RankedCode:
        return self._first(k, self._order(channel), channel)

    def solve(self, budget: float) -> RankedCode | None:
        """Finds whichever of K and the channel is open. None if no bound is within the budget."""
        k, channel = self.request.k, self.request.channel
        if isinstance(channel, Channel):
            return self.choose(channel, k) if k else self._largest(channel, budget)
        assert k is not None
        found = noisiest_channel(channel, lambda each: self.choose(each, k).upper, budget)
        return self.choose(found, k) if found else None

    def _largest(self, channel: Channel, budget: float) -> RankedCode | None:
        order, best = self._order(channel), None
        good, bad = 0, len(order) - self.request.crc_bits + 1
        while bad - good > 1:
            choice = self._first((good + bad) // 2, order, channel)
            if choice.upper <= budget:
                good, best = choice.k, choice
            else:
                bad = choice.k
        return best

    def _first(self, k: int, order: NDArray[np.intp], channel: Channel) -> RankedCode:
        info = np.sort(order[: k + self.request.crc_bits])
        schedule, scale = self.schedule_for(info), self.scale_on(channel)
        needed = min_nonzero_llrs(self.matching.length, len(info), self.request.crc_bits)
        chain, any_message = (self.matching, None, needed), self.options.for_any_message
        bounds = block_error_bounds(schedule, channel, scale, *chain, any_message=any_message)
        return RankedCode(self, channel, info, bounds.upper)

    def _order(self, channel: Channel) -> NDArray[np.intp]:
        if (order := self.request.order) is not None:
            return order[self.matching.allows(order)]
        if self.quietness != 1:
            axis, z = NoiseAxis(channel, rate=1), math.exp(channel.log_z * self.quietness)
            channel = axis.at(to_three_digits(axis.noise_where(lambda c: math.exp(c.log_z), z)))
        formats = self.schedule_for(np.zeros(0, np.intp))
        inputs = RootInputs.of(formats, channel, self.scale_on(channel), self.matching)
        limit = magnitude_limit(min(self.internal_bits, _WIDEST_RANKED_BITS))
        return ranked_indices(inputs, limit, self.matching)


def best_of_the_matchings(
    request: Request, options: HardwareOptions, budget: float
) -> RankedCode | None:
    """The best code of any way to match the rate, for a decoder with ample word lengths."""
    found = (CodeRanker.wide(request, options, each).solve(budget) for each in request.matchings)
    return min(filter(None, found), key=lambda choice: choice.rank, default=None)
