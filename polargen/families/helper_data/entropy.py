"""How much of a key is still secret once its helper data is known.

Helper data of h bits has 2^h values, and for each a guesser can name one reading. At best those are
the 2^h likeliest, so their total chance bounds any guess. The helper data and the key together
give the reading, so the key is as hard to guess. This holds for any code, if bits are independent.
"""

import math

import numpy as np

BIASES = (0.5, 0.49, 0.48, 0.47, 0.46, 0.45, 0.4, 0.35, 0.3)  # For the datasheet.
_MARGIN = 1e-6  # In bits. It covers the rounding of logarithms up to a million.
_AMPLE_BITS, _LEAST_SHARE = 128, 7 / 8


def entropy_bits(length: int, k: int, bias: float) -> int:
    """A lower bound on the key's average min-entropy, if a share `bias` of the bits read are 1."""
    from scipy.special import gammaln, logsumexp

    if bias == 0.5:
        return k
    rare, counts = min(bias, 1 - bias), np.arange(length + 1)
    # By the number of bits that have the rarer value: the readings, and the chance of each.
    log_ways = gammaln(length + 1) - gammaln(counts + 1) - gammaln(length - counts + 1)
    log_chances = counts * math.log(rare) + (length - counts) * math.log1p(-rare)
    log_guesses = (length - k) * math.log(2)
    log_so_far = np.logaddexp.accumulate(log_ways)
    whole = int(np.searchsorted(log_so_far, log_guesses, side="right"))
    spare = -math.expm1(log_so_far[whole - 1] - log_guesses) + _MARGIN
    log_named = np.append(log_ways[:whole], log_guesses + math.log(spare))
    bits = -logsumexp(log_named + log_chances[: whole + 1]) / math.log(2)
    return max(math.floor(bits - _MARGIN), 0)


def enough_bits(k: int) -> int:
    """`build` warns below this. For a key of 128 bits it is 112."""
    return min(math.floor(_LEAST_SHARE * k), _AMPLE_BITS)
