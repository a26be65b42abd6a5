"""The bound that holds for each message by itself."""

import json

import numpy as np
import pytest

import polargen
from polargen import FixedPointDecoder, ListDecoder, PolarCode
from polargen.channels import Awgn, Bec, Bsc
from polargen.rounding import show_upper
from tests.decoding.enumeration import of_each_message
from tests.helpers import random_code


def test_no_message_of_a_small_code_does_worse():
    random, tried, over_the_mean_bound = np.random.default_rng(1), 0, 0
    while tried < 250:
        code = random_code(random.choice([2, 3, 3, 3, 4]), random, chains=tried % 3 > 0)
        bits = random.integers(1, 3)
        channel = random.choice(
            [Bsc(0.01), Bsc(0.2), Bec(0.05), Bec(0.6), Awgn(0.8)][: 3 * bits - 1]
        )
        if code.length * (1.6 if channel.is_soft else 1) + code.k > 15:
            continue
        sizes = {"internal_bits": random.integers(2, 5), "lanes": 1 << random.integers(code.n + 1)}
        model, tried = FixedPointDecoder.for_code(code, llr_bits=bits, **sizes), tried + 1
        worst = max(of_each_message(model, channel, count_marked=True))
        assert worst <= model.any_message_bound(channel), code
        over_the_mean_bound += worst > model.bound(channel).upper
    assert over_the_mean_bound > 50


@pytest.mark.parametrize("channel", [Bsc(0.1), Bec(0.4)], ids=str)
@pytest.mark.parametrize("info", [[7], [4, 5, 6, 7]])
def test_with_one_leaf_the_worst_message_reaches_it(info, channel):
    model = FixedPointDecoder.for_code(PolarCode(3, info), llr_bits=2, internal_bits=5)
    assert model.any_message_bound(channel) == pytest.approx(max(of_each_message(model, channel)))


def test_it_holds_for_a_list_only_if_that_keeps_the_sc_path():
    code, channel = PolarCode(3, [3, 5, 6, 7], crc=0x3), Bsc(0.03)
    widths = {"list_size": 2, "llr_bits": 2, "internal_bits": 4, "path_metric_bits": 4}
    model = ListDecoder.for_code(code, **widths)
    assert max(of_each_message(model, channel, True)) <= model.any_message_bound(channel) < 1
    assert not ListDecoder.for_code(code, **widths, keep_sc_path=False).any_message_bound(channel)


def test_there_is_none_where_hard_input_takes_an_erasure_for_a_zero():
    model = FixedPointDecoder.for_code(PolarCode(3, [7]), llr_bits=1, internal_bits=5)
    assert model.any_message_bound(Bec(0.1)) is None


@pytest.mark.parametrize("options", [{"k": 8}, {"rates": "1/4,1/2"}], ids=["fixed", "several"])
def test_the_manifest_and_the_datasheet_give_it(tmp_path, options):
    polargen.build(tmp_path, n=5, channel="bsc:0.001", **options)
    manifest, model = (
        json.loads((tmp_path / "manifest.json").read_text()),
        polargen.load_decoder(tmp_path),
    )
    bound = manifest.get("codes", [manifest])[0]["decoder"]["bound"]
    own = model[0] if "codes" in manifest else model
    assert bound["upper"] < bound["any_message"] == own.any_message_bound(Bsc(0.001))
    assert show_upper(bound["any_message"]) in (tmp_path / "README.md").read_text()
