import re

import numpy as np
import pytest

from polargen import DesignError, InputError, construct
from tests.helpers import by_weight


def test_the_headline_code():
    result = construct(10, rate=0.4)
    assert result.code.k == 410
    assert result.channel.parameter == pytest.approx(0.0570, abs=5e-4)
    assert 0.99e-3 < result.lower <= result.upper <= 1e-3


def test_the_reference_values():
    assert construct(10, k=410, channel="bsc:0.11").upper == pytest.approx(4.1, abs=0.05)
    code = construct(10, k=410, channel="bsc:0.057").code
    given = {"k": 410, "order": code.info}
    assert construct(10, channel="bsc:0.08", **given).upper == pytest.approx(0.152, abs=1e-3)
    errors = construct(10, channel="bsc:0.05702", metric="error-probability", **given)
    assert errors.upper == pytest.approx(8.97e-5, rel=3e-3)


@pytest.mark.parametrize("family", ["bsc", "bec", "awgn"])
@pytest.mark.parametrize("budget", [1e-2, 1e-15])
def test_a_rate_gives_the_noisiest_channel(family, budget):
    result = construct(7, k=50, channel=family, budget=budget)
    noisier = type(result.channel)(result.channel.parameter * 1.002)
    assert result.upper <= budget < construct(7, k=50, channel=noisier).upper


@pytest.mark.parametrize(("n", "budget"), [(8, 1e-3), (13, 1e-15)])
def test_a_channel_gives_the_largest_rate(n, budget):
    result = construct(n, channel="bsc:0.05", budget=budget)
    assert result.upper <= budget < construct(n, k=result.code.k + 1, channel="bsc:0.05").upper
    assert result.code.rate == result.max_rate_degraded <= result.max_rate_upgraded


def test_an_infeasible_request_says_what_is_feasible():
    with pytest.raises(DesignError) as error:
        construct(8, k=128, channel="bsc:0.05", budget=1e-3)
    k, channel = re.search(r"--k (\d+).* is (bsc:\S+)", str(error.value)).groups()
    assert construct(8, k=int(k), channel="bsc:0.05", budget=1e-3).upper <= 1e-3
    assert construct(8, k=128, channel=channel, budget=1e-3).upper <= 1e-3


def test_an_infeasible_set_is_not_taken_for_a_ranking():
    options = {"k": 32, "channel": "bsc:0.02"}
    most = construct(6, channel="bsc:0.02").code.k
    with pytest.raises(DesignError, match=rf"--k {most}\) with polargen's own set"):
        construct(6, order=construct(6, **options).code.info, budget=1e-3, **options)


def test_a_given_order_is_followed_and_compared():
    order = by_weight(8)
    result = construct(8, channel="bsc:0.03", order=order, budget=0.05)
    k = result.code.k
    assert set(result.code.info) == set(order[:k])
    assert result.upper <= 0.05 < construct(8, k=k + 1, channel="bsc:0.03", order=order).upper
    assert result.alternative.upper == construct(8, k=k, channel="bsc:0.03").upper


def test_auto_masses_decide_every_index():
    options = {"k": 128, "channel": "awgn:sigma=0.8"}
    assert construct(8, masses=16, **options).undecided > 0
    assert construct(8, masses="auto", **options).undecided == 0


def test_the_ends_of_the_noise_range():
    assert construct(4, channel="bsc:0").code.k == 16
    assert construct(4, k=3, channel="bsc:0.5").upper == pytest.approx(3)
    with pytest.raises(DesignError, match="not even one bit"):
        construct(4, channel="bsc:0.5")


@pytest.mark.parametrize(
    "options",
    [{}, {"k": 9}, {"k": True}, {"rate": 0.01}, {"k": 2, "rate": 0.5}, {"k": 2, "masses": 1025}],
)
def test_bad_requests(options):
    with pytest.raises(InputError):
        construct(3, **options)


@pytest.mark.parametrize("options", [{}, {"plain": True}, {"metric": "error-probability"}])
@pytest.mark.parametrize("family", ["bsc", "bec"])
@pytest.mark.parametrize(("n", "k"), [(5, 12), (7, 40), (10, 512)])
def test_no_noise_is_the_limit_of_little_noise(family, n, k, options):
    result = construct(n, k=k, channel=f"{family}:0", **options)
    assert result.upper == 0
    assert result.code == construct(n, k=k, channel=f"{family}:1e-14").code
    # There Z falls with the power 2^weight of the noise, so weight comes before all else.
    weights = np.bitwise_count(np.arange(1 << n))
    assert weights[result.code.mask].min() >= weights[~result.code.mask].max()


@pytest.mark.parametrize("metric", ["bhattacharyya", "error-probability"])
@pytest.mark.parametrize("channel", ["awgn:ebn0=30", "awgn:ebn0=20", "bsc:1e-300"])
def test_plain_bounds_that_underflow_do_not_take_the_top_indices(channel, metric):
    code = construct(10, k=512, channel=channel, plain=True, metric=metric).code
    weights = np.bitwise_count(np.arange(1024))
    assert weights[code.mask].min() >= weights[~code.mask].max()
