"""A fixed code's decoders mark a frame that has too few non-zero LLRs."""

from dataclasses import replace

import numpy as np
import pytest

from polargen import FixedPointDecoder, ListDecoder, PolarCode, construct
from polargen.channels import Bec
from polargen.measure.engines import FixedJob, frames_of_batches, run_shard
from tests.decoding.enumeration import by_enumeration
from tests.helpers import random_code

pytestmark = pytest.mark.filterwarnings("ignore:.*look like bits")
CODES = {
    "short message": {"n": 6, "k": 8, "crc": "crc16"},
    "low rate": {"n": 7, "k": 12, "crc": "crc6"},
    "high rate": {"n": 6, "k": 48, "crc": "crc11"},
    "shortened": {"length": 50, "k": 12, "crc": "crc11", "rate_matching": "shorten"},
    "punctured": {"length": 50, "k": 12, "crc": "crc11", "rate_matching": "puncture"},
    "repeated": {"length": 90, "k": 12, "crc": "crc11", "rate_matching": "repeat", "n": 5},
}


def model_of(name, paths):
    code = construct(channel="awgn:ebn0=5", **CODES[name]).code
    formats = {"llr_bits": 5, "internal_bits": 6}
    if paths == 1:
        return FixedPointDecoder.for_code(code, **formats)
    return ListDecoder.for_code(code, list_size=paths, path_metric_bits=7, **formats)


@pytest.mark.parametrize("paths", [1, 4])
@pytest.mark.parametrize("name", CODES)
def test_at_no_scale_do_more_wrong_frames_pass_than_random_words_would(name, paths):
    model, random, frames = model_of(name, paths), np.random.default_rng(0), 1000
    code = model.code
    expected = frames * paths / 2**code.crc.bits
    for scale in (0, 0.15, 0.2, 0.25, 0.3, 0.4, 0.6, 1, 4, 100):
        messages = random.integers(0, 2, (frames, code.k))
        received = random.normal(0.7 - 1.4 * code.encode(messages), 1)
        decoded, passed = model.decode_checked(np.rint(received * scale).astype(int))
        wrong_passes = (passed & (decoded != messages).any(axis=1)).sum()
        assert wrong_passes <= expected + 4 * expected**0.5 + 1, scale


@pytest.mark.parametrize("paths", [1, 4])
@pytest.mark.parametrize("name", CODES)
def test_the_all_zero_message_passes_when_it_was_sent(name, paths):
    model = model_of(name, paths)
    assert model.decode_checked(np.ones(model.code.length, int))[1]
    sigma = (2 * model.code.payload_bits / model.code.length * 10**0.5) ** -0.5
    llrs = np.random.default_rng(0).normal(2 / sigma**2, 2 / sigma, (500, model.code.length))
    decoded, passed = model.decode_checked(inputs := model.quantise(llrs))
    assert (passed & ~decoded.any(axis=1)).mean() > 0.8
    assert (passed == replace(model, checks_evidence=False).decode_checked(inputs)[1]).all()


@pytest.mark.parametrize(
    ("k", "crc", "llr_bits", "needed"),
    [(8, "crc11", 2, 19), (21, "crc11", 2, 26), (8, None, 2, 0), (8, "crc11", 1, 0)],
)
def test_how_many_non_zero_llrs_a_frame_needs(k, crc, llr_bits, needed):
    code = construct(5, k=k, crc=crc).code
    model = FixedPointDecoder.for_code(code, llr_bits=llr_bits, internal_bits=4)
    passed = model.decode_checked(np.tri(33, 32, -1, int))[1]
    assert model.min_nonzero_llrs == needed
    assert passed.tolist() == [count >= needed for count in range(33)]


def test_the_upper_bound_covers_right_frames_that_are_marked():
    random, tried, uncovered = np.random.default_rng(1), 0, 0
    while tried < 60:
        code = random_code(random.choice([1, 2, 3]), random)
        if not code.crc or code.length + code.k > 13:
            continue
        tried, channel = tried + 1, Bec(random.choice([0.1, 0.5, 0.9, 1]))
        model = FixedPointDecoder.for_code(code, llr_bits=2, internal_bits=4)
        lost = by_enumeration(model, channel, count_marked=True)
        assert lost <= model.bound(channel).upper, code
        uncovered += lost > replace(model, checks_evidence=False).bound(channel).upper
    assert uncovered, "no case needed the bound's further term"


def test_on_a_dead_channel_the_bound_is_one_and_no_more():
    model = FixedPointDecoder.for_code(
        PolarCode(3, [5, 6, 7], crc=0x3), llr_bits=2, internal_bits=4
    )
    assert 1 <= model.bound("bec:1").upper < 1.001


@pytest.mark.parametrize("paths", [1, 4])
@pytest.mark.parametrize("name", ["low rate", "shortened", "repeated"])
def test_the_compiled_model_marks_the_same_frames(name, paths):
    model = model_of(name, paths)
    channel = Bec(1 - model.min_nonzero_llrs / model.code.length)
    job = FixedJob("model", model, channel, seed=1, counts_marked=True)
    frames = frames_of_batches(job, range(20))
    decoded, passed = model.decode_checked(frames.llrs)
    wrong = (decoded != frames.messages).sum(axis=1)
    assert (frames.passed == passed).all()
    lost = [[i, wrong[i], passed[i]] for i in np.flatnonzero(wrong | ~passed)]
    assert run_shard(job, 0, len(passed), len(passed)).tolist() == lost


@pytest.mark.parametrize("paths", [1, 4])
@pytest.mark.parametrize("engine", ["model", "float"])
def test_no_engine_counts_a_dead_channels_frames_as_undetected(engine, paths):
    errors = run_shard(
        FixedJob(engine, model_of("low rate", paths), Bec(0.99), seed=1), 0, 640, 640
    )
    assert len(errors) > 600 and not errors[:, 2].any()
