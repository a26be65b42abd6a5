"""Each frame keeps its own count of non-zero LLRs, in every architecture."""

import numpy as np
import pytest
from amaranth import Module, Signal
from amaranth.sim import Simulator
from hypothesis import given, settings
from hypothesis import strategies as st

from polargen import FixedPointDecoder, ListDecoder, PolarCode, construct
from polargen.gateware import Decoder
from polargen.gateware.lib.evidence import count_ones
from tests.gateware.harness import check
from tests.helpers import decoders, widths


@pytest.mark.parametrize(("width", "clocks"), [(1, 0), (2, 1), (7, 0), (8, 2), (37, 3), (64, 6)])
def test_counting_ones(width, clocks):
    m, bits, ticks = Module(), Signal(width), Signal()
    m.d.sync += ticks.eq(~ticks)
    count = count_ones(m, bits, clocks)
    words = [(1 << width) - 1, 0, *(7**power % (1 << width) for power in range(40, 70))]
    seen = []

    async def bench(ctx):
        for word in words + [0] * clocks:
            ctx.set(bits, word)
            seen.append(ctx.get(count))
            await ctx.tick()

    simulator = Simulator(m)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    assert seen[clocks:] == [word.bit_count() for word in words]


def check_marks(model, frames, gaps, stalls, **options):
    """All-zero messages, of which those with one non-zero LLR too few must be marked."""
    random, length = np.random.default_rng(0), model.code.length
    passed = np.append([True, False], random.random(frames - 2) < 0.5)
    is_kept = random.random((frames, length)).argsort() < model.min_nonzero_llrs - ~passed[:, None]
    llrs = is_kept << random.integers(0, 7, is_kept.shape)
    zeros = np.zeros((frames, model.code.k))
    check(lambda: Decoder(model, **options), llrs, zeros, 8, gaps, stalls, passed)


@pytest.mark.long
@settings(max_examples=15)
@given(
    decoders(5, chains=True).filter(lambda decoder: decoder[0].min_nonzero_llrs),
    widths,
    widths,
    st.sampled_from([(0, 0), (0, 0.9), (0.4, 0.4)]),
)
def test_any_core_marks_just_the_frames_with_too_few(decoder, taken, given, pauses):
    model, arch = decoder
    check_marks(model, 8, *pauses, arch=arch, llrs_per_beat=taken, message_bits_per_beat=given)


@pytest.mark.long
@pytest.mark.parametrize("stalls", [0, 0.9])
@pytest.mark.parametrize(
    ("arch", "lanes", "chain"),
    [
        ("semi-parallel", 16, {"bit_reversed": True}),
        ("semi-parallel", 8, {"bit_reversed": True}),
        ("pipelined", 8, {"bit_reversed": True}),
        ("pipelined", 4, {"length": 21, "rate_matching": "repeat"}),
        ("unrolled", 16, {}),
    ],
)
def test_a_core_that_is_full_of_short_frames(arch, lanes, chain, stalls):
    code = PolarCode(4, construct(4, k=9).code.info, crc=0x7, **chain)
    model = FixedPointDecoder.for_code(code, llr_bits=3, internal_bits=4, lanes=lanes)
    check_marks(model, 120, 0, stalls, arch=arch)


def test_the_quickest_core_leaves_no_clock_to_spare_for_counting():
    code = PolarCode(6, range(32, 64), crc=0x7, systematic=True)
    model = FixedPointDecoder.for_code(code, llr_bits=2, internal_bits=3, lanes=64)
    check_marks(model, 20, 0, 0, arch="unrolled")


def test_a_list():
    formats = {"llr_bits": 3, "internal_bits": 4, "path_metric_bits": 5, "lanes": 4}
    model = ListDecoder.for_code(construct(4, k=4, crc=0xB).code, list_size=2, **formats)
    check_marks(model, 12, 0, 0.9)
