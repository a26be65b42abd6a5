"""The decoder's bounds with rate matching and a CRC."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from polargen import FixedPointDecoder, PolarCode, construct, decode_float
from polargen.channels import Awgn, Bec, Bsc
from polargen.codes.transform import transform
from polargen.decoding.check_bits import CheckBits
from tests.decoding.enumeration import by_enumeration
from tests.helpers import codes, random_code


def test_bounds_enclose_enumeration():
    random, tried = np.random.default_rng(0), 0
    while tried < 250:
        code = random_code(random.choice([2, 3, 3, 3, 4]), random)
        if not code.options or code.length + code.k > 15:
            continue
        tried, bits = tried + 1, random.integers(1, 3)
        channel = random.choice([Bsc(0.01), Bsc(0.2), Bsc(0.5), Bec(0.3), Bec(0.9)][: 3 * bits])
        sizes = {"internal_bits": random.integers(2, 5), "lanes": 1 << random.integers(code.n + 1)}
        model = FixedPointDecoder.for_code(code, llr_bits=bits, **sizes)
        lower, upper = model.bound(channel)
        assert lower <= by_enumeration(model, channel), code
        assert by_enumeration(model, channel, count_marked=True) <= upper, code


@pytest.mark.parametrize("channel", [Bsc(0.1), Bec(0.4), Awgn(0.9)], ids=str)
@pytest.mark.parametrize(
    ("n", "info", "length", "method"),
    [
        *((3, info, length, "puncture") for info in ([7], [5, 6, 7]) for length in (3, 5, 6, 7)),
        (3, [4, 5, 6, 7], 5, "puncture"),
        *((3, info, length, "shorten") for info in ([3], [1, 2, 3]) for length in (5, 6, 7)),
        (3, [5], 6, "shorten"),
        (3, [0, 1, 2, 3], 7, "shorten"),
        (3, [5, 6, 7], 9, "repeat"),
        (2, [2, 3], 9, "repeat"),
    ],
)
def test_with_one_leaf_the_bound_is_exact(n, info, length, method, channel):
    code = PolarCode(n, info, length=length, rate_matching=method)
    for internal_bits in (2, 4):  # With 2, a shortened bit is no surer than a received one.
        model = FixedPointDecoder.for_code(code, llr_bits=2, internal_bits=internal_bits)
        exact = by_enumeration(model, channel)
        assert model.bound(channel) == pytest.approx([exact] * 2, rel=1e-7)


def test_a_parity_leaf_of_two_kinds_with_several_magnitudes():
    for length, method in ((5, "puncture"), (6, "shorten")):
        info = [5, 6, 7] if method == "puncture" else [1, 2, 3]
        code = PolarCode(3, info, length=length, rate_matching=method)
        model = FixedPointDecoder.for_code(code, llr_bits=3, internal_bits=4)
        exact = by_enumeration(model, Awgn(0.9))
        assert model.bound(Awgn(0.9)) == pytest.approx([exact] * 2, rel=1e-7)


def test_check_bits_that_fail_alone_do_not_raise_the_lower_bound():
    """The message's one bit is far better than the two check bits that follow it."""
    model = FixedPointDecoder.for_code(
        PolarCode(4, [7, 8, 9], crc=0x7), llr_bits=2, internal_bits=4
    )
    wrong = by_enumeration(model, Bsc(0.02))
    assert model.bound("bsc:0.02").lower == pytest.approx(wrong)
    assert by_enumeration(model, Bsc(0.02), count_marked=True) > 5 * wrong


@given(codes(4, chains=True).filter(lambda code: code.crc), st.sampled_from([1, 2, 4]))
def test_biased_and_harmless_leaves_are_those_that_listing_every_word_finds(code, size):
    size = min(size, code.size)
    mother = PolarCode(code.n, code.info, systematic=code.systematic)
    holding = np.flatnonzero(code.mask.reshape(-1, size).any(axis=1))

    def leaves_of(payloads):
        return transform(mother.encode(payloads)).reshape(len(payloads), -1, size)[:, holding]

    def every_word(bits):
        return np.array(list(itertools.product((0, 1), repeat=bits)), dtype=np.uint8)

    messages = every_word(code.k)
    sent = leaves_of(np.hstack([messages, code.crc.of(messages)]))
    counts = code.mask.reshape(-1, size).sum(axis=1)[holding]
    biased = {i for i, bits in enumerate(counts) if len(np.unique(sent[:, i], axis=0)) < 1 << bits}
    errors = leaves_of(np.pad(every_word(code.crc.bits)[1:], ((0, 0), (code.k, 0))))
    harmless = set(errors.any(axis=2).argmax(axis=1))
    assert CheckBits.among(code, [size] * (code.size // size)) == CheckBits(biased, harmless)


@pytest.mark.parametrize("method", ["shorten", "puncture", "repeat"])
def test_both_decoders_undo_the_chain(method):
    code = construct(length=150, k=50, crc="crc11", rate_matching=method, channel="awgn").code
    random = np.random.default_rng(0)
    messages = random.integers(0, 2, (4, 50, 50))
    llrs = random.normal(1 - 2.0 * code.encode(messages), 0.6) * 2 / 0.36
    assert (decode_float(code, llrs) == messages).all()
    model = FixedPointDecoder.for_code(code, llr_bits=5, internal_bits=7)
    llrs[0] = random.normal(size=llrs[0].shape) * 5
    decoded, passed = model.decode_checked(model.quantise(llrs))
    assert (decoded[1:] == messages[1:]).all()
    assert passed.tolist() == [[False] * 50] + [[True] * 50] * 3
