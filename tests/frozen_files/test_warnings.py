"""Warnings for a file that is read without fault, and yet gives a bad code."""

import numpy as np
import pytest

from polargen import construct
from polargen.codes.transform import bit_reversal
from tests.frozen_files.reading import (
    INFO,
    MASK,
    ORDER,
    erasure_z,
    info_of,
    joined,
    read,
    run_construct,
    saved,
)
from tests.helpers import by_weight, data_file


@pytest.mark.parametrize("channel", ["bsc", "bec", "awgn:ebn0=0", "awgn:ebn0=6"])
@pytest.mark.parametrize(("n", "rate"), [(7, 0.5), (10, 0.1), (10, 0.9), (13, 0.5)])
def test_only_a_reversed_set_is_called_reversed(tmp_path, n, rate, channel):
    mask = construct(n, rate=rate, channel=channel, masses=4).code.mask.astype(int)
    assert read(saved(tmp_path, mask)).warnings == []
    assert "leave out --frozen-bit" in read(saved(tmp_path, mask), bit_reversed=True).warnings[0]
    assert "give --frozen-bit-reversed" in read(saved(tmp_path, mask[bit_reversal(n)])).warnings[0]


def test_a_long_reversed_mask_from_a_noisy_simulation(tmp_path):
    """Its stray indices hide the reversal from a count of misordered pairs."""
    counts = np.random.default_rng(0).binomial(2000, erasure_z(15, 0.1) / 2)
    mask = np.isin(np.arange(1 << 15), np.argsort(counts, kind="stable")[:29492]).astype(int)
    path = saved(tmp_path, mask[bit_reversal(15)])
    assert "give --frozen-bit-reversed" in read(path).warnings[0]
    assert "bit-reversed" not in "".join(read(path, bit_reversed=True).warnings)


@pytest.mark.parametrize("k", [None, 100])
def test_reversed_orders_and_values(tmp_path, k):
    for values in (bit_reversal(8)[by_weight(8)], erasure_z(8, 0.4)[bit_reversal(8)]):
        assert "give --frozen-bit-reversed" in read(saved(tmp_path, values), k=k).warnings[0]
        assert read(saved(tmp_path, values), k=k, bit_reversed=True).warnings == []


@pytest.mark.parametrize(
    ("values", "hints", "flag"),
    [
        (ORDER, {"form": "best-first"}, "--frozen-as worst-first"),
        (ORDER, {"form": "ranks-best-high"}, "--frozen-as worst-first"),
        (MASK, {"form": "frozen-mask"}, "--frozen-as info-mask"),
        (INFO, {"form": "info-list", "base": 1, "n": 5}, "--frozen-base 0"),
    ],
)
def test_a_wrong_flag_is_answered_with_the_right_one(tmp_path, values, hints, flag):
    assert flag in read(saved(tmp_path, values), **hints).warnings[0]


def test_a_name_shows_a_mask_that_starts_at_its_end(tmp_path):
    path = saved(tmp_path, f"bool info[] = {{{joined(MASK[::-1])}}};")
    assert "against its name; if it starts at index N-1" in read(path).warnings[0]
    assert (info_of(path, descending=True), read(path, descending=True).warnings) == (INFO, [])


def test_a_set_far_worse_than_polargens_own(tmp_path):
    path = saved(tmp_path, range(128, 256))
    done = run_construct("--frozen-file", path, "--channel", "bsc:0.001")
    assert "where polargen's own set has" in done.stderr
    assert "--frozen-bit-reversed" in done.stderr


@pytest.mark.parametrize("k", [100, 512, 900])
def test_the_5g_order_draws_no_warning(k):
    path = data_file("frozen/sionna_polar_5G.csv")
    assert "warning" not in run_construct("--frozen-file", path, "--k", k).stderr
