import numpy as np
import pytest
from amaranth.sim import Simulator

from polargen import FixedPointDecoder, PolarCode, construct
from polargen.gateware import Decoder, Encoder
from polargen.gateware.lib import memory
from polargen.gateware.sc.pipelined import layout
from polargen.gateware.sc.pipelined.plan import SlotAllocator, SlotGrid
from polargen.measure.native import NativeCores
from tests.gateware.harness import check, run, to_beats
from tests.helpers import make_bundle, random_code

WIDTHS = [None] * 4 + [1, 2, 4, 8, 16, 64]
TRAFFIC = [(0, 0), (0, 0), (0.5, 0), (0.1, 0), (0, 0.7), (0, 0.95), (0.4, 0.4)]


def model_for(code, lanes, llr_bits=3, internal_bits=4):
    return FixedPointDecoder.for_code(
        code, llr_bits=llr_bits, internal_bits=internal_bits, lanes=lanes
    )


def check_model(model, pauses=(0, 0), spread=5, **ports):
    """With more frames than the decoder holds, so that every memory is written over."""
    core = Decoder(model, arch="pipelined", **ports)
    frames = min(3 * core.latency_cycles // core.interval_cycles // 2 + 4, 60)
    llrs = np.random.default_rng(0).integers(-spread, spread, (frames, model.code.length))
    inputs, bits = (llrs < 0, 1) if model.hard_input else (llrs, 8)
    messages, passed = model.decode_checked(llrs)
    check(lambda: core, inputs, messages, bits, *pauses, passed)


def check_a_random_decoder(seed, largest_n):
    random = np.random.default_rng(seed)
    n = largest_n - seed % largest_n
    code, llr_bits = random_code(n, random, random.random() < 0.6), random.choice([2, 1, 3, 5, 8])
    internal_bits = max(llr_bits, 2) + random.choice([1, 0, 2, 8])
    check_model(
        model_for(code, 1 << random.integers(n), llr_bits, internal_bits),
        TRAFFIC[random.integers(len(TRAFFIC))],
        random.choice([2, 5, 128]),
        llrs_per_beat=random.choice(WIDTHS),
        message_bits_per_beat=random.choice(WIDTHS),
    )


@pytest.fixture
def tiny_block_rams(monkeypatch):
    """So that a short code has a long one's banks, odd depths and deep queue."""
    monkeypatch.setattr(memory, "DEEPEST_LUT_RAM", 2)
    monkeypatch.setattr(memory, "_FEWEST_WORDS", 2)
    monkeypatch.setattr(memory, "_BANK_WORDS", 8)
    monkeypatch.setattr(layout, "_ROUNDED_DEPTH", 2)
    layout._settled.cache_clear()
    yield
    layout._settled.cache_clear()


@pytest.mark.parametrize("seed", range(12))
def test_it_is_the_model(seed):
    check_a_random_decoder(seed, 6)


@pytest.mark.long
@pytest.mark.parametrize("seed", range(100, 108))
def test_it_is_the_model_with_memories_in_banks(seed, tiny_block_rams):
    check_a_random_decoder(seed, 5)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(200, 340))
def test_many_more_decoders(seed, request):
    if seed % 2:
        request.getfixturevalue("tiny_block_rams")
    check_a_random_decoder(seed, 7)


def test_every_kind_of_leaf_in_one_station_and_the_widest_parity_leaves():
    short = [3, *range(5, 12), 15]
    model = model_for(PolarCode(4, short), 4)
    assert {kind for kind, _ in model.schedule.leaf_list()} == {"repetition", "parity", "rate1"}
    check_model(model)
    wide = [*range(1, 32), *range(49, 64), *range(65, 96), *range(97, 128)]
    model = model_for(PolarCode(7, wide), 64)
    assert {("parity", 32), ("parity", 16)} <= set(model.schedule.leaf_list())
    check_model(model)


def test_the_encoder_with_deep_memories_is_the_model():
    code = construct(7, k=50).code
    code = PolarCode(7, code.info, systematic=True)
    messages = np.random.default_rng(0).integers(0, 2, (4, code.k))
    for pauses in ((0, 0), (0.3, 0.3)):
        check(
            lambda: Encoder(code, lanes=2, arch="pipelined"),
            messages,
            code.encode(messages),
            1,
            *pauses,
        )


def drive(core, frames, starts):
    """Offers each frame from its clock on. Returns the clocks that stalled, and those of tlast."""
    stalled, ends = [], []
    offers = {
        start + place: beat
        for frame, start in zip(frames, starts, strict=True)
        for place, beat in enumerate(to_beats(frame, core.input_per_beat, 8))
    }

    async def bench(ctx):
        ctx.set(core.m_axis.ready, 1)
        for clock in range(starts[-1] + core.latency_cycles + core.interval_cycles + 1):
            data, last = offers.get(clock, (0, 0))
            ctx.set(core.s_axis.valid, clock in offers)
            ctx.set(core.s_axis.payload, {"data": data, "last": last})
            if clock in offers and not ctx.get(core.s_axis.ready):
                stalled.append(clock)
            if ctx.get(core.m_axis.valid) and ctx.get(core.m_axis.payload.last):
                ends.append(clock)
            await ctx.tick()

    simulator = Simulator(core)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    return stalled, ends


@pytest.mark.parametrize("k", [6, 9, 12])
def test_a_source_that_is_no_faster_is_never_stalled_and_no_frame_waits_an_interval(k):
    core = Decoder(model_for(construct(4, k=k).code, 4), arch="pipelined")
    random = np.random.default_rng(k)
    pauses = random.choice([0, 0, 0, 0, 1, 2, 3], 80)
    starts = 3 + np.cumsum(core.interval_cycles + pauses)
    stalled, ends = drive(core, random.integers(-3, 4, (80, 16)), starts.tolist())
    assert stalled == []
    assert set(ends - starts - core.latency_cycles) == set(range(core.interval_cycles))


@pytest.mark.parametrize("per_beat", [2, 4, 8])
def test_only_a_port_that_is_wider_than_the_lanes_stalls_its_source(per_beat):
    model = model_for(construct(6, k=20).code, 4)
    core = Decoder(model, arch="pipelined", llrs_per_beat=per_beat)
    starts = 3 + core.interval_cycles * np.arange(4)
    stalled, _ = drive(core, np.ones((4, 64), int), starts.tolist())
    assert bool(stalled) == (per_beat > 4)
    assert core.interval_cycles == 64 // min(per_beat, 4)


def test_a_frame_may_come_at_any_clock_while_the_last_one_drains():
    model = model_for(construct(3, k=4).code, 2)
    llrs = np.random.default_rng(0).integers(-3, 4, (60, 8))
    core = Decoder(model, arch="pipelined")
    beats = [beat for frame in llrs for beat in to_beats(frame, 2, 8)]
    trace = run(core, beats, len(llrs), gaps=1 - 4 / (0.8 * core.latency_cycles))
    assert trace.beats == [beat for frame in model.decode(llrs) for beat in to_beats(frame, 8)]

    core = Decoder(model, arch="pipelined")
    starts = 3 + np.cumsum(core.latency_cycles + np.arange(-20, 4))
    stalled, ends = drive(core, llrs[:24], starts.tolist())
    waits = ends - starts - core.latency_cycles
    assert (stalled, waits[-8:].tolist()) == ([], [0] * 8)


@pytest.mark.parametrize("seed", range(20))
def test_a_full_station_has_a_slot_for_every_step(seed):
    random = np.random.default_rng(seed)
    is_leaf = random.random(16) < random.random()
    grid = SlotGrid(period=67, words=4, offset=9)
    slots, clock, work, returns = SlotAllocator(grid, int(is_leaf.sum())), 9, [], []
    for leaf in is_leaf:
        ready = clock + int(random.integers(70))
        work.append(slots.for_leaf(ready) if leaf else slots.for_work(ready))
        clock = work[-1] if leaf else slots.for_return(work[-1] + int(random.integers(70)))
        returns.append(clock)
        assert ready <= work[-1] < ready + grid.period
    for taken in (work, returns):
        assert sorted((each - 9) % 67 for each in taken) == list(range(0, 64, 4))


@pytest.mark.parametrize(("lanes", "most"), [(8, 3200), (32, 1900)])
def test_it_takes_its_lanes_every_clock(lanes, most):
    core = Decoder(model_for(construct(10, k=410).code, lanes, 2), arch="pipelined")
    assert core.interval_cycles == 1024 // lanes
    assert core.latency_cycles <= most


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [
        {"n": 10, "k": 410, "channel": "bsc:0.057", "arch": "pipelined", "lanes": 32},
        {"n": 15, "k": 29492, "channel": "bsc:0.004", "arch": "pipelined", "lanes": 16}
        | {"llrs_per_beat": 8},
        {"n": 17, "k": 91750, "channel": "bsc:0.033", "hard_input": True},
    ],
    ids=["5 Gb/s", "n = 15", "n = 17"],
)
def test_long_and_fast_cores_are_their_models_in_verilator(options, tmp_path):
    bundle, random = make_bundle(tmp_path, **options), np.random.default_rng(0)
    model, spec = bundle.model, bundle.manifest.decoder
    frames = 3 * (spec.latency_cycles // spec.interval_cycles + 2)
    messages = random.integers(0, 2, (frames, model.code.k), np.uint8)
    codewords = model.code.encode(messages)
    noise = bundle.channel.parameter * np.linspace(0.5, 2.5, frames)[:, None]
    received = codewords ^ (random.random(codewords.shape) < noise)
    llrs = (1 - 2 * received.astype(int)).astype(np.int8)
    decoded = model.decode(llrs)
    assert 0 < (decoded != messages).any(axis=1).sum() < frames
    cores = NativeCores.of(bundle)
    cores.check("encoder", messages, codewords)
    cores.check("decoder", received if model.hard_input else llrs, decoded)
