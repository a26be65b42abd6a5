"""A noiseless UCI block as hard decisions, made as polargen's own error message advises."""

import numpy as np

from polargen import nr

message = np.array([1, 1, 0, 1] * 6)
bits = nr.encode("uci", message, 96)
decoded, passed = nr.CoreModel(8).decode("uci", 1 - 2 * bits.astype(int), 24)
print("right:", (decoded == message).all(), "passed:", passed)
