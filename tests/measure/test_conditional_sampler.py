"""The conditional method against exhaustive enumeration, and against plain frames."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import binom, chi2

from polargen import FixedPointDecoder, ListDecoder, PolarCode, construct
from polargen.channels import Awgn, Bec, Bms, Bsc
from polargen.measure.conditional import frames, tables
from polargen.measure.counting import Counts, StoppingRule
from polargen.measure.engines import FixedJob, frames_of_batches
from tests.decoding.enumeration import by_enumeration
from tests.helpers import random_code

UNLIKELY = 1e-5
MIXTURE = Bms(((0.6, 0.01), (0.3, 0.2), (0.1, 0.5)))


@pytest.fixture(autouse=True)
def fresh_tables():
    tables.tables_for.cache_clear()
    yield
    tables.tables_for.cache_clear()


def sc(code, llr_bits=2, internal_bits=3, llr_scale=0.4, **options):
    return FixedPointDecoder.for_code(
        code, llr_bits=llr_bits, internal_bits=internal_bits, llr_scale=llr_scale, **options
    )


def interval(model, channel, count=20_000, method="conditional", seed=1, tail=UNLIKELY):
    job = FixedJob("model", model, channel, seed, method=method)
    counts = Counts(count, len(job.run(0, count, count)))
    return StoppingRule(count + 1, count).interval(counts, tail, job.weight)


def fit(model, channel, batches=400):
    """The chance of so poor a fit of the counted noise patterns to their exact frequencies."""
    code, chances = model.code, model.input_distribution(channel)
    zero = len(chances) // 2
    patterns = np.array(list(itertools.product(np.flatnonzero(chances), repeat=code.length))) - zero
    # The method draws frames on which SC goes wrong, and a faint one may be marked though right.
    lost, by_crc_alone = [], replace(model, checks_evidence=False)
    for message in itertools.product((0, 1), repeat=code.k):
        llrs = np.where(code.encode(message), -patterns, patterns)
        decoded, passed = by_crc_alone.decode_checked(llrs)
        lost.append((decoded != message).any(axis=1) | ~passed)
    job = FixedJob("model", model, channel, 1, method="conditional")
    due = chances[patterns + zero].prod(axis=1) * np.mean(lost, axis=0) / job.weight

    drawn = frames_of_batches(job, range(batches))
    noise = np.where(drawn.sent, -drawn.llrs, drawn.llrs)[drawn.counted]
    numbers = {pattern.tobytes(): i for i, pattern in enumerate(patterns.astype(np.int8))}
    seen = np.bincount([numbers[row.tobytes()] for row in noise], minlength=len(patterns))
    if seen[due == 0].any():
        return 0.0
    total = len(drawn.counted)
    due, seen = np.append(due * total, total * (1 - due.sum())), np.append(seen, total - seen.sum())
    common = due >= 10
    due, seen = (np.append(each[common], each[~common].sum()) for each in (due, seen))
    return chi2.sf(((seen - due) ** 2 / np.maximum(due, 1)).sum(), len(due) - 1)


def cut(method, length, info):
    return PolarCode(3, info, length=length, rate_matching=method)


CASES = {
    "rate-1 leaves": (sc(PolarCode(3, [3, 5, 6, 7]), lanes=1), Bsc(0.1)),
    "repetition and parity": (sc(PolarCode(3, [3, 5, 6, 7]), lanes=4), Bsc(0.1)),
    "erasures": (sc(PolarCode(3, [3, 5, 6, 7]), lanes=4), Bec(0.3)),
    "many clashes": (sc(PolarCode(3, [1, 2, 3, 5, 6, 7]), lanes=4), Bsc(0.3)),
    "far down": (sc(PolarCode(3, [3, 5, 6, 7]), lanes=4), Bsc(1e-12)),
    "a mixture, saturated": (sc(PolarCode(3, [1, 2, 3, 7]), 2, 2, 1.0, lanes=4), MIXTURE),
    "soft parity": (sc(cut("puncture", 5, [5, 6, 7]), 3, 4, 0.7, lanes=4), Awgn(0.9)),
    "shortened": (sc(cut("shorten", 6, [1, 2, 3, 4, 5]), lanes=4), Awgn(0.8)),
    "punctured": (sc(cut("puncture", 7, [3, 5, 6, 7]), lanes=4), Awgn(0.8)),
    "three copies": (sc(PolarCode(2, [1, 2, 3], length=9), 2, 2, lanes=2), Bsc(0.15)),
    "soft copies": (sc(PolarCode(1, [0, 1], length=5), 3, 3, 0.7), Awgn(1.1)),
    "hard and reversed": (sc(PolarCode(3, [3, 5, 6, 7], bit_reversed=True), 1), Bsc(0.05)),
    "a CRC that biases": (sc(PolarCode(3, range(2, 8), crc=0x13), lanes=4), Bec(0.2)),
    "a systematic CRC": (sc(PolarCode(3, [3, 5, 6, 7], crc=0x7, systematic=True)), MIXTURE),
}


@pytest.mark.filterwarnings("ignore:.*look like bits")
@pytest.mark.parametrize("has_aliases", [True, False])
@pytest.mark.parametrize("case", CASES)
def test_each_noise_pattern_comes_as_often_as_it_should(case, has_aliases, monkeypatch):
    if not has_aliases:
        monkeypatch.setattr(tables, "MOST_CELLS", 0)
    assert fit(*CASES[case]) > UNLIKELY


def test_those_cases_have_every_kind_of_leaf():
    kinds = {kind for model, _ in CASES.values() for kind, _ in model.schedule.leaf_list()}
    assert kinds == {"rate0", "rate1", "repetition", "parity"}


@pytest.mark.parametrize("seed", range(30))
def test_random_chains_meet_their_enumerated_block_error(seed):
    random = np.random.default_rng(seed)
    codes = (random_code(int(random.choice([2, 3, 3, 4])), random) for _ in range(1000))
    code = next(code for code in codes if code.length + code.k <= 16)
    channels = [Bsc(0.1), Bsc(1e-5), Bec(0.2), Awgn(0.7), MIXTURE]
    channel = channels[seed % (5 if code.length < 9 else 2)]
    models = [sc(code, lanes=1 << int(random.integers(code.n + 1)))]
    if code.crc:
        widths = {"llr_bits": 2, "internal_bits": 4, "llr_scale": 0.4, "path_metric_bits": 5}
        models.append(ListDecoder.for_code(code, list_size=4, **widths))
    for model in models:
        low, high = interval(model, channel)
        assert low <= by_enumeration(model, channel) * (1 + 1e-9) <= high * (1 + 2e-9)


def test_a_list_meets_its_enumerated_block_error():
    code = PolarCode(4, [7, 9, 10, 11, 12, 13, 14, 15], crc=0x25)
    model = ListDecoder.for_code(code, list_size=4, llr_bits=2, internal_bits=5, path_metric_bits=6)
    low, high = interval(model, Bsc(0.01), 200_000)
    assert low < by_enumeration(model, Bsc(0.01)) < high < by_enumeration(model.sc, Bsc(0.01)) / 5
    assert high < 1.5 * low


@pytest.mark.long
@pytest.mark.parametrize(
    ("options", "widths"),
    [
        ({"n": 10, "k": 410, "channel": "bsc:0.085"}, {"lanes": 64}),
        ({"length": 170, "k": 80, "channel": "awgn:sigma=0.7"}, {"llr_bits": 8, "llr_scale": 9}),
        ({"length": 300, "k": 120, "channel": "bec:0.42", "rate_matching": "repeat"}, {}),
        ({"length": 101, "k": 40, "channel": "bsc:0.06", "crc": "crc6"}, {"list_size": 8}),
    ],
)
def test_plain_frames_agree_where_they_reach(options, widths):
    design = construct(**options)
    widths = {"llr_bits": 2, "internal_bits": 12 if "llr_bits" in widths else 5, **widths}
    if "list_size" in widths:
        model = ListDecoder.for_code(design.code, path_metric_bits=6, **widths)
    else:
        model = FixedPointDecoder.for_code(design.code, **widths)
    drawn = interval(model, design.channel, 100_000 if "list_size" in widths else 6000, tail=1e-3)
    plain = interval(model, design.channel, 400_000, "plain", tail=1e-3)
    assert max(drawn[0], plain[0]) < min(drawn[1], plain[1])
    assert max(drawn[1], plain[1]) < 1.2 * min(drawn[0], plain[0])


@pytest.mark.parametrize(
    ("crossover", "prototype"),
    [(0.09, 9.09e-2), (0.07, 3.21e-3), (0.035, 8.18e-8), (0.02, 2.03e-11), (0.01, 1.08e-15)],
)
def test_the_headline_code_has_the_prototypes_rates(crossover, prototype):
    """Those came from another estimator, each to 3%."""
    model = sc(construct(10, k=410, channel="bsc:0.05702").code, 2, 4, lanes=1)
    low, high = interval(model, Bsc(crossover), 4000, tail=0.025)
    assert 0.94 * prototype < low < high < 1.06 * prototype


def test_intervals_cover_and_are_not_too_wide():
    model, channel, runs = sc(PolarCode(3, range(1, 8)), lanes=1), Bsc(0.1), 400
    truth, rule, misses = by_enumeration(model, channel), StoppingRule(150, 10_000), np.zeros(2)
    for seed in range(runs):
        job = FixedJob("model", model, channel, seed, method="conditional")
        last = job.run(0, rule.max_frames, rule.errors)[-1, 0]
        low, high = rule.interval(Counts(last + 1, rule.errors), weight=job.weight)
        misses += low > truth, high < truth
    assert misses.max() <= binom.isf(1e-3, runs, 0.025)
    assert misses.sum() >= 5


def test_wrong_weights_are_caught(monkeypatch):
    model, channel = CASES["rate-1 leaves"]
    truth, right = by_enumeration(model, channel), tables.tables_for(model, channel)
    assert len(right.weights) > 1
    shifted = right.weights.copy()
    shifted[[0, -1]] += np.array([-0.15, 0.15]) * shifted[0]
    for weights in (right.weights * 1.1, shifted):
        wrong = replace(right, weights=weights)
        for module in ("polargen.measure.engines", frames.__name__):
            monkeypatch.setattr(f"{module}.tables_for", lambda *_, wrong=wrong: wrong)
        low, high = interval(model, channel, 100_000)
        assert not low <= truth <= high
        assert fit(model, channel) < UNLIKELY


def test_counting_every_failing_frame_is_caught(monkeypatch):
    model, channel = CASES["rate-1 leaves"]
    monkeypatch.setattr(frames, "_wrong_first_at_pick", lambda *_: 2**64 - 1)
    assert interval(model, channel)[0] > by_enumeration(model, channel)
