"""--metric decoder for a list."""

import numpy as np
import pytest

from polargen import DesignError, InputError, build, construct, load_decoder
from polargen.channels import Bsc
from polargen.construction.request import Request
from polargen.design.budget import measured, trials
from polargen.design.budget.status import BudgetStatus, search_for_budget
from polargen.design.hardware import HardwareOptions
from polargen.measure.counting import Counts, StoppingRule
from polargen.measure.engines import FixedJob
from tests.design.test_exact import OPEN, design
from tests.helpers import quiet


@pytest.fixture(autouse=True)
def short_runs(monkeypatch):
    monkeypatch.setattr(trials, "_MOST_FRAMES", 1 << 17)


def searched(options, **request):
    return search_for_budget(
        Request.checked(7, **OPEN | request), HardwareOptions(**options), quiet
    )


@pytest.mark.long
def test_plain_frames_bear_the_result_out_and_it_beats_sc(tmp_path):
    said = []
    options = {"n": 7, "channel": "bsc:0.02", "budget": 1e-4, "metric": "decoder", "list": 4}
    manifest = build(tmp_path, crc="crc6", progress=lambda label, _: said.append(label), **options)
    run, model = manifest["decoder"]["measured"], load_decoder(tmp_path)
    assert run["method"] == "conditional"
    assert run["confidence_interval"][1] <= 1e-4 < manifest["decoder"]["bound"]["upper"]
    assert manifest["k"] > design(7, channel="bsc:0.02", budget=1e-4, crc="crc6").k + 3
    assert any(label.startswith("Trying set 2") for label in said)
    assert "measured interval; not proven" in (tmp_path / "README.md").read_text()

    frames = 2_000_000
    errors = len(FixedJob("model", model, Bsc(0.02), 5, counts_marked=True).run(0, frames, frames))
    low, high = StoppingRule(frames, frames).interval(Counts(frames, errors), 1e-3)
    assert low < run["fer"] < high
    assert high > 1e-4 / 3  # Or rate is wasted.


@pytest.mark.long
def test_frames_that_are_right_but_marked_count_against_the_budget(tmp_path):
    """In so short a frame they are half the losses, and SC with no CRC carries more."""
    options = {"n": 6, "channel": "bsc:0.06", "list": 4, "crc": "crc16", "metric": "decoder"}
    with pytest.warns(UserWarning, match="this list gains nothing"):
        run = build(tmp_path, budget=1e-2, **options)["decoder"]["measured"]
    model, random = load_decoder(tmp_path), np.random.default_rng(1)
    messages = random.integers(0, 2, (40_000, model.code.k))
    bits = model.code.encode(messages) ^ (random.random((len(messages), 64)) < 0.06)
    decoded, passed = model.decode_checked(1 - 2 * bits.astype(int))
    wrong = (decoded != messages).any(axis=1)
    assert 1.2 * wrong.mean() < (wrong | ~passed).mean() == pytest.approx(run["fer"], rel=0.25)
    assert (wrong | ~passed).mean() < 1e-2


def test_the_last_run_is_independent_and_a_miss_is_stepped_back_from(monkeypatch):
    runs, real = [], trials.Trials.run

    def noted(bench, model, channel, errors, label):
        runs.append((label, real(bench, model, channel, errors, label)))
        return runs[-1][1]

    monkeypatch.setattr(trials.Trials, "run", noted)
    monkeypatch.setattr(measured.MeasuredSearch, "_step", lambda self, candidate, run: candidate)
    monkeypatch.setitem(trials.FIRST_POWER, 2, 0.3)
    answer = searched({"list": 2}, k=40, channel="awgn", crc="crc16", budget=1e-4)
    last = [run for label, run in runs if label == "Measuring the result"]
    assert len(last) > 1
    assert answer.gain.own == last[-1].rate
    assert answer.gain.own.confidence_interval[1] <= 1e-4 < last[0].rate.fer
    seeds = [run.job.seed for _, run in runs]
    assert len(set(seeds)) == len(seeds)
    assert max(seeds) < 0


def test_a_short_crc_is_named_and_a_long_one_is_not():
    def advice(crc):
        answer = searched({"list": 2, "internal_bits": 5}, channel="bsc:0.01", crc=crc, budget=1e-7)
        standing = BudgetStatus(answer.model, answer.channel, answer.gain, 1e-7)
        assert standing.is_met
        return standing.short_crc

    assert "is too short for the budget 1e-07" in advice(0xB)
    assert advice("crc16") is None


def test_a_list_without_the_sc_path_is_measured_by_plain_frames_while_they_reach():
    options = {"list": 2, "keep_sc_path": False, "internal_bits": 5}
    answer = searched(options, channel="bsc:0.02", crc="crc6", budget=5e-3)
    assert answer.gain.own.method == "plain"
    assert 1e-3 < answer.gain.own.confidence_interval[1] <= 5e-3
    with pytest.raises(InputError, match="leave out --no-keep-sc-path"):
        searched(options, channel="bsc:0.02", crc="crc6", budget=1e-9)


def test_a_rate_that_misses_the_budget_is_refused(tmp_path):
    k = construct(7, channel="bsc:0.02", budget=1).code.k
    options = {"n": 7, "k": k, "channel": "bsc:0.02", "crc": "crc6", "list": 2, "metric": "decoder"}
    with pytest.raises(DesignError, match="does not show that the budget 1e-06 is met"):
        build(tmp_path / "b", budget=1e-6, **options)
    assert not (tmp_path / "b").exists()
