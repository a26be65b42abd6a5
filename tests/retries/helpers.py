"""Small decoders with retries, and frames that need them."""

from dataclasses import replace

import numpy as np

from polargen import RetryDecoder
from polargen.gateware.retries.timing import SlotTiming
from tests.helpers import random_code


def model_for(code, lanes, flips, llr_bits=3, internal_bits=5, **sharing):
    """Its sharing has the round trip of its core."""
    formats = {"llr_bits": llr_bits, "internal_bits": internal_bits, "lanes": lanes}
    model = RetryDecoder.for_code(code, flips=flips, sharing=(2, 1, 6, 40), **formats)
    own = model.sharing._replace(round_trip=SlotTiming(model).round_trip, **sharing)
    return replace(model, sharing=own)


def random_model(random, n):
    """Its CRC has at least 3 bits, or too few frames would fail."""
    while not ((code := random_code(n, random)).crc and code.crc.bits >= 3):
        pass
    llr_bits = int(random.choice([1, 2, 3, 5]))
    internal_bits = max(llr_bits, 2) + int(random.choice([1, 0, 2, 8]))
    retries, most = random.choice([1, 2, 3, 9, 20, 40]), min((1 << internal_bits - 1) - 1, 40)
    masks = random.integers(1, 1 << random.choice([1, 3, 6, 31], retries))
    flips = np.column_stack([random.integers(1, most + 1, retries), masks]).tolist()
    sharing = {
        "places": int(random.choice([1, 2, 6, 24])),
        "deadline": int(random.choice([1, 9, 30, 70])),
    }
    return model_for(code, 1 << int(random.integers(n)), flips, llr_bits, internal_bits, **sharing)


def noisy_frames(model, random, frames):
    """From clean to hopeless, in a random order. Some are saturated, and some are dead."""
    code = model.code
    signs = 1 - 2 * code.encode(random.integers(0, 2, (frames, code.k))).astype(int)
    noise = random.choice([0.3, 0.7, 1, 1.4, 4], (frames, 1)) * random.normal(size=signs.shape)
    sizes = random.choice([0, 1, 2, 2, 2, 5, 60], (frames, 1))
    llrs = np.rint((signs + noise) * sizes).clip(-128, 127).astype(int)
    return np.where(llrs < 0, -1, 1) if model.hard_input else llrs
