"""The models of a retry and of the scheduler, against plain statements of what they do."""

from itertools import product

import numpy as np
import pytest

import polargen
from polargen import gateware
from polargen.channels.spec import parse_known_channel
from polargen.codes.polar import checked_message_of
from polargen.decoding.compiled.batches import BATCH
from polargen.decoding.compiled.retries import compiled_share_slots
from polargen.decoding.retries.flip_model import FlipRules, decode_flipped
from polargen.decoding.retries.sharing import Sharing, granted_retries, search_retries
from polargen.design.flip_table import flip_table
from polargen.design.hardware import HardwareOptions
from polargen.design.retries import retry_decoder
from polargen.measure.counting import StoppingRule, final_counts
from polargen.measure.engines import FixedJob, frames_of_batches
from polargen.measure.retries import lead_of
from polargen.measure.workers import local_workers
from tests.retries.helpers import model_for, noisy_frames, random_model

WORDS = {
    "rate1": list(product((0, 1), repeat=4)),
    "parity": [word for word in product((0, 1), repeat=4) if sum(word) % 2 == 0],
    "repetition": [(0,) * 4, (1,) * 4],
}


@pytest.mark.parametrize("kind", WORDS)
def test_a_flip_gives_a_codeword_that_costs_less_than_its_threshold_more(kind):
    """A word's metric is the sum of the magnitudes that it goes against."""
    llrs = np.random.default_rng(0).integers(-9, 10, (300, 4))
    rules = FlipRules([(kind, 4)], 15, [(6, 1 << place) for place in range(4)])
    best, *others = (decode_flipped(llrs, rules, np.full(len(llrs), n)) for n in range(5))
    flipped = 0
    for frame, values in enumerate(llrs):
        metrics = {word: abs(values[(values < 0) != word]).sum() for word in WORDS[kind]}
        first, weakest = tuple(best[frame]), abs(values).argmin()
        assert metrics[first] == min(metrics.values())
        near = [word for word in metrics if word != first and metrics[word] < metrics[first] + 6]
        changes = {word: np.flatnonzero(np.not_equal(word, first)).tolist() for word in near}
        if kind == "parity":
            changes = {
                w: [i for i in c if i != weakest] for w, c in changes.items() if weakest in c
            }
        due = sorted(
            (w for w in changes if kind == "repetition" or len(changes[w]) == 1), key=changes.get
        )
        assert [tuple(each[frame]) for each in others] == due + [first] * (4 - len(due))
        flipped += len(due)
    assert flipped > 50


def test_weak_decisions_are_counted_across_leaves_and_saturated_ones_are_not():
    rules = FlipRules([("rate1", 1), ("rate1", 1)], 7, [(3, 0b01), (3, 0b10), (7, 0b11)])
    words = decode_flipped(
        np.array([[2, 3]] * 3 + [[-1, 2], [7, 7]]), rules, np.array([1, 2, 3, 1, 3])
    )
    # u0 is weak, and then u1 has 3 + 2, or 3 - 2 once u0 is flipped. The rows are u0 ^ u1 and u1.
    assert words.tolist() == [[1, 0], [0, 0], [0, 1], [0, 0], [0, 0]]


@pytest.mark.parametrize("seed", range(10))
def test_a_frame_gets_its_first_attempt_that_passes_or_else_that_of_sc(seed):
    random = np.random.default_rng(seed)
    model = random_model(random, 6)
    llrs = noisy_frames(model, random, 60)
    messages, status = model.decode_with_status(llrs)
    inputs = model._recover(llrs)
    tried = [
        checked_message_of(model.code, decode_flipped(inputs, model.rules, np.full(60, retry)))
        for retry in range(model.retries + 1)
    ]
    assert (tried[0][0] == model.sc.decode(llrs)).all()
    for frame in range(60):
        winner = next((n for n, (_, passed) in enumerate(tried) if passed[frame]), None)
        assert (messages[frame] == tried[winner or 0][0][frame]).all()
        assert status["attempts"][frame] == (len(tried) if winner is None else winner + 1)
    assert not status["cut_short"].any()


def test_it_takes_any_shape_and_no_frames():
    model = random_model(np.random.default_rng(0), 5)
    for shape in ((), (0,), (2, 3)):
        messages, status = model.decode_with_status(np.ones((*shape, model.code.length), int))
        assert messages.shape == (*shape, model.code.k) and status["attempts"].shape == shape


@pytest.mark.parametrize("seed", range(12))
def test_the_compiled_twin_is_the_model(seed):
    model = random_model(np.random.default_rng(seed), 4 + seed % 4)
    channel = parse_known_channel("bsc:0.08" if model.hard_input else "awgn:esn0=-1", 1)
    frames = frames_of_batches(FixedJob("model", model, channel, seed), range(3))
    messages, passed = model.decode_checked(frames.llrs)
    assert (messages == frames.decoded).all() and (passed == frames.passed).all()


@pytest.fixture(scope="module")
def designed():
    code = polargen.construct(7, k=48, crc="crc11", channel="awgn:ebn0=3").code
    options = HardwareOptions(arch="pipelined", lanes=4, retries=63)
    return retry_decoder(code, parse_known_channel("awgn:ebn0=3", code.rate), options)


@pytest.mark.parametrize("channel", ["awgn:ebn0=1", "awgn:ebn0=3", "16qam:ebn0=6"])
def test_a_curve_counts_what_the_plain_model_gives_at_the_full_rate(designed, channel):
    job = FixedJob("model", designed, parse_known_channel(channel, designed.code.rate), 1)
    lead = lead_of(designed, 1)
    frames = frames_of_batches(job, range(-lead, 20 + lead))
    decoded, marks = (
        each[lead * BATCH : -lead * BATCH] for each in designed.at_full_rate(frames.llrs)
    )
    wrong = (decoded != frames.messages[lead * BATCH : -lead * BATCH]).sum(axis=1)
    rows = [
        [n, wrong[n], 1 - marks[n] % 2, marks[n] // 2] for n in np.flatnonzero(wrong | marks // 2)
    ]
    assert rows and job.run(0, 20 * BATCH, 10**6)[:, :4].tolist() == rows


@pytest.mark.long
@pytest.mark.parametrize("ebn0", [2.6, 3.5])
def test_the_conditional_method_agrees_with_plain_frames_on_errors_and_on_the_load(designed, ebn0):
    channel, rule = (
        parse_known_channel(f"awgn:ebn0={ebn0}", designed.code.rate),
        StoppingRule(3000, 10**7),
    )
    with local_workers(1) as workers:
        jobs = [FixedJob("model", designed, channel, 1, method=m) for m in ("plain", "conditional")]
        counts = [final_counts(job, rule, workers) for job in jobs]
    plain, drawn = (
        np.array([each.block_errors, each.cut_short_frames]) * job.weight / each.frames
        for job, each in zip(jobs, counts, strict=True)
    )
    assert drawn == pytest.approx(plain, abs=0.15 * plain[0])


@pytest.mark.long
def test_the_interval_holds_the_true_rate_although_frames_are_cut_short_in_bursts(designed):
    channel, rule = (
        parse_known_channel("awgn:ebn0=2.9", designed.code.rate),
        StoppingRule(200, 10**7),
    )
    with local_workers(1) as workers:
        jobs = [FixedJob("model", designed, channel, seed) for seed in range(60)]
        runs = [final_counts(job, rule, workers) for job in jobs]
    rate = sum(each.block_errors for each in runs) / sum(each.frames for each in runs)

    def misses(dispersion):
        ends = (rule.interval(each, dispersion=dispersion(each)) for each in runs)
        return sum(not low <= rate <= high for low, high in ends)

    assert misses(lambda each: each.dispersion(jobs[0].block)) <= 5 < misses(lambda _: 1) / 2


def random_load(seed):
    random = np.random.default_rng(seed)
    sharing = Sharing(*map(int, random.integers([2, 3, 1, 1], [5, 20, 25, 400])))
    failed = np.flatnonzero(random.random(600) < random.choice([0.02, 0.2, 1]))
    return (
        sharing,
        failed,
        np.minimum(random.geometric(random.choice([0.5, 0.03]), len(failed)), 71),
    )


@pytest.mark.parametrize("seed", range(20))
def test_no_more_retries_are_granted_than_there_are_spare_slots_or_time(seed):
    sharing, failed, needed = random_load(seed)
    given = granted_retries(sharing, 70, 10**6, failed, needed)
    assert (given <= np.minimum(needed, min(70, sharing.deadline))).all() and given.any()
    slots = (failed[-1] - failed[0]) * sharing.slots_per_frame + sharing.deadline
    assert given.sum() <= slots - slots // sharing.slots_per_frame
    assert (
        given == granted_retries(sharing, 70, 10**6, failed, needed, compiled_share_slots)
    ).all()


@pytest.mark.parametrize("seed", range(20))
def test_the_search_that_tries_little_finds_what_trying_everything_does(seed):
    sharing, failed, needed = random_load(seed)
    given, won = search_retries(
        len(failed),
        70,
        lambda frames, retries: (retries >= needed[frames]) & ((retries - needed[frames]) % 3 == 0),
        lambda guess: granted_retries(sharing, 70, 600, failed, guess),
    )
    due = granted_retries(sharing, 70, 600, failed, needed)
    assert (given == due).all() and (won == (due == needed)).all()


@pytest.mark.parametrize(("spacing", "trip"), [(2, 3), (2, 42), (3, 10), (8, 7)])
@pytest.mark.parametrize("retries", [1, 3, 4, 31, 32, 255])
def test_the_time_for_some_retries_is_enough_for_a_lone_failure(spacing, trip, retries):
    sharing = Sharing(spacing, trip, 24, 0)
    sharing = sharing._replace(deadline=sharing.time_for(retries))
    given = granted_retries(sharing, retries, 10**6, np.array([5]), np.array([retries + 1]))
    assert given.tolist() == [retries] == [sharing.retries_in_time(retries)]


@pytest.mark.parametrize(
    ("channel", "limit"), [("awgn:ebn0=2", 31), ("bsc:0.05", 7), ("bec:0.4", 1)]
)
def test_no_two_retries_are_alike_and_fewer_are_the_first_of_more(channel, limit):
    known = parse_known_channel(channel, 0.5)
    table = flip_table(1023, known, 1.7, limit)
    assert len(set(table)) == 1023 and max(table)[0] <= limit and table[0][1] == 1
    assert flip_table(20, known, 1.7, limit) == table[:20]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"flips": []}, "out of range"),
        ({"flips": [(16, 1)]}, "out of range"),
        ({"flips": [(1, 1 << 31)]}, "out of range"),
        ({"flips": [3]}, "pairs of integers"),
        ({"places": 0}, "out of range"),
    ],
)
def test_a_bad_table_or_sharing_is_refused(changes, message):
    code = polargen.PolarCode(4, range(6, 16), crc="crc6")
    options = {
        "flips": changes.get("flips", [(1, 1)]),
        "sharing": (2, 9, changes.get("places", 1), 9),
    }
    with pytest.raises(polargen.InputError, match=message):
        polargen.RetryDecoder.for_code(code, llr_bits=3, internal_bits=5, **options)


def test_each_core_takes_only_its_own_model():
    model = model_for(polargen.PolarCode(4, range(6, 16), crc="crc6"), 2, [(1, 1)])
    with pytest.raises(polargen.InputError, match="RetryingDecoder"):
        gateware.Decoder(model, arch="pipelined")
    with pytest.raises(polargen.InputError, match="must be a RetryDecoder"):
        gateware.RetryingDecoder(model.sc)
    with pytest.raises(polargen.InputError, match="RetryDecoder"):
        gateware.MulticodeDecoder([model, model], arch="pipelined")


@pytest.mark.long
def test_on_a_quiet_channel_saturation_leaves_no_floor():
    """With one internal bit less, 25 times as many of SC's errors would remain."""
    design = polargen.construct(10, k=410, crc="crc16", channel="bsc:0.05702")
    model = retry_decoder(
        design.code, design.channel, HardwareOptions(arch="pipelined", retries=255)
    )
    job = FixedJob("model", model, design.channel, 1, method="conditional")
    assert model.schedule.internal_bits == 5 and len(job.run(0, 4096, 10**6)) < 20
