"""Choosing the word lengths and the one LLR scale that several codes share."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from ...channels import Channel
from ...codes.polar import PolarCode
from ...decoding.fixed_point import tree_for
from ...limits import MAX_LLR_BITS, SMALLEST_BOUND
from ...measure.workers import local_workers
from ...support.kernels import step_that_may_compile
from ...support.progress import Progress
from ..choose_model import bare_list, with_some_noise
from ..hardware import HardwareOptions
from ..list_search import ListSearch
from ..word_lengths import WordLengthSearch, tolerated_bound, typical_llr
from .choices import of_code


class Need(NamedTuple):
    code: PolarCode
    channel: Channel
    most: float  # Narrow words must not raise SC's bound over this, if any words keep it under.


def alone(options: HardwareOptions, n: int) -> HardwareOptions:
    """For the model of one code of 2^n bits, in cores with these options and their lanes."""
    assert options.lanes is not None
    plain = HardwareOptions(**vars(options))
    return replace(plain, arch="semi-parallel", lanes=min(options.lanes, 1 << n))


def with_shared_widths(
    needs: Sequence[Need], options: HardwareOptions, progress: Progress
) -> HardwareOptions:
    """The narrowest with which no code loses more than it would in a decoder of its own."""
    needs = [need._replace(channel=with_some_noise(need.channel)) for need in needs]
    progress("Choosing word lengths", None)
    found = _SharedSearch(needs, options).narrowest(1, options.input_bits, options.internal_bits)
    options = replace(options, llr_scale=found.llr_scale)
    if options.list > 1:
        return _for_lists(needs, options, progress)
    return replace(options, llr_bits=found.llr_bits, internal_bits=found.internal_bits)


class _SharedSearch(WordLengthSearch):
    """Its figure is the worst ratio of a code's bound to what that code tolerates."""

    def __init__(self, needs: Sequence[Need], options: HardwareOptions) -> None:
        soft = sorted((need.channel for need in needs if need.channel.is_soft), key=typical_llr)
        self._codes = []
        for code, channel, most in needs:
            root = tree_for(code, alone(options, code.n).lanes_for(code.n))
            own = WordLengthSearch(root, channel, options.llr_scale, code.matching)
            best = own.unsaturated(options.input_bits or (MAX_LLR_BITS if channel.is_soft else 2))
            self._codes.append((own, max(tolerated_bound(best.upper, most), SMALLEST_BOUND)))
        super().__init__(root, soft[len(soft) // 2] if soft else channel, options.llr_scale)

    def _upper(self, llr_bits: int, internal_bits: int, scale: float, to_beat: float) -> float:
        worst = 0.0
        for own, goal in self._codes:
            worst = max(worst, own._upper(llr_bits, internal_bits, scale, to_beat * goal) / goal)
            if worst > to_beat:
                return math.inf
        return worst


def _for_lists(
    needs: Sequence[Need], options: HardwareOptions, progress: Progress
) -> HardwareOptions:
    """They keep SC's scale, and take as many bits as the neediest asks for."""
    with local_workers(None) as workers:
        searches = [
            ListSearch(bare_list(code, alone(options, code.n)), channel, workers)
            for code, channel, _ in needs
        ]
        # The second round has the widths of the first, on which the path metrics depend.
        for _ in range(2):
            models = []
            for number, (search, need) in enumerate(zip(searches, needs, strict=True)):
                given = options.input_bits, options.internal_bits, options.llr_scale
                with step_that_may_compile(of_code(number, progress), "Trying word lengths"):
                    models.append(search.narrowest(need.most, *given))
            options = replace(
                options,
                llr_bits=max(model.schedule.llr_bits for model in models),
                internal_bits=max(model.schedule.internal_bits for model in models),
            )
    needed = max(model.path_metric_bits for model in models)
    return replace(options, path_metric_bits=options.path_metric_bits or needed)
