import itertools
import warnings

import numpy as np

from polargen.decoding.bound import input_distribution


def by_enumeration(model, channel, count_marked=False):
    """The block error over every message and every noise pattern."""
    return np.mean(of_each_message(model, channel, count_marked))


def of_each_message(model, channel, count_marked=False):
    code, chances = model.code, input_distribution(model.schedule, channel, model.llr_scale)
    patterns = np.array(list(itertools.product(np.flatnonzero(chances), repeat=code.length)))
    weights, llrs = chances[patterns].prod(axis=1), patterns - len(chances) // 2
    errors = []
    for message in itertools.product((0, 1), repeat=code.k):
        # On an erasure channel, the all-zero message's LLRs look like bits.
        with warnings.catch_warnings(action="ignore"):
            decoded, passed = model.decode_checked(np.where(code.encode(message), -llrs, llrs))
        errors.append(weights @ ((decoded != message).any(axis=1) | (~passed & count_marked)))
    return errors
