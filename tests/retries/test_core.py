"""The retrying core in Amaranth's simulator, against its model."""

from dataclasses import replace

import numpy as np
import pytest

from polargen import PolarCode
from polargen.gateware import RetryingDecoder
from polargen.gateware.retries.timing import SlotTiming
from tests.gateware.harness import run, to_beats
from tests.gateware.test_pipelined import WIDTHS, drive, tiny_block_rams  # noqa: F401
from tests.retries.helpers import model_for, noisy_frames, random_model

TRAFFIC = [{}, {}, {}, {"gaps": 0.5}, {"stalls": 0.9}, {"status_stalls": 0.97, "blocked": 2000}]


def beats_of(core, model, llrs):
    frames, bits = (llrs < 0, 1) if model.hard_input else (llrs, 8)
    return [beat for frame in frames for beat in to_beats(frame, core.input_per_beat, bits, -3)]


def check_core(model, llrs, traffic=None, **ports):
    """The first frame must be clean. Returns each frame's tuser."""
    core = RetryingDecoder(model, **ports)
    beats = beats_of(core, model, llrs)
    trace = run(core, beats, len(llrs), **traffic or {})
    marks = np.array(
        [user for user, (_, last) in zip(trace.users, trace.beats, strict=True) if last]
    )
    assert sum(trace.users) == marks.sum() and len(marks) == len(llrs)
    is_cut = marks >= 2
    (messages, status), (firsts, of_sc) = (
        each.decode_with_status(llrs) for each in (model, model.sc)
    )
    messages[is_cut] = firsts[is_cut]
    assert trace.beats == [b for frame in messages for b in to_beats(frame, core.output_per_beat)]
    assert (marks % 2 == status["crc_failed"] | is_cut).all()
    assert (status["attempts"][is_cut] > 1).all()
    tags = trace.sent_tags[:: len(beats) // len(llrs)]
    assert trace.tags[:: len(trace.beats) // len(llrs)] == tags
    for frame, beat in enumerate(trace.statuses):
        due = {name: values[frame] for name, values in status.items()} | {"framing_error": 0}
        if is_cut[frame]:
            assert 1 <= beat["attempts"] < due["attempts"]
            due |= {name: values[frame] for name, values in of_sc.items()}
            due |= {"cut_short": 1, "attempts": beat["attempts"]}
        assert beat == due | ({"tag": tags[frame]} if core.tag_bits else {})
    assert len(trace.statuses) == len(llrs) * bool(core.status)
    if not traffic:
        check_timing(core, model, llrs, trace, marks)
    return marks


def check_timing(core, model, llrs, trace, marks):
    spacing = core.interval_cycles // SlotTiming(model).period
    loaded = replace(model, sharing=model.sharing._replace(slots_per_frame=spacing))
    assert marks.tolist() == loaded.at_full_rate(llrs)[1].tolist()
    latencies = np.subtract(trace.frame_ends, trace.frame_starts)
    assert latencies[0] == core.latency_cycles and latencies.max() <= core.worst_latency_cycles
    if core.status:
        assert trace.status_clocks[0] - trace.first_input == core.status_latency_cycles
    due = trace.first_input + core.interval_cycles * np.arange(len(llrs))
    assert (trace.frame_starts <= due).all()  # A source at the stated rate would never wait.


def check_a_random_core(seed, largest_n):
    random = np.random.default_rng(seed)
    model = random_model(random, largest_n - seed % (largest_n - 2))
    llrs = noisy_frames(model, random, 50)
    llrs[0] = 1
    check_core(
        model,
        llrs,
        TRAFFIC[random.integers(len(TRAFFIC))],
        llrs_per_beat=random.choice([w for w in WIDTHS if not w or 40 * w > model.code.length]),
        message_bits_per_beat=random.choice(WIDTHS),
        tag_bits=random.choice([None, 5]),
        status=random.random() < 0.5,
    )


@pytest.mark.long
@pytest.mark.parametrize("seed", range(4))
def test_it_is_the_model(seed):
    check_a_random_core(seed, 5)


@pytest.mark.long
@pytest.mark.parametrize("seed", range(100, 106))
def test_it_is_the_model_with_memories_in_banks(seed, request):
    request.getfixturevalue("tiny_block_rams")
    check_a_random_core(seed, 5)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(200, 300))
def test_many_more_cores(seed, request):
    if seed % 2:
        request.getfixturevalue("tiny_block_rams")
    check_a_random_core(seed, 7)


@pytest.mark.long
@pytest.mark.parametrize(
    ("n", "lanes", "info"),
    [
        (4, 4, [3, *range(5, 12), 15]),
        (7, 64, [*range(1, 32), *range(49, 64), *range(65, 96), *range(97, 128)]),
        (7, 64, [15, *range(64, 128)]),
    ],
    ids=["every kind in one station", "the widest parity leaves", "a wide rate1 leaf"],
)
def test_every_shape_of_leaf(n, lanes, info):
    flips = [(threshold, 1 << place) for threshold in (3, 12) for place in range(4)]
    model = model_for(PolarCode(n, info, crc=0xB), lanes, [*flips, (15, 0x15A5A5A5), (9, 6)])
    llrs = noisy_frames(model, np.random.default_rng(n), 60)
    llrs[0] = 1
    assert len(set(model.decode_with_status(llrs)[1]["attempts"])) > 5
    check_core(model, llrs)


@pytest.mark.long
def test_a_long_fade_stalls_nothing_and_the_worst_latency_is_nearly_reached():
    code = PolarCode(5, range(12, 32), crc="crc16")
    model = model_for(code, 2, [(9, mask) for mask in range(1, 41)], deadline=150)
    llrs = np.random.default_rng(0).choice([-3, -1, 1, 3], (260, 32))
    llrs[0], llrs[200:] = 1, 1
    core = RetryingDecoder(model)
    trace = run(core, beats_of(core, model, llrs), len(llrs))
    assert set(np.diff(trace.frame_starts)) == {core.interval_cycles}
    latency = np.subtract(trace.frame_ends, trace.frame_starts).max()
    assert 0.85 * core.worst_latency_cycles < latency <= core.worst_latency_cycles
    marks = [user for user, (_, last) in zip(trace.users, trace.beats, strict=True) if last]
    assert marks == model.at_full_rate(llrs)[1].tolist() and not any(marks[200:])


@pytest.mark.parametrize(("length", "width"), [(32, 2), (23, 1), (41, 2)])
def test_a_source_that_keeps_to_the_interval_is_never_stalled_by_failures(length, width):
    code = PolarCode(
        5,
        range(20, 32),
        crc="crc6",
        length=length,
        rate_matching={23: "puncture", 41: "repeat"}.get(length),
    )
    core = RetryingDecoder(model_for(code, 2, [(9, 1), (9, 2)]), llrs_per_beat=width)
    random = np.random.default_rng(length)
    starts = 5 + np.cumsum(core.interval_cycles + random.choice([0, 0, 0, 1, 7, 40], 30))
    assert drive(core, random.integers(-3, 4, (30, length)), starts.tolist())[0] == []
