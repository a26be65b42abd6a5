"""Code bits, 0 and 1 in a plain list, given where LLRs belong."""

from polargen import nr

message = [1, 0, 0, 1] * 8
decoded, passed = nr.decode("bch", nr.encode("bch", message, 864).tolist(), 32)
print("right:", list(decoded) == message, "passed:", passed)
