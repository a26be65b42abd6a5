"""The bound's margin for rounding, at the longest code, against 60 digits."""

from collections import defaultdict
from decimal import Decimal, localcontext
from itertools import product

import pytest

from polargen import FixedPointDecoder, PolarCode
from polargen.decoding.bound import rounding_margin
from polargen.limits import MAX_HARDWARE_N


def error_of_one_bit(path, crossover, limit):
    chances = {1: 1 - Decimal(crossover), -1: Decimal(crossover)}
    for is_g in map(int, path):
        after = defaultdict(Decimal)
        for (a, p), (b, q) in product(chances.items(), repeat=2):
            least = min(abs(a), abs(b)) * (1 if a * b > 0 else -1)
            after[max(min(a + b, limit), -limit) if is_g else least] += p * q
        chances = after
    return sum(p for value, p in chances.items() if value < 0) + chances[0] / 2


@pytest.mark.parametrize(
    ("path", "crossover", "bits"),
    [
        ("1" * 20, 0.49, 7),
        ("0" * 13 + "1" * 7, 1e-6, 4),
        ("0" * 20, 1e-7, 4),
        ("0" * 12 + "1" * 8, 1e-5, 7),
        ("1" * 8 + "0" * 12, 0.11, 7),
        ("01" * 10, 0.11, 6),
        ("10" * 10, 0.11, 5),
        ("11010111001101110110", 0.2, 6),
    ],
)
def test_rounding_takes_under_a_hundredth_of_the_margin(path, crossover, bits):
    assert len(path) == MAX_HARDWARE_N
    code = PolarCode(len(path), [int(path, 2)])
    model = FixedPointDecoder.for_code(code, llr_bits=2, internal_bits=bits, lanes=1)
    lower, upper = model.bound(f"bsc:{crossover}")
    with localcontext(prec=60):
        exact = float(error_of_one_bit(path, crossover, model.schedule.internal_limit))
    assert 1e-250 < lower < exact < upper
    assert abs((lower + upper) / 2 / exact - 1) < rounding_margin(len(path)) / 100
