"""Noiseless equaliser outputs that were never divided by the noise variance."""

import numpy as np

from polargen import nr

message = (np.arange(32) % 5 < 2).astype(int)
soft = 0.02 * (1 - 2.0 * nr.encode("bch", message, 864))
model = nr.CoreModel(8)
decoded, passed = model.decode("bch", model.quantise(soft), 32)
print("right:", (decoded == message).all(), "passed:", passed)
