"""Enrolment, reconstruction and the entropy, against brute force."""

import itertools
import math
from fractions import Fraction

import numpy as np
import pytest

from polargen import HelperDataModel, InputError, PolarCode
from polargen.channels import Bsc
from polargen.families.helper_data.entropy import enough_bits, entropy_bits
from tests.helper_data.harness import random_model
from tests.helpers import kronecker

pytestmark = pytest.mark.filterwarnings("ignore:a reading is stuck")
CODE = PolarCode(3, [3, 5, 6, 7], systematic=True)
MODEL = HelperDataModel.for_code(CODE, llr_bits=1, internal_bits=4, lanes=1)


def every_word(bits):
    return np.array(list(itertools.product((0, 1), repeat=bits)), np.uint8)


def small_models(count):
    rng = np.random.default_rng(0)
    models = (random_model(rng.integers(2, 5), rng) for _ in itertools.count())
    return list(itertools.islice((each for each in models if each.code.length <= 12), count))


@pytest.mark.parametrize("model", small_models(12), ids=lambda model: repr(model.code))
def test_the_helper_data_takes_a_reading_to_a_codeword_that_holds_its_key(model):
    code, readings = model.code, every_word(model.code.length)
    keys, helper = model.enrol(readings)
    rows = kronecker(code.n)[code.info][:, code.matching.positions]
    codewords = {tuple(word) for word in every_word(len(rows)) @ rows % 2}
    moved = readings.copy()
    moved[:, np.setdiff1d(range(code.length), model.key_positions)] ^= helper
    assert {tuple(word) for word in moved} <= codewords
    assert (moved[:, model.key_positions] == keys).all()
    regained, passed = model.reconstruct(readings, helper)
    assert passed.tolist() == [False, *[True] * (len(readings) - 2), False]
    assert (regained == keys * passed[:, None]).all()


@pytest.mark.parametrize("model", small_models(12), ids=lambda model: repr(model.code))
def test_no_key_fails_more_often_than_the_bound(model):
    length = model.code.length
    noise, readings = every_word(length), np.random.default_rng(0).integers(0, 2, (30, length))
    chances = np.where(noise, 0.02, 0.98).prod(axis=1)
    for reading in readings:
        key, helper = model.enrol(reading)
        regained, passed = model.reconstruct(reading ^ noise, helper)
        fails = ((regained != key).any(axis=1) | ~passed) & ~model.is_stuck(reading ^ noise)
        assert chances @ fails <= model.any_message_bound(Bsc(0.02))
        assert not regained[~passed].any()


@pytest.mark.parametrize("bias", [0.5, 0.45, 0.3, 0.8])
@pytest.mark.parametrize("model", small_models(6), ids=lambda model: repr(model.code))
def test_the_best_guesser_does_no_better_than_the_entropy_allows(model, bias):
    code, readings = model.code, every_word(model.code.length)
    classes = model.enrol(readings)[1] @ (1 << np.arange(code.length - code.k))
    best = np.zeros(classes.max() + 1)
    np.maximum.at(best, classes, np.where(readings, bias, 1 - bias).prod(axis=1))
    assert best.sum() <= 2.0 ** -entropy_bits(code.length, code.k, bias) * (1 + 1e-12)


@pytest.mark.parametrize(("length", "k"), [(2, 1), (9, 8), (64, 8), (200, 128), (1299, 128)])
@pytest.mark.parametrize("percent", [1, 30, 45, 49, 52])
def test_the_entropy_is_that_of_exact_fractions(length, k, percent):
    rare, guesses, chance = Fraction(min(percent, 100 - percent), 100), 1 << length - k, 0
    for ones in range(length + 1):
        named = min(guesses, math.comb(length, ones))
        chance += named and named * rare**ones * (1 - rare) ** (length - ones)
        guesses -= named
    exact = math.log2(chance.denominator) - math.log2(chance.numerator)
    assert entropy_bits(length, k, percent / 100) == math.floor(exact)


def test_the_reference_entropies():
    found = [entropy_bits(1024, 128, bias) for bias in (0.5, 0.49, 0.48, 0.45, 0.4)]
    assert found == pytest.approx([128, 116, 105, 75, 37], abs=1)
    assert (enough_bits(128), enough_bits(256)) == (112, 128)


def test_a_stuck_reading_draws_a_warning_at_enrolment():
    with pytest.warns(UserWarning, match="stuck"):
        MODEL.enrol([[0, 1] * 4, [1] * 8])


@pytest.mark.parametrize(
    ("reading", "helper", "cause"),
    [
        ([0] * 7, [0] * 4, r"reading must have shape \(..., 8\)"),
        ([0, 2] * 4, [0] * 4, "reading must hold only 0 and 1"),
        ([0, 1] * 4, [0] * 8, r"helper must have shape \(..., 4\)"),
        ([[0, 1] * 4] * 2, [[0] * 4] * 3, "do not go with"),
    ],
)
def test_bad_bits(reading, helper, cause):
    with pytest.raises(InputError, match=cause):
        MODEL.reconstruct(reading, helper)


@pytest.mark.parametrize(
    ("code", "bits", "cause"),
    [
        (CODE, 2, "hard input"),
        (PolarCode(3, CODE.info), 1, "systematic"),
        (PolarCode(2, range(4), systematic=True), 1, "no helper data"),
    ],
)
def test_a_code_that_does_not_suit(code, bits, cause):
    with pytest.raises(InputError, match=cause):
        HelperDataModel.for_code(code, llr_bits=bits, internal_bits=4)
