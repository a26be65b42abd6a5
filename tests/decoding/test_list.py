import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from polargen import InputError, ListDecoder, PolarCode, construct, decode_float
from polargen.channels import Bsc
from polargen.codes.polar import checked_message_of
from polargen.decoding.ideal import ideal_rules
from polargen.decoding.list_model import decode_paths, winners
from tests.decoding.enumeration import by_enumeration
from tests.helpers import by_weight, codes, kronecker
from tests.lists import noisy_frames, random_list_decoder


def all_words(bits):
    return np.array(list(itertools.product([0, 1], repeat=bits)))


@given(codes(4, chains=True).filter(lambda code: code.payload_bits <= 9))
def test_a_list_as_large_as_the_code_is_maximum_likelihood(code):
    messages = all_words(code.k)
    signs = 1 - 2.0 * code.encode(messages)
    llrs = np.random.default_rng(0).normal(signs[np.arange(20) % len(signs)], 1.5)
    decoded = decode_float(code, llrs, list_size=1 << code.payload_bits)
    found = (llrs * (1 - 2.0 * code.encode(decoded))).sum(axis=1)
    assert found == pytest.approx((llrs @ signs.T).max(axis=1))


def llr_of_next_bit(llrs, earlier):
    """Min-sum, from the definition: nothing is kept from one bit to the next."""
    if len(llrs) == 1:
        return llrs[0]
    a, b = np.split(llrs, 2)
    if len(earlier) < len(a):
        return llr_of_next_bit(np.sign(a * b) * np.minimum(abs(a), abs(b)), earlier)
    left = np.array(earlier[: len(a)]) @ generator(len(a)) % 2
    return llr_of_next_bit(b + (1 - 2 * left) * a, earlier[len(a) :])


def generator(size):
    return kronecker(size.bit_length() - 1) if size > 1 else np.ones((1, 1), int)


def bit_by_bit(llrs, mask, size):
    paths = [(0.0, ())]
    for is_free in mask:
        weighed = [(metric, u, llr_of_next_bit(llrs, u)) for metric, u in paths]
        paths = sorted(
            (metric + abs(llr) * (bit != (llr < 0)), (*u, bit))
            for metric, u, llr in weighed
            for bit in range(1 + is_free)
        )[:size]
    return {tuple(np.array(u) @ generator(len(u)) % 2): metric for metric, u in paths}


@given(codes(5), st.sampled_from([2, 4, 8, 16]), st.integers(0, 99))
def test_fast_leaves_leave_the_list_that_single_bits_do(code, size, seed):
    llrs = np.random.default_rng(seed).normal(1, 1.5, (1, code.size))
    (codewords,), (metrics,) = decode_paths(llrs, ideal_rules(code, size, keeps_sc_path=False))
    due = bit_by_bit(llrs[0], code.mask, size)
    found = dict(zip(map(tuple, codewords), metrics - metrics.min(), strict=True))
    assert found == pytest.approx({x: metric - min(due.values()) for x, metric in due.items()})


def test_the_list_gives_every_frame_of_sc_that_passes():
    random, compared, mended = np.random.default_rng(0), 0, 0
    models = (random_list_decoder(3 + number % 6, random) for number in range(200))
    for model in (each for each in models if each.keep_sc_path):
        llrs = noisy_frames(model, 60, random)[1]
        own, passed = model.decode_checked(llrs)
        by_sc, sc_passed = model.sc.decode_checked(llrs)
        assert (own == by_sc)[sc_passed].all() and passed[sc_passed].all()
        compared, mended = compared + sc_passed.sum(), mended + (passed & ~sc_passed).sum()
    assert compared > 1000 and mended > 200


def small_list(**options):
    code = PolarCode(6, by_weight(6)[:36], crc=0xB)
    widths = {"list_size": 2, "llr_bits": 4, "internal_bits": 6, "path_metric_bits": 7}
    return ListDecoder.for_code(code, **widths | options)


@pytest.mark.parametrize("keep", [True, False])
def test_only_the_plain_list_loses_frames_that_sc_gets_right(keep):
    model = small_list(keep_sc_path=keep)
    messages, llrs = noisy_frames(model, 4000, np.random.default_rng(1))
    by_list = (model.decode(llrs) == messages).all(axis=1)
    by_sc, passed = model.sc.decode_checked(llrs)
    by_sc = (by_sc == messages).all(axis=1) & passed
    assert (by_sc & ~by_list).any() != keep
    assert by_list.sum() > by_sc.sum() + 100


def test_the_crc_picks_a_path_that_is_not_the_best():
    model = small_list(list_size=8, keep_sc_path=False)
    messages, llrs = noisy_frames(model, 500, np.random.default_rng(2))
    codewords, metrics = decode_paths(np.clip(llrs, -7, 7), model.rules)
    found, passed = checked_message_of(model.code, codewords)
    frames, slots = np.arange(500), winners(metrics, passed, keeps_sc_path=False)
    is_right = (found[frames, slots] == messages).all(axis=1)
    assert (is_right & (metrics[frames, slots] > metrics.min(axis=1))).sum() > 10


@pytest.mark.parametrize("size", [2, 4])
def test_the_bound_holds_over_all_messages_and_noise(size):
    code, channel = PolarCode(3, [3, 5, 6, 7], crc=0x7), Bsc(0.05)
    model = ListDecoder.for_code(
        code, list_size=size, llr_bits=2, internal_bits=3, path_metric_bits=2
    )
    assert 0 < by_enumeration(model, channel, count_marked=True) <= model.bound(channel).upper < 0.1


def test_its_own_leaves_give_a_list_again():
    leaves = ((kind, np.int64(size), np.int64(forks)) for kind, size, forks in small_list().leaves)
    assert small_list(leaves=leaves) == small_list()


def test_a_plain_list_claims_no_bound():
    assert small_list(keep_sc_path=False).bound("bsc:0.001") == (0, 1)


def test_certain_bits_do_not_drown_the_others():
    code = construct(length=45, k=16, rate_matching="shorten", crc="crc6").code
    llrs = np.random.default_rng(3).normal(1, 1, (200, 45))
    llrs[:, ::7] = np.inf
    finite = decode_float(code, np.minimum(llrs, 1e4), list_size=4)
    assert finite.any() and (decode_float(code, llrs, list_size=4) == finite).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"list_size": 3}, "1, 2, 4 or 8"),
        ({"list_size": 1}, "use FixedPointDecoder"),
        ({"path_metric_bits": None}, "path_metric_bits must be given"),
        ({"llr_scale": None}, "llr_scale must be given"),
        ({"keep_sc_path": "no"}, "True or False"),
        ({"path_metric_bits": 0}, "path_metric_bits"),
        ({"leaves": [("rate1", 32, 0)] * 2}, "do not suit"),
        ({"leaves": [("rate1", 64)]}, "kind, size and forks"),
    ],
)
def test_bad_lists_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        small_list(**options)


@pytest.mark.parametrize("size", [0, 3, 2.0, 1 << 17])
def test_bad_float_lists_are_refused(size):
    with pytest.raises(InputError, match="list_size"):
        decode_float(PolarCode(2, [3]), np.ones(4), list_size=size)
