"""The fixed cores' tags and status beats, on every architecture."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from polargen import FixedPointDecoder, InputError, ListDecoder, PolarCode
from polargen.bundle.framing import Framing, status_rows
from polargen.gateware import Decoder, Encoder
from polargen.measure.native import NativeCores
from tests.gateware.harness import run, to_beats
from tests.helpers import by_weight, kronecker, make_bundle, random_code

# The chances of an input gap, an output stall and a status stall.
TRAFFIC = [(0, 0, 0), (0, 0, 0), (0.5, 0, 0), (0, 0.7, 0), (0, 0, 0.99), (0.4, 0.4, 0.8)]
WIDTHS = [None, None, 1, 2, 4, 8, 16, 64, 256]


def some(random, choices):
    return choices[random.integers(len(choices))]


def random_decoder(random, kind, largest_n=7):
    """A model, and the options of its core."""
    n = int(random.integers(2, (5 if kind in ("unrolled", "list") else largest_n) + 1))
    code, llr_bits = random_code(n, random), some(random, [1, 2, 3, 5])
    lanes = code.size if kind == "unrolled" else 1 << int(random.integers(n))
    formats = {"llr_bits": llr_bits, "internal_bits": llr_bits + 1, "lanes": lanes}
    ports = {name: some(random, WIDTHS) for name in ("llrs_per_beat", "message_bits_per_beat")}
    if kind == "list":
        return ListDecoder.for_code(code, list_size=2, path_metric_bits=6, **formats), ports
    return FixedPointDecoder.for_code(code, **formats), {"arch": kind, **ports}


def noisy_frames(model, random, count):
    """From clean ones, which pass a CRC, to mere noise."""
    signs = 1 - 2 * model.code.encode(random.integers(0, 2, (count, model.code.k))).astype(int)
    sigmas = random.choice([0.1, 0.6, 0.6, 3], (count, 1))
    scales = random.choice([0.4, 3, 3, 40], (count, 1))
    llrs = np.clip(np.rint(random.normal(signs, sigmas) * scales), -128, 127).astype(int)
    return np.where(llrs < 0, -1, 1) if model.hard_input else llrs


def misframed(frames, per_beat, item_bits, random, zero=0):
    """Beats in which some frames end early or lack tlast. `frames` become what the core sees.

    Returns the beats, the place of each frame's first, and which frames are wrong.
    """
    beats, starts, is_wrong = [], [], []
    for frame in frames:
        own = to_beats(frame < 0 if zero else frame, per_beat, item_bits, -3)
        fault = some(random, ["none", "none", "missing", "early" if len(own) > 1 else "none"])
        if fault == "early":
            own = own[: random.integers(1, len(own))]
            frame[len(own) * per_beat :] = zero
        own[-1] = own[-1][0], fault != "missing"
        beats, starts = beats + own, [*starts, len(beats)]
        is_wrong.append(fault != "none")
    return beats, starts, is_wrong


def check_tags(trace, starts, outputs, per_beat):
    due = [to_beats(frame, per_beat) for frame in outputs]
    assert trace.beats == [beat for frame in due for beat in frame]
    assert trace.tags == [trace.sent_tags[start] for start in starts for _ in due[0]]


def check_decoder(seed, kind):
    random = np.random.default_rng(seed)
    model, options = random_decoder(random, kind)
    core = Decoder(model, tag_bits=some(random, [None, 1, 9, 32]), status=True, **options)
    gaps, stalls, status_stalls = some(random, TRAFFIC)
    llrs = noisy_frames(model, random, min(core.status_frames, 40) + 4)
    bits = 1 if model.hard_input else 8
    beats, starts, is_wrong = misframed(llrs, core.input_per_beat, bits, random, model.hard_input)
    trace = run(core, beats, len(llrs), gaps, stalls, status_stalls=status_stalls)

    messages, status = model.decode_with_status(llrs)
    check_tags(trace, starts, messages, core.output_per_beat)
    status["framing_error"] = is_wrong
    if core.tag_bits:
        status["tag"] = [trace.sent_tags[start] for start in starts]
    assert trace.statuses == [{n: status[n][i] for n in status} for i in range(len(llrs))]
    if not gaps + stalls + status_stalls:
        plain = Decoder(model, **options)
        assert trace.frame_ends == run(plain, beats, len(llrs)).frame_ends
        assert trace.status_clocks[0] - trace.first_input == core.status_latency_cycles


KINDS = ["semi-parallel", "pipelined", "unrolled", "list"]


@pytest.mark.filterwarnings("ignore:these llrs")
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    "seeds",
    [
        range(2),
        pytest.param(range(2, 14), marks=pytest.mark.long),
        pytest.param(range(14, 400), marks=pytest.mark.slow),
    ],
    ids=lambda seeds: f"to{seeds.stop}",
)
def test_the_decoder_gives_the_models_status_in_the_same_clocks(kind, seeds):
    for seed in seeds:
        check_decoder(seed, kind)


@pytest.mark.long
@settings(max_examples=30)
@given(st.integers(0, 10**6), st.sampled_from(KINDS[:3]))
def test_tags_cost_the_encoder_no_clock_even_when_it_is_blocked(seed, arch):
    random = np.random.default_rng(seed)
    model, _ = random_decoder(random, arch, largest_n=5)
    options = {
        name: some(random, WIDTHS) for name in ("message_bits_per_beat", "code_bits_per_beat")
    }
    options |= {"lanes": model.lanes, "arch": arch}
    core = Encoder(model.code, tag_bits=some(random, [1, 9, 32]), **options)
    messages = random.integers(0, 2, (20, model.code.k))
    beats, starts, _ = misframed(messages, core.input_per_beat, 1, random)
    traffic = {"frames": 20, "stalls": some(random, [0, 0.5]), "blocked": some(random, [0, 500])}
    trace = run(core, beats, **traffic)
    check_tags(trace, starts, model.code.encode(messages), core.output_per_beat)
    assert trace.frame_ends == run(Encoder(model.code, **options), beats, **traffic).frame_ends


@pytest.mark.long
@pytest.mark.filterwarnings("ignore:these llrs")
@settings(max_examples=12)
@given(st.integers(0, 10**6), st.sampled_from(KINDS))
def test_tags_cost_the_decoder_no_clock_even_when_it_is_blocked(seed, kind):
    random = np.random.default_rng(seed)
    model, options = random_decoder(random, kind, largest_n=4)
    core, llrs = Decoder(model, tag_bits=12, **options), noisy_frames(model, random, 40)
    bits = 1 if model.hard_input else 8
    beats, starts, _ = misframed(llrs, core.input_per_beat, bits, random, model.hard_input)
    trace = run(core, beats, 40, blocked=800)
    check_tags(trace, starts, model.decode(llrs), core.output_per_beat)
    assert trace.frame_ends == run(Decoder(model, **options), beats, 40, blocked=800).frame_ends


@pytest.mark.filterwarnings("ignore:these llrs")
@given(st.integers(0, 10**6), st.sampled_from(KINDS))
def test_the_models_corrections_are_those_of_the_kronecker_matrix(seed, kind):
    random = np.random.default_rng(seed)
    model, _ = random_decoder(random, kind)
    code, llrs = model.code, noisy_frames(model, random, 12)
    messages, status = model.decode_with_status(llrs)
    assert (status["crc_failed"] == ~model.decode_checked(llrs)[1]).all()
    for frame in np.flatnonzero(~status["crc_failed"]):
        sent = code.encode(messages[frame])
        if not (code.systematic or code.crc or code.rate_matching or code.bit_reversed):
            assert (sent == messages[frame] @ kronecker(code.n)[code.info] % 2).all()
        pairs = zip(llrs[frame].tolist(), sent, strict=True)
        wrong = [abs(llr) for llr, bit in pairs if (llr > 0 and bit) or (llr < 0 and not bit)]
        assert status["corrected_bits"][frame] == len(wrong)
        sizes = status.get("corrected_sum", status["corrected_bits"])
        assert sizes[frame] == sum(min(size, model.schedule.llr_limit) for size in wrong)


@pytest.mark.filterwarnings("ignore:these llrs")
@pytest.mark.parametrize(
    "options",
    [
        pytest.param({"n": 13, "lanes": 4, "length": 7001}, marks=pytest.mark.long),
        pytest.param({"n": 13, "lanes": 8, "arch": "pipelined"}, marks=pytest.mark.slow),
        pytest.param({"n": 16, "lanes": 32, "hard_input": True}, marks=pytest.mark.slow),
        pytest.param({"n": 15, "lanes": 16, "arch": "pipelined"}, marks=pytest.mark.slow),
        pytest.param({"n": 12, "lanes": 2, "length": 9001}, marks=pytest.mark.slow),
        pytest.param({"n": 11, "lanes": 8, "list": 4}, marks=pytest.mark.slow),
    ],
    ids=str,
)
def test_the_verilog_of_a_long_code_whose_stores_are_in_banks(tmp_path, options):
    k, formats = 1 << options["n"] - 1, {} if "hard_input" in options else {"llr_bits": 4}
    bundle = make_bundle(tmp_path, k=k, crc="crc16", status=True, **formats, **options)
    spec, llrs = (
        bundle.manifest.cores["decoder"],
        noisy_frames(bundle.model, np.random.default_rng(0), 12),
    )
    items = (llrs < 0).astype(np.uint8) if bundle.model.hard_input else llrs.astype(np.int8)
    sent = Framing.of(spec.interface.stream("s_axis"), items, spec.input_per_beat).pack(items)
    due = status_rows(spec.status, bundle.model.decode_with_status(llrs)[1])
    for pauses in ({}, {"s_axis": 0.3, "m_axis_status": 0.996}):
        got = NativeCores.of(bundle).play("decoder", {"s_axis": sent}, 12, 12 * k, pauses)
        assert np.array_equal(got.beats["m_axis_status"], due)


def test_a_reverser_that_holds_several_frames_costs_the_status_no_clock():
    code = PolarCode(3, range(1, 8), bit_reversed=True)
    core = Decoder(
        FixedPointDecoder.for_code(code, llr_bits=1, internal_bits=2, lanes=4), status=True
    )
    trace = run(core, to_beats([0] * 8, 4) * 45, 45)
    assert set(np.diff(trace.frame_ends)) == {core.interval_cycles}


def test_a_status_that_would_cost_clocks_is_refused():
    code = PolarCode(2, by_weight(2)[:2], length=256, rate_matching="repeat")
    model = FixedPointDecoder.for_code(code, llr_bits=3, internal_bits=6, lanes=4)
    with pytest.raises(InputError, match="give --lanes 2"):
        Decoder(model, status=True)
