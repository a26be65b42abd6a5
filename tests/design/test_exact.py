"""--metric decoder for SC."""

import itertools

import numpy as np
import pytest

from polargen import DesignError, InputError, PolarCode, build, construct, load_decoder
from polargen.channels import Awgn, Bsc
from polargen.codes.grouping import grouping
from polargen.codes.matching import RateMatching
from polargen.construction.request import Request
from polargen.construction.search import next_noisier
from polargen.decoding.bound import RootInputs
from polargen.decoding.densities import LlrRun
from polargen.design.budget.exact import exact_design
from polargen.design.budget.ranking import _bit_errors, ranked_indices
from polargen.design.hardware import HardwareOptions
from tests.decoding.enumeration import by_enumeration
from tests.helpers import by_weight, cli, quiet

OPEN = dict.fromkeys(("length", "rate_matching", "crc", "rate", "k", "budget", "order"))


def design(n, options=None, **request):
    checked = Request.checked(n, **OPEN | request)
    return exact_design(checked, HardwareOptions(**options or {}), quiet)


@pytest.mark.parametrize(
    ("channel", "budget", "widths", "k"),
    [
        ("bsc:0.05702", 1e-3, (2, 4), 445),
        ("bsc:0.03", 1e-9, (2, 5), 400),
        ("awgn:sigma=0.7068", 1e-3, (4, 5), 505),
    ],
)
def test_the_reference_sizes_are_reached(channel, budget, widths, k):
    choice = design(10, channel=channel, budget=budget)
    model = choice.model
    assert (model.code.k, model.schedule.llr_bits, model.schedule.internal_bits) == (k, *widths)
    assert model.bound(channel).upper <= budget < choice.ranker.choose(choice.channel, k + 1).upper


@pytest.mark.parametrize(
    "matching",
    [
        RateMatching(3, 8),
        RateMatching(3, 5, "puncture"),
        RateMatching(3, 7, "shorten"),
        RateMatching(2, 7, "repeat"),
    ],
    ids=str,
)
def test_each_indexs_error_is_that_of_every_noise_pattern(matching):
    inputs, limit = Awgn(0.9).llr_distribution(0.5, 1), 3
    patterns = np.array(list(itertools.product((-1, 0, 1), repeat=matching.length)))

    def down(llrs):
        if llrs.shape[1] == 1:
            return [llrs[:, 0]]
        a, b = np.split(llrs, 2, axis=1)
        least = np.sign(a * b) * np.minimum(abs(a), abs(b))
        return down(least) + down(np.clip(a + b, -limit, limit))

    llrs, chances = np.array(down(matching.recover(patterns, limit))), inputs[patterns + 1].prod(1)
    root = RootInputs([inputs], grouping(matching))
    runs = [LlrRun(bits, pmf[None]) for bits, pmf in root.runs(limit)]
    assert _bit_errors(root, runs, limit) == pytest.approx(((llrs < 0) + (llrs == 0) / 2) @ chances)


def ranked_on(channel, limit, matching):
    root = RootInputs([channel.llr_distribution(1, 1)], grouping(matching))
    return ranked_indices(root, limit, matching)


def test_every_prefix_of_an_order_can_be_systematic_and_no_noise_ranks_by_weight():
    for matching in (RateMatching(7, 128), RateMatching(7, 90, "shorten")):
        order = ranked_on(Bsc(0.08), 1, matching)
        chain = {"length": matching.length, "rate_matching": matching.method}
        assert all(PolarCode(7, order[:k], systematic=True, **chain).k == k for k in range(1, 91))
    order = ranked_on(Bsc(0), 7, RateMatching(12, 4096))
    assert order[:200].tolist() == by_weight(12)[:200].tolist()


def test_the_hardware_meets_the_budget_by_enumeration():
    choice = design(None, length=11, channel="bsc:0.004", budget=2e-3)
    assert by_enumeration(choice.model, choice.channel) <= 2e-3
    assert choice.k > construct(length=11, channel="bsc:0.004", budget=2e-3).code.k


@pytest.mark.parametrize("family", ["bsc", "bec", "awgn"])
def test_a_rate_gives_the_noisiest_channel(family):
    choice = design(7, k=50, channel=family, budget=1e-6)
    assert choice.upper <= 1e-6 < choice.ranker.choose(next_noisier(choice.channel), 50).upper
    assert (
        choice.channel.parameter > construct(7, k=50, channel=family, budget=1e-6).channel.parameter
    )


def test_given_widths_and_a_given_order_are_kept():
    options = {"llr_bits": 3, "internal_bits": 3, "llr_scale": 0.5}
    choice = design(7, options, channel="awgn:sigma=0.6", order=by_weight(7))
    model = choice.model
    assert (model.schedule.llr_bits, model.schedule.internal_bits, model.llr_scale) == (3, 3, 0.5)
    assert set(model.code.info) == set(by_weight(7)[: model.code.k])
    assert 0 < model.bound(choice.channel).upper <= 1e-3


def test_all_three_are_met_or_explained(tmp_path):
    options = {"n": 6, "channel": "bsc:0.01", "budget": 1e-4, "metric": "decoder", "lanes": 2}
    with pytest.raises(DesignError, match=r"decoder's bound .* \(--k (\d+)\).* bsc:") as refusal:
        build(tmp_path / "b", k=40, **options)
    assert not (tmp_path / "b").exists()
    most = int(str(refusal.value).split("--k ")[1].split(")")[0])
    manifest = build(tmp_path / "b", k=most, **options)
    assert (manifest["format"], manifest["bound"]["metric"]) == (2, "decoder")
    assert manifest["bound"]["upper"] == manifest["decoder"]["bound"]["upper"] <= 1e-4
    assert load_decoder(tmp_path / "b").bound("bsc:0.01").upper == manifest["bound"]["upper"]
    with pytest.raises(DesignError, match="over the budget"):
        build(tmp_path / "b", k=most + 1, **options)
    with pytest.raises(DesignError, match="not even one bit"):
        build(tmp_path / "b", **options | {"budget": 1e-200})
    with pytest.warns(UserWarning, match="over the default budget"):
        build(tmp_path / "b", k=50, **options | {"budget": None})


def test_what_the_metric_does_not_concern_is_refused(tmp_path):
    options = ["--n", 6, "--k", 20, "--metric", "decoder"]
    assert "give it to `build`" in cli("construct", *options, status=2).stderr
    with pytest.raises(InputError, match="--masses is for"):
        build(tmp_path, n=6, k=20, metric="decoder", masses=8)
    with pytest.raises(InputError, match="--metric"):
        build(tmp_path, nr="bch", metric="decoder")
