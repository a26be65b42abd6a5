"""How wide a list decoder's path metrics must be. This is a design rule, not a bound."""

import math

import numpy as np

from ..channels import Channel
from ..decoding.bound import leaf_inputs
from ..decoding.list_decoder import ListDecoder
from ..limits import MAX_METRIC_BITS

_DEVIATIONS = 4


def needed_metric_bits(model: ListDecoder, channel: Channel) -> int:
    """The lowest metric is taken off at each fork. Until the next one, even the sent path pays for
    all its wrong signs: there must be room for that, and for one more bit at the highest price."""
    schedule, inputs = model.schedule, model.input_distribution(channel)
    found = leaf_inputs(schedule, inputs, model.code.matching, frozen=True)
    mean = variance = most = 0.0
    has_forked = False
    for (_, runs), forks in zip(found, model.forks, strict=True):
        has_forked |= forks > 0
        for lanes, pmf in runs if has_forked else ():
            charges = np.maximum(len(pmf) // 2 - np.arange(len(pmf)), 0)
            mean += lanes * float(pmf @ charges)
            variance += lanes * float(pmf @ (charges - pmf @ charges) ** 2)
        most = max(most, mean + _DEVIATIONS * math.sqrt(variance))
        if forks:
            mean = variance = 0.0
    return min((math.ceil(most) + schedule.internal_limit).bit_length(), MAX_METRIC_BITS)
