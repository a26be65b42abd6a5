import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from polargen import FixedPointDecoder, PolarCode, construct
from polargen.channels import Awgn, Bec, Bsc
from polargen.decoding import bound
from polargen.decoding.bound import block_error_bounds, input_distribution
from polargen.decoding.densities import convolved
from polargen.decoding.fixed_point import tree_for
from polargen.decoding.schedule import Leaf, NodeKind, Schedule, Split
from polargen.design.word_lengths import WordLengthSearch
from tests.decoding.enumeration import by_enumeration
from tests.helpers import decoders


@given(decoders(3), st.sampled_from([Bsc(0.01), Bsc(0.2), Bsc(0.5), Bec(0.3)]))
def test_bounds_enclose_enumeration(decoder, channel):
    model, _ = decoder
    if model.hard_input:
        channel = Bsc(0.1)
    lower, upper = model.bound(channel)
    assert lower <= by_enumeration(model, channel) <= upper


@pytest.mark.parametrize(
    ("n", "info", "channel"),
    [
        *(
            (3, info, channel)
            for info in ([7], [5, 6, 7], [4, 5, 6, 7], [1, 2, 3])
            for channel in (Bsc(0.1), Bec(0.4))
        ),
        *((2, info, Awgn(0.9)) for info in ([3], [1], [2, 3])),
        (3, [5, 6, 7], Awgn(0.9)),
        (4, range(9, 16), Bsc(0.07)),
    ],
)
def test_with_one_leaf_the_bound_is_exact(n, info, channel):
    bits = 3 if n == 2 else 2
    model = FixedPointDecoder.for_code(PolarCode(n, list(info)), llr_bits=bits, internal_bits=3)
    assert model.bound(channel) == pytest.approx([by_enumeration(model, channel)] * 2, rel=1e-7)


def bit_by_bit(mask):
    if len(mask) == 1:
        return Leaf(NodeKind.RATE1 if mask[0] else NodeKind.RATE0, 0)
    return Split(len(mask).bit_length() - 1, *map(bit_by_bit, np.split(mask, 2)))


@pytest.mark.parametrize(
    ("crossover", "bits", "expected"),
    [
        (0.057, 3, 1.01e-3),
        (0.057, 4, 1.37e-4),
        (0.057, 5, 1.07e-4),
        (0.08, 4, 2.23e-2),
        (0.08, 6, 2.03e-2),
    ],
)
def test_the_reference_values(crossover, bits, expected):
    tree = bit_by_bit(construct(10, k=410, channel="bsc:0.057").code.mask)
    upper = block_error_bounds(Schedule(tree, 2, bits), Bsc(crossover), 1).upper
    assert upper == pytest.approx(expected, rel=6e-3)


@pytest.mark.parametrize("channel", ["bsc", "bec", "awgn"])
def test_widths_are_the_narrowest_that_lose_little(channel):
    design = construct(8, rate=0.4, channel=channel)
    search = WordLengthSearch(tree_for(design.code, 32), design.channel)
    chosen = search.narrowest(design.upper)
    goal = min(1.5 * search.tuned(8, 12).upper, design.upper)
    assert chosen.upper <= goal * 1.001
    bits = chosen.internal_bits - 1
    assert bits == 1 or all(search.tuned(llr, bits).upper > goal for llr in range(2, bits + 1))


def test_the_quantiser_matches_the_bound():
    code = PolarCode(4, [15])
    model = FixedPointDecoder.for_code(code, llr_bits=3, internal_bits=4, llr_scale=0.7)
    llrs = np.random.default_rng(0).normal(1, 0.9, (20000, 16)) * 2 / 0.81
    seen = np.bincount(model.quantise(llrs).ravel() + 3) / llrs.size
    assert seen == pytest.approx(input_distribution(model.schedule, Awgn(0.9), 0.7), abs=3e-3)


@pytest.mark.parametrize("lengths", [(5, 9), (4097, 4097), (9001, 301)])
def test_a_long_distribution_is_convolved_in_pieces_and_keeps_its_tails(lengths):
    a, b = (10.0 ** np.linspace(-140, 0, length) for length in lengths)
    assert convolved(a, b) == pytest.approx(np.convolve(a, b), rel=1e-12, abs=0)


@pytest.mark.parametrize("ebn0", [2, 7, 12, 19])
def test_the_tails_that_wide_words_drop_change_no_digit(ebn0, monkeypatch):
    code = construct(length=100, k=30, crc="crc6", channel="awgn:ebn0=4").code
    model = FixedPointDecoder.for_code(code, llr_bits=8, internal_bits=16, llr_scale=20 / ebn0)
    quick = model.bound(f"awgn:ebn0={ebn0}")
    monkeypatch.setattr(bound, "_NARROW_BITS", 16)
    assert quick == pytest.approx(model.bound(f"awgn:ebn0={ebn0}"), rel=2e-11, abs=0)


@pytest.mark.parametrize(("llr_bits", "internal_bits"), [(2, 3), (4, 6), (8, 12)])
def test_giving_up_on_a_worse_scale_changes_no_choice(llr_bits, internal_bits):
    class Patient(WordLengthSearch):
        def _upper(self, llr_bits, internal_bits, scale, to_beat):
            return super()._upper(llr_bits, internal_bits, scale, np.inf)

    design = construct(7, rate=0.5, channel="awgn:ebn0=4")
    searches = [
        kind(tree_for(design.code, 32), design.channel) for kind in (WordLengthSearch, Patient)
    ]
    assert len({search.tuned(llr_bits, internal_bits) for search in searches}) == 1
    assert any(formats.upper == np.inf for formats in searches[0]._known.values())
