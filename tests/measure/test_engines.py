import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import chisquare, norm

from polargen import FixedPointDecoder, PolarCode, construct, decode_float
from polargen.channels import Awgn, Bec, Bms, Bsc
from polargen.codes.polar import message_of, reorder
from polargen.decoding.bound import input_distribution
from polargen.decoding.compiled import batches
from polargen.decoding.compiled.batches import BATCH
from polargen.decoding.compiled.chain import Chain, draw_frames
from polargen.decoding.compiled.ideal import IdealNoise
from polargen.measure import engines
from polargen.measure.engines import FixedJob, run_shard
from tests.helpers import decoders

CHANNELS = [Bsc(0.1), Bec(0.3), Awgn(0.9), Bms(((0.5, 0.01), (0.3, 0.2), (0.2, 0.5)))]


def one_batch(job, batch):
    chain, front_end, decoder = engines._parts(job)
    decoder.decode(chain, front_end, batch)
    return batches.frames_of(chain.codeword), front_end.received.reshape(-1, BATCH).T


@settings(max_examples=150)
@given(decoders(8, chains=True), st.sampled_from(CHANNELS))
def test_the_vector_model_counts_what_the_plain_one_does(decoder, channel):
    check_counts(decoder[0], channel)


def check_counts(model, channel):
    job, code = FixedJob("model", model, channel, seed=3), model.code
    sent, llrs = one_batch(job, 2)
    messages = message_of(code, sent)
    assert (code.encode(messages) == code.matching.send(reorder(code, sent))).all()
    decoded, passed = model.decode_checked(reorder(code, llrs))
    wrong = (decoded != messages).sum(axis=1)
    expected = [[2 * BATCH + i, wrong[i], passed[i]] for i in np.flatnonzero(wrong[:50])]
    assert run_shard(job, 2 * BATCH, 50, most_errors=99).tolist() == expected


@pytest.mark.parametrize("channel", [*CHANNELS, Bsc(1e-4)], ids=str)
def test_the_noise_has_the_channels_distribution(channel):
    code = PolarCode(12, np.arange(4096))
    model = FixedPointDecoder.for_code(code, llr_bits=5, internal_bits=6, llr_scale=2)
    sent, llrs = map(
        np.array,
        zip(*(one_batch(FixedJob("model", model, channel, 1), b) for b in range(4)), strict=True),
    )
    seen = np.bincount(np.where(sent, -llrs, llrs).ravel() + 15, minlength=31)
    due = input_distribution(model.schedule, channel, 2) * sent.size
    assert not seen[due == 0].any()
    assert chisquare(seen[due > 0], due[due > 0]).pvalue > 1e-3
    assert sent.mean() == pytest.approx(0.5, abs=0.002)


def test_the_float_engines_gaussian_noise():
    sent, ratios = np.zeros(1 << 15, np.uint64), np.zeros(BATCH << 15)
    IdealNoise(Awgn(0.9), len(ratios)).fill(
        np.arange(1, 5, dtype=np.uint64) * 2**60 + 12345, sent, ratios
    )
    edges = np.array([-np.inf, *np.linspace(-4, 4, 33), np.inf])
    seen, _ = np.histogram((np.log(ratios) * 0.81 / 2 - 1) / 0.9, edges)
    assert chisquare(seen, np.diff(norm.cdf(edges)) * len(ratios)).pvalue > 1e-3


@pytest.mark.parametrize(
    ("length", "method"), [(256, "auto"), (201, "shorten"), (201, "puncture"), (300, "repeat")]
)
def test_the_float_engine_is_exact_sc(length, method):
    code = construct(length=length, rate=0.5, rate_matching=method, crc=0x7).code
    job = FixedJob(
        "float", FixedPointDecoder.for_code(code, llr_bits=2, internal_bits=2), Awgn(0.9), 1
    )
    chain, ratios = Chain.of(code, job.key), np.zeros(length * BATCH)
    draw_frames(chain, 0)
    IdealNoise(Awgn(0.9), len(ratios)).fill(chain.state, chain.frame, ratios)
    decoded = decode_float(code, np.log(ratios).reshape(-1, BATCH).T)
    wrong = (decoded != message_of(code, batches.frames_of(chain.codeword))).sum(axis=1)
    assert 0 < np.count_nonzero(wrong) < BATCH
    expected = [[frame, wrong[frame]] for frame in np.flatnonzero(wrong)]
    assert run_shard(job, 0, BATCH, 99)[:, :2].tolist() == expected


@pytest.mark.parametrize("channel", CHANNELS, ids=str)
def test_the_float_engine_meets_a_known_error_rate(channel):
    """With one information bit, the block error is that bit channel's."""
    known = construct(3, k=1, order=[5], channel=channel, metric="error-probability", masses=128)
    model = FixedPointDecoder.for_code(known.code, llr_bits=2, internal_bits=2)
    errors = len(run_shard(FixedJob("float", model, channel, 1), 0, 100_000, 10**6))
    assert errors == pytest.approx(1e5 * known.upper, abs=4 * np.sqrt(1e5 * known.upper))
