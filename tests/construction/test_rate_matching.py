import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from polargen import DesignError, InputError, PolarCode, construct
from polargen.channels import Bec, Bms, Bsc
from tests.helpers import by_weight, kronecker

METRICS = ("bhattacharyya", "error-probability")


def by_definition(channel, n, length, method):
    """Each usable index's Z and error probability, from every frame and every output."""
    masses, crossovers = channel.mixture(upgraded=False)
    rows = zip(masses, crossovers, strict=True)
    outputs = np.array([[m * (1 - x), m * x][:: 1 - 2 * flip] for m, x in rows for flip in (0, 1)])
    size = 1 << n
    free = length if method == "shorten" else size
    words = np.array(list(itertools.product((0, 1), repeat=free))) @ kronecker(n)[:free] % 2
    first = size - length if method == "puncture" else 0
    joint = np.ones((1, len(words)))
    for position in range(first, first + length):
        joint = (joint[:, None] * outputs[:, words[:, position % size]]).reshape(-1, len(words))
    channels = [
        joint.reshape(-1, 2, 1 << free - 1 - i).sum(axis=2) / 2 ** (free - 1)
        for i in range(first, free)
    ]
    return slice(first, free), {
        "bhattacharyya": np.array([np.sqrt(w[:, 0] * w[:, 1]).sum() for w in channels]),
        "error-probability": np.array([w.min(axis=1).sum() / 2 for w in channels]),
    }


WAYS = [
    *((3, length, method) for length in range(1, 8) for method in ("shorten", "puncture")),
    *((2, length, "repeat") for length in range(5, 14)),
    *((3, length, "repeat") for length in range(9, 12)),
]


@settings(max_examples=150)
@given(
    way=st.sampled_from(WAYS),
    crossovers=st.lists(st.floats(1e-9, 0.5) | st.just(0.0), min_size=2, max_size=2),
    masses=st.integers(2, 6),
    metric=st.sampled_from(METRICS),
    degrade=st.sampled_from(["merge", "transport"]),
    mode=st.sampled_from([{}, {"plain": True}, {"shortcut": 0.3}, {"shortcut": 1}]),
)
def test_bounds_enclose_brute_force(way, crossovers, masses, metric, degrade, mode):
    n, length, method = way
    channel = Bms(tuple((0.5, x) for x in crossovers)) if length < 7 else Bsc(crossovers[0])
    usable, exact = by_definition(channel, *way)
    options = {"masses": masses, "metric": metric, "degrade": degrade, **mode}
    result = construct(n, length=length, rate_matching=method, k=1, channel=channel, **options)
    assert (np.exp(result.log_lower[usable]) <= exact[metric] * (1 + 1e-12)).all()
    assert (np.exp(result.log_upper[usable]) >= exact[metric] * (1 - 1e-12)).all()


@pytest.mark.parametrize("metric", METRICS)
def test_with_enough_masses_the_bounds_meet(metric):
    for n, length, method in WAYS:
        usable, exact = by_definition(Bsc(0.11), n, length, method)
        options = {"k": 1, "channel": "bsc:0.11", "metric": metric, "masses": 128}
        result = construct(n, length=length, rate_matching=method, **options)
        for side in (result.log_lower, result.log_upper):
            assert np.exp(side[usable]) == pytest.approx(exact[metric], rel=1e-9)


@pytest.mark.parametrize(
    ("length", "method"),
    [(9001, "shorten"), (12288, "shorten"), (9001, "puncture"), (8600, "repeat")],
)
def test_long_codes_enclose_the_erasure_recursion(length, method):
    """As a table, the erasure channel goes through the quantisers, the windows and the threads."""
    options = {"length": length, "rate_matching": method, "rate": 0.4}
    exact = construct(channel=Bec(0.5), **options)
    size = exact.code.size
    copies = np.bincount((np.arange(length) + (size - length) * (method == "puncture")) % size)
    z = np.pad(0.5**copies, (0, size - len(copies)))[None]
    while z.shape[1] > 1:
        a, b = np.split(z, 2, axis=1)
        z = np.stack([a + b - a * b, a * b], axis=1).reshape(-1, a.shape[1])
    assert np.exp(exact.log_upper) == pytest.approx(z[:, 0], rel=1e-9, abs=1e-300)
    table = construct(channel=Bms(((0.5, 0), (0.5, 0.5))), **options)
    assert (table.log_lower <= exact.log_upper).all() and (exact.log_upper <= table.log_upper).all()
    assert table.upper == pytest.approx(exact.upper, rel=1e-6)


@pytest.mark.parametrize(
    ("length", "method"), [(173, "shorten"), (173, "puncture"), (141, "repeat")]
)
def test_coarse_bounds_enclose_fine_ones(length, method):
    options = {"length": length, "rate_matching": method, "k": 60, "channel": "awgn:ebn0=3"}
    coarse, fine = construct(masses=8, **options), construct(masses=64, plain=True, **options)
    assert (coarse.log_lower <= fine.log_upper).all() and (fine.log_lower <= coarse.log_upper).all()


def by_each_method(**options):
    results = []
    for method in ("repeat", "shorten", "puncture"):
        try:
            results.append(construct(rate_matching=method, **options))
        except (InputError, DesignError):
            continue
    return results


@settings(max_examples=25)
@given(st.sampled_from([65, 70, 83, 96, 100, 127]), st.sampled_from([0.2, 0.5, 0.75]), st.data())
def test_auto_is_the_best_of_the_three_whichever_two_are_given(length, rate, data):
    channel = data.draw(st.sampled_from(["bsc:0.01", "bec:0.2", "awgn:esn0=2"]))
    common = {"length": length, "crc": data.draw(st.sampled_from([None, "crc6"])), "masses": 8}
    merits = [
        ({"rate": rate, "channel": channel}, lambda result: -result.upper),
        ({"channel": channel}, lambda result: (result.code.k, -result.upper)),
        (
            {"rate": rate, "channel": data.draw(st.sampled_from(["bsc", "bec"]))},
            lambda result: result.channel.parameter,
        ),
    ]
    for options, merit in merits:
        best = max(map(merit, by_each_method(**common, **options)))
        assert merit(construct(**common, **options)) == best


def test_the_third_is_the_most_that_the_other_two_allow():
    chain = {"length": 300, "crc": "crc11"}
    found = construct(**chain, channel="bsc:0.02")
    k = found.code.k
    assert (len(found.code.info), found.max_rate_degraded) == (k + 11, k / 300)
    assert found.upper <= 1e-3 < construct(**chain, k=k + 1, channel="bsc:0.02").upper
    with pytest.raises(DesignError, match=rf"--k {k}\)"):
        construct(**chain, k=k + 1, channel="bsc:0.02", budget=1e-3)
    noise = construct(**chain, k=k).channel.parameter
    assert construct(**chain, k=k, channel=f"bsc:{noise + 1e-5:.4}").upper > 1e-3


def test_rate_and_ebn0_count_message_bits_and_sent_bits():
    result = construct(length=120, rate=0.5, crc="crc16", channel="awgn:ebn0=0")
    assert (result.code.k, result.code.length, result.channel.parameter) == (60, 120, 1)


def test_k_may_be_any_kind_of_whole_number():
    options = {"length": 400, "crc": "crc16", "channel": "bec:0.01", "rate_matching": None}
    assert construct(k=np.uint8(250), **options).code.k == 250
    with pytest.raises(InputError, match="from 1 to 400, not True"):
        construct(k=True, **options)


def test_a_power_of_two_is_the_bare_code():
    assert construct(length=64, k=20, rate_matching="shorten").code == construct(6, k=20).code


@pytest.mark.parametrize("length", [66, 257, 516])
@pytest.mark.parametrize("channel", ["bec:0.3", "bsc:0.03", "awgn:esn0=0", "bsc", "awgn"])
def test_the_smaller_mother_code_wins_a_tie(length, channel):
    """With nothing in its first half, a punctured code is a repeated one of half the size."""
    options = {"length": length, "rate": 0.3, "channel": channel}
    punctured = construct(**options, rate_matching="puncture").code
    assert punctured.info[0] >= punctured.size // 2
    assert construct(**options).code.rate_matching == "repeat"


@given(st.integers(3, 200), st.floats(0.05, 1), st.sampled_from(["bsc:0", "bsc:0.05", "bsc:0.5"]))
def test_every_constructed_set_permits_systematic_encoding(length, rate, channel):
    for result in by_each_method(length=length, k=max(int(rate * length), 1), channel=channel):
        code = PolarCode(result.code.n, result.code.info, systematic=True, **result.code.options)
        frames = code.encode(np.eye(code.k))
        assert (frames[:, code.info - code.matching.first] == np.eye(code.k)).all()


def test_an_order_skips_the_indices_that_are_barred():
    order = by_weight(6)
    code = construct(6, length=50, rate_matching="shorten", k=9, crc="crc6", order=order).code
    assert set(code.info) == set(order[order < 50][:15])
    with pytest.raises(InputError, match="index 63 cannot hold information"):
        construct(6, length=50, rate_matching="shorten", k=9, order=order[:9])
