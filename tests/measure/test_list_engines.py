import re
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from polargen import ListDecoder, PolarCode, build, construct, decode_float
from polargen.channels import Awgn
from polargen.codes.polar import message_of
from polargen.decoding.compiled.batches import BATCH, frames_of
from polargen.decoding.compiled.chain import Chain, draw_frames
from polargen.decoding.compiled.ideal import IdealNoise
from polargen.measure.engines import FixedJob, run_shard
from tests.helpers import by_weight, data_file
from tests.lists import list_decoders
from tests.measure.test_engines import CHANNELS, check_counts, one_batch

METRIC = "error-probability"
WIDTHS = {"llr_bits": 6, "internal_bits": 6, "path_metric_bits": 7, "llr_scale": 1.9}


@settings(max_examples=120)
@given(list_decoders(8), st.sampled_from(CHANNELS))
def test_the_vector_list_counts_what_the_plain_one_does(model, channel):
    check_counts(model, channel)


@pytest.mark.parametrize(
    ("internal", "metric"),
    [(6, 7), (7, 7), (6, 8), (14, 15), pytest.param(16, 24, marks=pytest.mark.slow)],
)
def test_the_widest_values_of_each_integer_type(internal, metric):
    code = PolarCode(9, by_weight(9)[:40], crc=0xB)
    widths = {"llr_bits": min(internal, 8), "internal_bits": internal, "path_metric_bits": metric}
    check_counts(ListDecoder.for_code(code, list_size=4, llr_scale=500, **widths), Awgn(2.2))


def test_paired_runs_get_the_same_noise():
    coarse = ListDecoder.for_code(PolarCode(8, by_weight(8)[:99]), list_size=2, **WIDTHS)
    fine = replace(coarse, llr_scale=2.3)
    for is_paired in (True, False):
        jobs = (
            FixedJob("model", each, Awgn(0.9), 1, is_paired=is_paired) for each in (coarse, fine)
        )
        a, b = (one_batch(job, 0)[1].astype(int) for job in jobs)
        assert (a * b >= 0).all() == is_paired


@pytest.mark.parametrize(("length", "method"), [(128, "auto"), (101, "shorten"), (150, "repeat")])
def test_the_float_engine_is_the_float_list(length, method):
    code = construct(length=length, rate=0.5, rate_matching=method, crc="crc6").code
    model = ListDecoder.for_code(code, list_size=8, keep_sc_path=False, **WIDTHS)
    job = FixedJob("float", model, Awgn(0.95), 1)
    chain, ratios = Chain.of(code, job.key), np.zeros(length * BATCH)
    draw_frames(chain, 0)
    IdealNoise(job.channel, len(ratios)).fill(chain.state, chain.frame, ratios)
    decoded = decode_float(code, np.log(ratios).reshape(-1, BATCH).T, list_size=8)
    wrong = (decoded != message_of(code, frames_of(chain.codeword))).sum(axis=1)
    assert 0 < np.count_nonzero(wrong) < BATCH
    expected = [[frame, wrong[frame]] for frame in np.flatnonzero(wrong)]
    assert run_shard(job, 0, BATCH, 99)[:, :2].tolist() == expected


def aff3ct_range(size, ebn0):
    """Its block error rates a tenth of a decibel to either side."""
    trace = data_file(f"list/Polar_N2048_K1024_ASCL_L00{size}_CRC32_SPC4_p32.txt").read_text()
    rows = (re.split(r"\|+", line) for line in trace.splitlines() if re.match(r"\s+-?\d", line))
    rates = {float(row[1]): float(row[6]) for row in rows}
    return rates[round(ebn0 + 0.1, 1)], rates[round(ebn0 - 0.1, 1)]


@pytest.mark.parametrize(("size", "ebn0"), [(2, 1.9), (4, 1.7), (8, 1.5)])
def test_the_model_is_within_a_tenth_of_a_decibel_of_aff3ct(size, ebn0):
    low, high = aff3ct_range(size, ebn0)
    design = construct(11, k=1024, crc="crc32", channel=f"awgn:ebn0={ebn0}", metric=METRIC)
    code = PolarCode(11, design.code.info, systematic=True, crc="crc32")
    widths = WIDTHS | {"internal_bits": 8, "path_metric_bits": 10, "llr_scale": 3}
    model = ListDecoder.for_code(code, list_size=size, keep_sc_path=False, **widths)
    rate = len(run_shard(FixedJob("model", model, design.channel, 1), 0, 8192, 8192)) / 8192
    assert low < rate < high


@pytest.mark.slow
@pytest.mark.parametrize(("size", "ebn0"), [(2, 2.1), (4, 1.8), (8, 1.7)])
def test_so_are_the_widths_and_forks_that_build_chooses(tmp_path, size, ebn0):
    low, high = aff3ct_range(size, ebn0)
    code = {"n": 11, "k": 1024, "crc": "crc32", "systematic": True, "metric": METRIC}
    with pytest.warns(UserWarning, match="measured"):
        manifest = build(
            tmp_path, **code, channel=f"awgn:ebn0={ebn0}", list=size, keep_sc_path=False
        )
    assert low < manifest["decoder"]["measured"]["fer"] < high
