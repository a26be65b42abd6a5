import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from polargen import FixedPointDecoder, PolarCode, construct
from polargen.gateware import Decoder, Encoder
from tests.gateware.harness import check
from tests.support import decoders

traffic = st.sampled_from([(0, 0), (0.5, 0), (0, 0.7), (0.4, 0.4)])


@given(decoders(7), traffic)
def test_the_encoder_is_the_model(decoder, pauses):
    (model, arch), code = decoder, decoder[0].code
    messages = np.random.default_rng(0).integers(0, 2, (5, code.k))
    check(
        lambda: Encoder(code, lanes=model.lanes, arch=arch),
        messages,
        code.encode(messages),
        1,
        *pauses,
    )


@settings(max_examples=50)
@given(decoders(7), traffic, st.sampled_from([2, 5, 128]))
def test_the_decoder_is_the_model(decoder, pauses, spread):
    model, arch = decoder
    llrs = np.random.default_rng(0).integers(-spread, spread, (5, model.code.length))
    inputs, bits = (llrs < 0, 1) if model.hard_input else (llrs, 8)
    check(lambda: Decoder(model, arch=arch), inputs, model.decode(llrs), bits, *pauses)


def test_pipelined_parity_leaves():
    code = PolarCode(7, [*range(1, 32), *range(49, 64), *range(65, 96), *range(97, 128)])
    model = FixedPointDecoder.for_code(code, llr_bits=3, internal_bits=4, lanes=64)
    assert {("parity", 32), ("parity", 16)} <= set(model.schedule.leaf_list())
    llrs = np.random.default_rng(0).integers(-3, 4, (20, 128))
    check(lambda: Decoder(model), llrs, model.decode(llrs), 8, 0, 0)


@pytest.mark.parametrize(
    ("n", "k", "lanes", "most"), [(10, 410, 32, 330), (10, 410, 64, 260), (15, 29492, 64, 5500)]
)
def test_clocks_a_frame(n, k, lanes, most):
    code = construct(n, k=k).code
    model = FixedPointDecoder.for_code(code, llr_bits=2, internal_bits=4, lanes=lanes)
    assert Decoder(model).interval_cycles <= most
    assert Encoder(code, lanes=lanes).interval_cycles == code.length // lanes
