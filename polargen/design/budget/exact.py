"""For SC: the code and the widths whose exact bound meets the budget."""

import math
from contextlib import suppress
from dataclasses import replace

from ...channels import FAMILIES, Channel
from ...channels.noise_axis import noise_of
from ...construction.choose_matching import nothing_meets
from ...construction.request import Request
from ...errors import DesignError
from ...rounding import show_upper
from ...support.progress import Progress
from ..choose_model import with_some_noise
from ..hardware import HardwareOptions
from ..word_lengths import TOLERATED_LOSS, WordLengths, WordLengthSearch
from .ranked_codes import CodeRanker, RankedCode, best_of_the_matchings

# Narrow word lengths must keep this share of the message bits that wide ones allow.
_LEAST_SHARE = 0.98


def exact_design(request: Request, options: HardwareOptions, progress: Progress) -> RankedCode:
    progress("Ranking the indices by the decoder's own density evolution", None)
    budget, is_open = request.budget, request.is_open
    if (wide := best_of_the_matchings(request, options, budget)) is None:
        raise nothing_meets(request)
    progress("Choosing word lengths", None)
    search = _JointSearch(wide)
    for most in (math.inf, budget) if is_open else (budget,):
        choice = search.designer_within(most).solve(budget)
        if choice and choice.k >= _LEAST_SHARE * wide.k:
            return choice
    return wide


def quick_verdict(request: Request, options: HardwareOptions) -> bool | None:
    """Whether K and the channel meet the budget, by a wide decoder. None if that is too close."""
    wide = best_of_the_matchings(request, options, request.budget)
    assert wide is not None
    if wide.upper == 0:  # There is no noise, though word lengths are chosen for a little.
        return True
    share = _JointSearch(wide).unsaturated(wide.ranker.llr_bits).upper / request.budget
    return None if 1 / TOLERATED_LOSS < share < TOLERATED_LOSS else share < 1


def sc_that_does_as_well(
    request: Request, options: HardwareOptions, k: int, channel: Channel
) -> RankedCode | None:
    """An SC design with no CRC that is as good as a list's, as can happen in a short frame."""
    plain = replace(options, list=1, path_metric_bits=None, keep_sc_path=None)
    with suppress(DesignError):
        choice = exact_design(replace(request, crc=None), plain, lambda *_: None)
        if choice.k >= k and noise_of(choice.channel) >= noise_of(channel):
            return choice
    return None


def over_budget(request: Request, options: HardwareOptions, upper: float) -> DesignError:
    """The refusal when rate, channel and budget were all given, with what could be met."""
    channel, is_set = request.channel, request.is_set
    assert isinstance(channel, Channel)
    open_rate = replace(request, k=None, order=None if is_set else request.order)
    most = best_of_the_matchings(open_rate, options, request.budget)
    rate = f"{most.k / request.length:.4f} (--k {most.k})" if most else "0"
    message = (
        f"{request.on(channel)} has the decoder's bound {show_upper(upper)}, over the "
        f"budget {request.budget:g}; the largest feasible rate is {rate}"
    ) + " with polargen's own set" * is_set
    if channel.family in FAMILIES:
        open_noise = replace(request, channel=FAMILIES[channel.family])
        if found := best_of_the_matchings(open_noise, options, request.budget):
            message += f", and the noisiest feasible channel is {request.noisiest(found.channel)}"
    return DesignError(message)


class _JointSearch(WordLengthSearch):
    """Each format is judged with the set that is best for it, at the size and noise of `wide`."""

    def __init__(self, wide: RankedCode) -> None:
        self._wide, ranker = wide, wide.ranker
        root = ranker.schedule_for(wide.info).root
        super().__init__(root, with_some_noise(wide.channel), ranker.options.llr_scale)

    def designer_within(self, most: float) -> CodeRanker:
        options = self._wide.ranker.options
        return self._designer(*self.narrowest(most, options.input_bits, options.internal_bits)[:3])

    def unsaturated(self, llr_bits: int) -> WordLengths:
        return self.tuned(self._wide.ranker.llr_bits, self._wide.ranker.internal_bits)

    def _upper(self, llr_bits: int, internal_bits: int, scale: float, to_beat: float) -> float:
        ranker = self._designer(llr_bits, internal_bits, scale)
        return ranker.choose(self._channel, self._wide.k).upper

    def _designer(self, llr_bits: int, internal_bits: int, scale: float) -> CodeRanker:
        return self._wide.ranker.with_formats(llr_bits, internal_bits, scale, self._channel)
