"""What can be told of a build before its code is constructed."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from ...codes.matching import RateMatching
from ...codes.polar import PolarCode
from ...construction.request import Request
from ...decoding.fixed_point import FixedPointDecoder
from ...decoding.forks import WIDEST_LEAF
from ...decoding.retries.decoder import FEWEST_SLOTS
from ...limits import MAX_INTERNAL_BITS
from ..hardware import HardwareOptions
from .candidate import Candidate, assumed_mhz
from .choice import every_candidate, out_of_reach

# A code this short is designed in a moment, and the refusal can then give its very limit.
_LONGEST_QUICK_N = 8


def require_within_reach(request: Request, options: HardwareOptions) -> None:
    """Refuses a --throughput that the ports and lanes would deny to any code of this size."""
    if options.throughput is None or request.matchings[-1].n <= _LONGEST_QUICK_N:
        return
    k = request.k or 1
    leaves = -(-k // WIDEST_LEAF) if options.list > 1 else 1  # Each takes a clock at least.

    def ceiling(candidate: Candidate) -> float:
        slots = candidate.geometry.words * FEWEST_SLOTS if options.retries else 1
        return candidate.rate_at(max(candidate.port_clocks, leaves, slots))

    best = max(_stand_ins(request.matchings, k, options), key=ceiling)
    if ceiling(best) < options.throughput.rate:
        is_exact = bool(request.k) and len(request.matchings) == 1 and _suits_any_code(best)
        is_exact &= not options.retries
        raise out_of_reach(best, options, None if is_exact else ceiling(best))


def _stand_ins(
    matchings: Iterable[RateMatching], k: int, options: HardwareOptions
) -> Iterator[Candidate]:
    """They have the real ports, and the narrowest words, which get the fastest clock."""
    for each in matchings:
        info = np.arange(each.size)[each.usable][-k:]
        code = PolarCode(each.n, info, length=each.length, rate_matching=each.method)
        model = FixedPointDecoder.for_code(
            code, llr_bits=2, internal_bits=options.internal_bits or 2
        )
        yield from every_candidate(model, options)


def _suits_any_code(candidate: Candidate) -> bool:
    """Whether its rate depends on neither the frozen set nor the word lengths."""
    model, arch = candidate.model, candidate.asked.arch
    assert isinstance(model, FixedPointDecoder)
    widest = replace(model, schedule=replace(model.schedule, internal_bits=MAX_INTERNAL_BITS))
    return arch != "semi-parallel" and assumed_mhz(widest, arch) == assumed_mhz(model, arch)
