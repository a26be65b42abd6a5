import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from polargen.gateware import Decoder
from tests.gateware.harness import check
from tests.lists import list_decoders, noisy_frames
from tests.support import widths

traffic = st.sampled_from([(0, 0), (0, 0), (0, 0), (0.4, 0.4)])


@settings(max_examples=24)
@given(list_decoders(6), widths, traffic)
def test_the_list_decoder_is_the_model(model, width, pauses):
    llrs = noisy_frames(model, 6, np.random.default_rng(0))[1]
    inputs, bits = (llrs < 0, 1) if model.hard_input else (llrs, 8)
    messages, passed = model.decode_checked(llrs)
    check(lambda: Decoder(model, llrs_per_beat=width), inputs, messages, bits, *pauses, passed)
