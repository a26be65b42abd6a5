import itertools
import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from polargen import construct
from polargen.channels import Bms
from tests.helpers import data_file, kronecker

METRICS = ("bhattacharyya", "error-probability")


def by_definition(rows, n):
    """Z and error probability of each bit channel, from W(y, u[:i] | u[i]) in full."""
    outputs = np.array([[m * (1 - x), m * x][:: 1 - 2 * flip] for m, x in rows for flip in (0, 1)])
    size = 1 << n
    words = np.array(list(itertools.product((0, 1), repeat=size))) @ kronecker(n) % 2
    joint = np.ones((1, len(words)))
    for position in range(size):
        joint = (joint[:, None] * outputs[:, words[:, position]]).reshape(-1, len(words))
    channels = [
        joint.reshape(-1, 2, 1 << size - 1 - i).sum(axis=2) / 2 ** (size - 1) for i in range(size)
    ]
    return {
        "bhattacharyya": np.array([np.sqrt(w[:, 0] * w[:, 1]).sum() for w in channels]),
        "error-probability": np.array([w.min(axis=1).sum() / 2 for w in channels]),
    }


@settings(max_examples=150)
@given(
    crossovers=st.lists(st.floats(1e-9, 0.5) | st.just(0.0), min_size=1, max_size=3),
    masses=st.integers(2, 6),
    metric=st.sampled_from(METRICS),
    degrade=st.sampled_from(["merge", "transport"]),
    cost=st.sampled_from(["bhattacharyya", "entropy"]),
    mode=st.sampled_from([{}, {"plain": True}, {"shortcut": 0.3}]),
)
def test_bounds_enclose_brute_force(crossovers, masses, metric, degrade, cost, mode):
    rows = tuple((1 / len(crossovers), x) for x in crossovers)
    n = 3 if len(rows) == 1 else 2
    exact = by_definition(rows, n)[metric]
    options = {"masses": masses, "metric": metric, "degrade": degrade, "cost": cost, **mode}
    result = construct(n, k=1, channel=Bms(rows), **options)
    assert (np.exp(result.log_lower) <= exact * (1 + 1e-12)).all()
    assert (np.exp(result.log_upper) >= exact * (1 - 1e-12)).all()


@pytest.mark.parametrize("metric", METRICS)
def test_with_enough_masses_the_bounds_meet(metric):
    result = construct(3, k=1, channel="bsc:0.11", metric=metric)
    exact = by_definition([(1, 0.11)], 3)[metric]
    assert np.exp([result.log_lower, result.log_upper]) == pytest.approx(
        np.array([exact] * 2), rel=1e-9
    )


@pytest.mark.parametrize("channel", ["bsc:0.11", "bsc:1e-5", "awgn:sigma=0.9", "awgn:sigma=0.1"])
@pytest.mark.parametrize("metric", METRICS)
def test_every_lower_bound_is_under_every_upper_bound(channel, metric):
    methods = [
        {},
        {"plain": True, "masses": 8},
        {"masses": 3, "cost": "entropy"},
        {"shortcut": 1e-3},
    ]
    methods.append({"degrade": "transport", "masses": 8})
    results = [construct(9, k=100, channel=channel, metric=metric, **method) for method in methods]
    highest_lower = np.max([result.log_lower for result in results], axis=0)
    assert (highest_lower <= np.min([result.log_upper for result in results], axis=0)).all()


def test_the_erasure_channel_is_exact():
    exact = [Fraction(3, 10)]
    for _ in range(7):
        exact = [child for z in exact for child in (2 * z - z * z, z * z)]
    result = construct(7, k=40, channel="bec:0.3")
    assert np.exp(result.log_upper) == pytest.approx([float(z) for z in exact], rel=1e-11, abs=0)
    assert result.lower <= sum(sorted(exact)[:40]) <= result.upper <= result.lower * (1 + 1e-9)
    assert result.undecided == 0


@pytest.mark.parametrize(
    ("n", "masses", "degraded", "upgraded"),
    [
        (15, 2, 0.2895, 0.4590),
        (15, 4, 0.3667, 0.3943),
        (15, 8, 0.3774, 0.3836),
        (15, 16, 0.3795, 0.3808),
        (15, 32, 0.3799, 0.3802),
        (5, 16, 0.1250, 0.1250),
        (8, 16, 0.2109, 0.2109),
        (11, 16, 0.2969, 0.2974),
        (14, 16, 0.3620, 0.3633),
    ],
)
def test_the_papers_tables(n, masses, degraded, upgraded):
    options = {"channel": "bsc:0.11", "masses": masses, "metric": "error-probability"}
    plain = construct(n, plain=True, **options)
    assert not np.isnan(plain.log_lower).any()
    assert plain.max_rate_degraded == pytest.approx(degraded, abs=1e-4)
    assert plain.max_rate_upgraded == pytest.approx(upgraded, abs=1e-4)
    assert construct(n, **options).max_rate_degraded >= plain.max_rate_degraded - 1e-4


def test_the_best_channel_is_tight():
    """It is a majority vote of 1024 bits."""
    p = Fraction(11, 100)
    terms = [math.comb(1024, w) * p**w * (1 - p) ** (1024 - w) for w in range(512, 1025)]
    exact = float(sum(terms) - terms[0] / 2)
    result = construct(10, k=1, channel="bsc:0.11", metric="error-probability")
    assert exact / 1000 < result.lower <= exact <= result.upper < exact * 1000


def test_channels_below_underflow_keep_their_order():
    result = construct(15, k=16, channel="bsc:0.11")
    assert np.isfinite(result.log_upper).all()
    assert result.upper > 0
    assert {32767, 32766, 32765, 32763} <= set(result.code.info)


def test_threads_change_nothing():
    one, five = (construct(13, channel="bsc:0.08", masses=8, threads=count) for count in (1, 5))
    assert np.array_equal([one.log_upper, one.log_lower], [five.log_upper, five.log_lower])


def test_the_gaussian_set_is_tal_and_vardys():
    theirs = [int(i) for i in data_file("frozen/N1024_awgn_s0.794.pc").read_text().split()[3:]]
    options = {"k": 512, "channel": "awgn:sigma=0.794"}
    ours = construct(10, **options)
    assert len(set(theirs[:512]) - set(ours.code.info)) <= 2
    assert ours.upper <= construct(10, order=theirs, **options).upper
