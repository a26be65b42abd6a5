import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from polargen import ListDecoder, PolarCode
from polargen.gateware import Decoder
from tests.gateware.harness import check
from tests.lists import list_decoders, noisy_frames, random_list_decoder
from tests.support import by_weight, widths

traffic = st.sampled_from([(0, 0), (0, 0), (0, 0), (0.4, 0.4)])


@settings(max_examples=12)
@given(list_decoders(5), widths, traffic)
def test_the_list_decoder_is_the_model(model, width, pauses):
    check_list(model, width, pauses)


@pytest.mark.parametrize(
    ("n", "lanes"), [(7, 4), (7, 32)], ids=["memory of two depths", "crossing in two clocks"]
)
def test_what_only_larger_cores_have(n, lanes):
    code = PolarCode(n, by_weight(n)[: 1 << n - 1], crc="crc6")
    bits = {"llr_bits": 4, "internal_bits": 4, "path_metric_bits": 5}
    check_list(ListDecoder.for_code(code, list_size=2, lanes=lanes, **bits), None, (0, 0))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(40))
def test_many_more_list_decoders(seed):
    check_list(random_list_decoder(4 + seed % 4, np.random.default_rng(seed)), None, (0, 0))


def check_list(model, width, pauses):
    llrs = noisy_frames(model, 6, np.random.default_rng(0))[1]
    inputs, bits = (llrs < 0, 1) if model.hard_input else (llrs, 8)
    messages, passed = model.decode_checked(llrs)
    check(lambda: Decoder(model, llrs_per_beat=width), inputs, messages, bits, *pauses, passed)
