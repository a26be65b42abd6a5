import numpy as np
import pytest

from polargen import PolarCode, construct, decode_float
from tests.helpers import data_file, needs_module


@pytest.mark.parametrize("name", ["P_128_37", "P_256_128"])
def test_sionnas_known_answers(name):
    mask, llrs, messages = (
        np.load(data_file(f"vectors/{name}_{p}.npy")) for p in ("Avec", "Lch", "uhat")
    )
    code = PolarCode(mask.size.bit_length() - 1, np.flatnonzero(mask))
    assert (decode_float(code, llrs) == messages).all()


@needs_module("komm")
def test_komm_agrees_frame_by_frame():
    import komm

    code, random = construct(10, rate=0.4).code, np.random.default_rng(0)
    theirs = komm.PolarCode(10, np.flatnonzero(~code.mask).tolist())
    messages = random.integers(0, 2, (200, code.k))
    assert (code.encode(messages) == theirs.encode(messages)).all()
    llrs = random.normal(1 - 2.0 * code.encode(messages), 0.92) * 2 / 0.92**2
    decoded = decode_float(code, llrs)
    assert (decoded == komm.SCDecoder(theirs, output_type="hard").decode(llrs)).all()
    assert 10 < (decoded != messages).any(axis=1).sum() < 190


def test_infinite_llrs_are_certain():
    code = PolarCode(3, [3, 5, 6, 7], systematic=True, bit_reversed=True)
    llrs = np.where(code.encode([1, 0, 1, 1]), -np.inf, np.inf)
    llrs[:2] = 0
    assert decode_float(code, llrs).tolist() == [1, 0, 1, 1]
