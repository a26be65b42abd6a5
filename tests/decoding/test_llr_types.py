"""Every public function that takes LLRs, with every type of number."""

import numpy as np
import pytest

from polargen import FixedPointDecoder, InputError, PolarCode, decode_float
from tests.support import by_weight

CODE = PolarCode(5, by_weight(5)[:12])
MESSAGE = np.arange(12) % 2
SOFT = FixedPointDecoder.for_code(CODE, llr_bits=8, internal_bits=16, llr_scale=4.0)
HARD = FixedPointDecoder.for_code(CODE, llr_bits=1, internal_bits=4)
DECODERS = {
    "decode_float": lambda llrs: decode_float(CODE, llrs),
    "decode": SOFT.decode,
    "hard decode": HARD.decode,
    "quantise": lambda llrs: SOFT.decode(SOFT.quantise(llrs)),
    "hard quantise": lambda llrs: HARD.decode(HARD.quantise(llrs)),
}


@pytest.mark.parametrize("name", DECODERS)
@pytest.mark.parametrize("kind", [np.uint8, np.uint16, np.uint32, np.uint64, np.bool_])
def test_llrs_that_cannot_be_negative_are_refused(name, kind):
    codeword = CODE.encode(MESSAGE)
    assert codeword.dtype == np.uint8
    with pytest.raises(InputError, match=r"1 - 2 \* bits.astype\(int\)"):
        DECODERS[name]((1 - 2 * codeword).astype(kind))


@pytest.mark.parametrize("name", DECODERS)
@pytest.mark.parametrize("kind", [np.int8, np.int16, np.int32, np.int64])
def test_a_types_extremes_do_not_overflow(name, kind):
    llrs = np.where(CODE.encode(MESSAGE), np.iinfo(kind).min, np.iinfo(kind).max).astype(kind)
    assert (DECODERS[name](llrs) == MESSAGE).all()


@pytest.mark.parametrize("name", ["decode_float", "quantise", "hard quantise"])
@pytest.mark.parametrize(("scale", "sigma"), [(1, 0), (4, 0), (1, 0.1), (3.1, 0.8)])
def test_scaling_or_noise_does_not_hide_a_wrap(name, scale, sigma):
    noise = np.random.default_rng(1).normal(0, sigma, 32)
    with pytest.warns(RuntimeWarning, match="wrapped in uint8"):
        DECODERS[name](scale * (1 - 2 * CODE.encode(MESSAGE) + noise))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("sigma", [0, 0.1, 0.8])
def test_sound_llrs_get_no_warning(sigma):
    """Of the zero codeword too, and with some bits known for sure."""
    random = np.random.default_rng(2)
    for bits in (CODE.encode(MESSAGE).astype(int), np.zeros(32)):
        for known in (None, 100, 1000, 1e9, np.inf):
            llrs = 2 * (1 - 2 * bits + random.normal(0, sigma, (20, 32)))
            if known:
                llrs[:, -8:] = known * (1 - 2 * bits[-8:])
            assert decode_float(CODE, llrs).shape == (20, 12)


@pytest.mark.filterwarnings("error")
def test_quantised_llrs_with_an_erasure_get_no_warning():
    assert not SOFT.decode([0, *[30, 31] * 15, 31]).any()
