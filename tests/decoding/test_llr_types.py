"""Every public function that takes LLRs, with every type of number."""

from contextlib import suppress

import numpy as np
import pytest

from polargen import FixedPointDecoder, InputError, PolarCode, decode_float
from tests.helpers import by_weight, make_bundle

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
@pytest.mark.filterwarnings("ignore:.*clips llrs")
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


@pytest.mark.parametrize("name", DECODERS)
@pytest.mark.parametrize("kind", [list, np.int8, np.int64, np.float16, np.float64])
def test_bits_of_any_type_get_a_warning_at_the_callers_line(name, kind):
    bits = CODE.encode(MESSAGE)
    with pytest.warns(RuntimeWarning, match="look like bits") as caught, suppress(InputError):
        DECODERS[name](bits.tolist() if kind is list else bits.astype(kind))
    assert {each.filename for each in caught} == {__file__}


@pytest.mark.parametrize(
    ("model", "factor", "warning"),
    [(SOFT, 0.01, "rounds .* to zero"), (SOFT, 100, "clips"), (HARD, 0, "dead input")],
)
def test_llrs_that_the_inputs_cannot_hold_get_a_warning(model, factor, warning):
    llrs = np.random.default_rng(0).normal(4 - 8.0 * CODE.encode([MESSAGE] * 500), 8**0.5)
    with pytest.warns(RuntimeWarning, match=warning) as caught:
        model.quantise(factor * llrs)
    assert [each.filename for each in caught] == [__file__]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("k", [8, 64, 120])
def test_true_llrs_near_the_design_point_get_no_warning(k, tmp_path):
    bundle, random = make_bundle(tmp_path, 7, k, "awgn"), np.random.default_rng(0)
    for sigma in bundle.channel.parameter * np.array([0.75, 1, 1.3]):
        llrs = random.normal(2 / sigma**2, 2 / sigma, (20, 128))
        llrs[:, :3] = 0, np.inf, 1e9
        assert bundle.model.quantise(llrs).any()
