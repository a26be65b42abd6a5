import numpy as np
import pytest
from hypothesis import given

import polargen
from polargen import InputError, PolarCode
from tests.helpers import codes, crc_by_division, kronecker


def arikan_encode(u):
    """G_N as Arıkan defines it: combine neighbours, unshuffle, and recurse."""
    if len(u) == 1:
        return u
    return np.concatenate([arikan_encode(u[0::2] ^ u[1::2]), arikan_encode(u[1::2])])


@given(codes(7))
def test_encoding_is_the_generator_matrix(code):
    generator = kronecker(code.n)
    messages = np.random.default_rng(0).integers(0, 2, (5, code.k))
    rows = generator[code.info]
    if code.systematic:
        rows = rows[:, code.info] @ rows % 2
        assert (rows[:, code.info] == np.eye(code.k)).all()
    expected = messages @ rows % 2
    if code.bit_reversed:
        expected = [arikan_encode(u) for u in expected @ generator % 2]
    assert (code.encode(messages) == expected).all()


@given(codes(6, chains=True))
def test_a_frame_is_the_mother_codeword_of_the_message_and_its_crc(code):
    mother = PolarCode(
        code.n, code.info, systematic=code.systematic, bit_reversed=code.bit_reversed
    )
    messages = np.random.default_rng(0).integers(0, 2, (2, 3, code.k))
    for message, frame in zip(messages[1], code.encode(messages)[1], strict=True):
        checks = crc_by_division(message, code.crc.polynomial) if code.crc else []
        x = mother.encode([*message, *checks]).tolist()
        sent = x[-code.length :] if code.rate_matching == "puncture" else (x * 5)[: code.length]
        assert frame.tolist() == sent
        assert code.rate_matching != "shorten" or not any(x[code.length :])


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"length": 6, "rate_matching": "shorten"}, "index 6 cannot hold information"),
        ({"length": 4, "rate_matching": "puncture"}, "index 3 cannot hold information"),
        ({"length": 6}, "must be shorten or puncture"),
        ({"length": 9, "rate_matching": "shorten"}, "must be repeat"),
        ({"length": 513}, "at most 64 times"),
        ({"length": 9, "bit_reversed": True}, "whole codeword"),
        ({"length": 9.5}, "whole number"),
        ({"crc": "crc6"}, "takes all 4"),
    ],
)
def test_bad_chains(options, cause):
    with pytest.raises(InputError, match=cause):
        PolarCode(3, [3, 5, 6, 7], **options)


def test_systematic_encoding_is_refused_where_it_would_be_wrong():
    with pytest.raises(InputError, match="frozen index 1 lies between"):
        PolarCode(2, [0, 2, 3], systematic=True)


@pytest.mark.parametrize("info", [[], [1, 1], [8], [-1], [1.5], [[1]]])
def test_bad_information_sets(info):
    with pytest.raises(InputError):
        PolarCode(3, info)


@pytest.mark.parametrize("messages", [[1], [1, 2], [0.5, 1], ["a", "b"], [np.nan, 0]])
def test_bad_messages(messages):
    with pytest.raises(InputError):
        PolarCode(3, [6, 7]).encode(messages)


def test_the_public_api_is_this_and_no_more():
    assert {name for name in polargen.__all__ if getattr(polargen, name)} == {
        *("Construction", "FixedPointDecoder", "PolarCode", "construct", "decode_float"),
        *("build", "load_decoder", "DesignError", "InputError", "PolargenError", "__version__"),
        *("HelperDataModel", "ListDecoder", "RetryDecoder"),
    }
