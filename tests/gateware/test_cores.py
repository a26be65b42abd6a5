import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from polargen import FixedPointDecoder, PolarCode, construct
from polargen.gateware import Decoder, Encoder
from tests.gateware.harness import check
from tests.helpers import decoders, random_code, widths

SLOW = pytest.mark.slow
traffic = st.sampled_from([(0, 0), (0, 0), (0.5, 0), (0, 0.7), (0.4, 0.4)])


@settings(max_examples=60)
@given(decoders(7, chains=True), widths, widths, traffic)
def test_the_encoder_is_the_model(decoder, taken, given, pauses):
    (model, arch), code = decoder, decoder[0].code
    messages = np.random.default_rng(0).integers(0, 2, (5, code.k))
    ports = {"message_bits_per_beat": taken, "code_bits_per_beat": given}
    check(
        lambda: Encoder(code, lanes=model.lanes, arch=arch, **ports),
        messages,
        code.encode(messages),
        1,
        *pauses,
    )


@settings(max_examples=50)
@given(decoders(7, chains=True), widths, widths, traffic, st.sampled_from([2, 5, 128]))
def test_the_decoder_is_the_model(decoder, taken, given, pauses, spread):
    (model, arch), random = decoder, np.random.default_rng(0)
    llrs = random.integers(-spread, spread, (5, model.code.length))
    codewords = model.code.encode(random.integers(0, 2, (2, model.code.k)))
    llrs[1::2] = np.where(codewords, -1, 1) * np.clip(abs(llrs[1::2]), 1, 127)  # These pass a CRC.
    inputs, bits = (llrs < 0, 1) if model.hard_input else (llrs, 8)
    messages, passed = model.decode_checked(llrs)
    ports = {"llrs_per_beat": taken, "message_bits_per_beat": given}
    check(lambda: Decoder(model, arch=arch, **ports), inputs, messages, bits, *pauses, passed)


@pytest.mark.parametrize("seed", [0, 1, 2, 3, *(pytest.param(s, marks=SLOW) for s in range(4, 60))])
def test_one_lane_with_shared_and_packed_rams(seed):
    random = np.random.default_rng(seed)
    code = random_code(8, random)
    model = FixedPointDecoder.for_code(code, llr_bits=3, internal_bits=5, lanes=1)
    llrs = random.integers(-3, 4, (3, code.length))
    messages, passed = model.decode_checked(llrs)
    check(lambda: Decoder(model), llrs, messages, 8, 0, 0, passed)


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


@pytest.mark.parametrize("method", ["shorten", "puncture"])
def test_a_shorter_frame_is_no_slower_than_its_mother_code(method):
    def interval(code):
        return Decoder(
            FixedPointDecoder.for_code(code, llr_bits=2, internal_bits=4)
        ).interval_cycles

    shorter = construct(length=768, rate=0.5, rate_matching=method).code
    assert interval(shorter) <= min(interval(construct(10, k=k).code) for k in (384, 512))


def test_a_crc_and_narrow_ports_cost_no_clocks_beyond_their_beats():
    code = construct(length=1200, k=600, crc="crc32", channel="awgn:ebn0=4").code
    assert Encoder(code).interval_cycles == 2048 // 32
    assert Encoder(code, message_bits_per_beat=1).interval_cycles == 600
    assert Encoder(code, message_bits_per_beat=1, code_bits_per_beat=1).interval_cycles == 1200
    model = FixedPointDecoder.for_code(code, llr_bits=4, internal_bits=5)
    assert Decoder(model, llrs_per_beat=1).interval_cycles == 1200
