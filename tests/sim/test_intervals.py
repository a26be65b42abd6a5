"""Intervals and planned runs, against sums and limits that use no special function."""

import math
from decimal import Decimal, localcontext
from statistics import NormalDist

import pytest
from scipy import special

from polargen.measure.counting import Counts, StoppingRule
from polargen.measure.verdict import IMPLAUSIBLE, TAIL, frames_to_decide, interval
from tests.helpers import cli, cli_json

TAILS = (0.25, TAIL, IMPLAUSIBLE, 1e-12)
FRAMES = (1, 2, 7, 1001, 5000, 10**6, 2 * 10**8, 10**9, 10**12, 10**15, 10**18, 10**21)


def at_most(errors, frames, rate):
    """The binomial distribution, term by term in 60 digits."""
    with localcontext(prec=60, Emin=-(10**17)):
        rate = Decimal(min(rate, 1 - Decimal("1e-40")))
        total = term = (1 - rate) ** frames
        for count in range(errors):
            term *= (frames - count) * rate / ((count + 1) * (1 - rate))
            total += term
        return total


@pytest.mark.parametrize("errors", [0, 1, 2, 3, 30, 100, 998, 999, 1000, 1001, 2000])
def test_each_end_is_where_the_exact_tail_crosses(errors):
    under, over = 1 - 1e-9, 1 + 1e-9
    for frames in (frames for frames in FRAMES if frames >= errors):
        for tail in TAILS:
            low, high = interval(errors, frames, tail)
            assert 0 <= low <= errors / frames <= high <= 1
            assert (low == 0) == (errors == 0)
            if errors:
                chances = [1 - at_most(errors - 1, frames, low * side) for side in (under, over)]
                assert chances[0] < tail < chances[1], (frames, tail)
            if errors < frames:
                chances = [at_most(errors, frames, high * side) for side in (under, over)]
                assert chances[0] > tail > chances[1], (frames, tail)


def test_every_count_agrees_with_the_forward_function():
    for frames in (2 * 10**8, 10**11, 10**15):
        for errors in [*range(1, 1100, 9), *range(990, 1010), 10**4, 10**5, 10**6]:
            low, high = interval(errors, frames)
            assert special.betainc(errors, frames - errors + 1, low) == pytest.approx(TAIL)
            assert special.betaincc(errors + 1, frames - errors, high) == pytest.approx(TAIL)


@pytest.mark.parametrize("frames", [10**10, 10**12, 10**15, 10**18])
def test_large_counts_reach_the_normal_limit(frames):
    for errors in (10**8, 10**9, frames // 1000, frames // 4, frames // 2, frames - 10**9):
        rate = errors / frames
        deviation = math.sqrt(errors * (frames - errors) / frames**3)
        for tail in TAILS:
            low, high = interval(errors, frames, tail)
            reach = pytest.approx(-NormalDist().inv_cdf(tail) * deviation, rel=0.01, abs=3e-16)
            assert (rate - low, high - rate) == (reach, reach)


def test_a_run_that_ends_on_its_thousandth_error():
    low, high = StoppingRule(1000, 10**9).interval(Counts(333 * 10**6, 1000, 1000))
    assert float(1 - at_most(999, 333 * 10**6, low)) == pytest.approx(TAIL)
    assert float(at_most(999, 333 * 10**6 - 1, high)) == pytest.approx(TAIL)


@pytest.mark.parametrize("bound", [1e-5, 1e-9, 1e-15])
@pytest.mark.parametrize("share", [0.001, 0.1, 0.5, 0.85, 0.9])
def test_a_planned_run_is_long_enough_and_not_much_longer(bound, share):
    def chance_to_confirm(frames):
        most = round(frames * bound)
        while most >= 0 and interval(most, frames)[1] >= bound:
            most -= 1
        return at_most(most, frames, share * bound) if most >= 0 else 0

    frames = frames_to_decide(share * bound, bound)
    assert chance_to_confirm(frames + frames // 10**6) > 0.999 > chance_to_confirm(frames * 4 // 5)


@pytest.mark.slow
def test_a_long_curve_is_consistent(tmp_path):
    cli("build", "--n", 2, "--k", 1, "--channel", "bsc:0.001", "--out", tmp_path)
    options = ["--channel", "bsc:0.001", "--errors", 1000, "--max-frames", "1e9"]
    (point,) = cli_json("curve", tmp_path, *options)["points"]
    low, high = point["confidence_interval"]
    assert point["frames"] > 2e8
    assert 0.93 < low / point["fer"] < 1 < high / point["fer"] < 1.07
