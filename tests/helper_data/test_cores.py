"""The helper-data cores against their model."""

import numpy as np
import pytest

from polargen import FixedPointDecoder, HelperDataModel, InputError, PolarCode
from polargen.gateware import HelperDataDecoder, HelperDataEncoder
from tests.helper_data.harness import beats_of, due_beats, random_model, run
from tests.helpers import by_weight

pytestmark = pytest.mark.filterwarnings("ignore:a reading is stuck")
SEEDS = [*range(10), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(10, 300))]
CODE = PolarCode(5, by_weight(5)[:16], systematic=True, crc=0x61)
MODEL = HelperDataModel.for_code(CODE, llr_bits=1, internal_bits=4, lanes=1)


def case(seed):
    """A model, port widths, and readings: two random ones, and one that is stuck."""
    rng = np.random.default_rng(seed)
    model = random_model(rng.integers(2, 7), rng)
    readings = rng.integers(0, 2, (3, model.code.length))
    readings[1] = seed % 2
    return model, [int(rng.choice([1, 2, 8, 8, 32, 512])) for _ in range(3)], readings, rng


def check_clocks(core, trace):
    """They are the same for every frame, and `zeroised` is low just while one is held."""
    assert set(np.subtract(trace.ends, trace.starts)) == {core.latency_cycles}
    assert set(np.diff(trace.starts)) == {core.interval_cycles}
    for start, end in zip(trace.starts, trace.ends, strict=True):
        held = trace.zeroised[start : end + core.zeroise_cycles + 1]
        assert held == [1, *[0] * (len(held) - 2), 1]


@pytest.mark.parametrize("seed", SEEDS)
def test_the_encoder(seed):
    model, (taken, given, _), readings, _ = case(seed)
    due = due_beats(model.enrol(readings)[1], model.is_stuck(readings), given)
    for pauses in (0.4, 0):
        core = HelperDataEncoder(model, reading_bits_per_beat=taken, helper_bits_per_beat=given)
        trace = run(core, {"s_axis": beats_of(readings, taken)}, 3, pauses)
        assert (trace.beats, trace.framing_errors) == (due, 0)
    check_clocks(core, trace)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_decoder(seed):
    model, (taken, helping, given), readings, rng = case(seed)
    helper = model.enrol(readings)[1]
    readings[0, rng.integers(model.code.length)] ^= 1
    readings[2] ^= rng.random(model.code.length) < 0.3
    keys, passed = model.reconstruct(readings, helper)
    inputs = {"s_axis": beats_of(readings, taken), "s_axis_helper": beats_of(helper, helping)}
    for pauses in (0.4, 0):
        widths = {"helper_bits_per_beat": helping, "key_bits_per_beat": given}
        core = HelperDataDecoder(model, reading_bits_per_beat=taken, **widths)
        trace = run(core, inputs, 3, pauses)
        assert (trace.beats, trace.framing_errors) == (due_beats(keys, ~passed, given), 0)
        assert not any(trace.data)
    check_clocks(core, trace)


@pytest.mark.parametrize("stream", ["s_axis", "s_axis_helper"])
def test_a_short_input_is_refused_and_a_missing_last_is_only_reported(stream):
    """The beat that is left out is zeros, so the decoder alone would notice nothing."""
    readings = np.random.default_rng(0).integers(0, 2, (400, 32))
    readings[:, 24:] &= stream == "s_axis_helper"
    keys, helper = MODEL.enrol(readings)
    own = np.flatnonzero(~helper[:, 16:].any(axis=1))[0] if stream == "s_axis_helper" else 0
    inputs = {"s_axis": beats_of([readings[own]], 8), "s_axis_helper": beats_of([helper[own]], 8)}
    *early, (before, _), (end, _) = whole = inputs[stream]
    inputs = {name: 3 * beats for name, beats in inputs.items()}
    inputs[stream] = [*early, (before, True), *whole[:-1], (end, False), *whole]
    trace = run(HelperDataDecoder(MODEL), inputs, 3)
    assert trace.beats == due_beats([0 * keys[own], keys[own], keys[own]], [1, 0, 0], 8)
    assert trace.framing_errors == 2


@pytest.mark.parametrize(("length", "beats"), [(32, 1), (400, 49)])
def test_a_short_reading_gives_no_helper_data(length, beats):
    """Its first bits would come out unmasked, or with repetition its key's codeword would."""
    code = PolarCode(5, CODE.info, systematic=True, length=length)
    core = HelperDataEncoder(HelperDataModel.for_code(code, llr_bits=1, internal_bits=4))
    trace = run(core, {"s_axis": beats_of([[0, 1, 1, 1] * 2 * beats], 8)}, 1)
    assert trace.beats == due_beats([[0] * (length - code.k)], [1], 8)
    assert trace.framing_errors == 1


@pytest.mark.parametrize("core", [HelperDataEncoder, HelperDataDecoder])
def test_bad_arguments(core):
    with pytest.raises(InputError, match="must be a HelperDataModel"):
        core(FixedPointDecoder.for_code(CODE, llr_bits=1, internal_bits=4))
    with pytest.raises(InputError, match="reading_bits_per_beat must be a power of two"):
        core(MODEL, reading_bits_per_beat=3)
