"""Designing several codes: what each gets, what they share, and what is refused."""

import itertools
import shlex

import numpy as np
import pytest

import polargen
import polargen.gateware
from polargen import DesignError, FixedPointDecoder, InputError
from polargen.channels.noise_axis import noise_of
from polargen.construction.search import next_noisier
from polargen.families import open_bundle
from tests.helpers import by_weight, cli, cli_json

SIX_RATES = "--n 10 --rates 1/4,1/3,1/2,2/3,3/4,7/8 --crc crc16 --channel awgn"


def built(folder, **options):
    polargen.build(folder, **options)
    return open_bundle(folder).manifest


@pytest.fixture(scope="module")
def three(tmp_path_factory):
    options = {"n": 7, "rates": ["1/4", 0.5, "75%"], "crc": "crc6", "channel": "awgn", "lanes": 4}
    return built(tmp_path_factory.mktemp("three"), **options, status=True)


def test_each_code_is_the_one_that_it_would_be_alone(three):
    for held, k in zip(three.codes, (32, 64, 96), strict=True):
        alone = polargen.construct(7, k=k, crc="crc6", channel="awgn")
        assert (held.code, held.channel, held.design.upper) == (
            alone.code,
            alone.channel,
            alone.upper,
        )
    assert (
        len({(m.llr_scale, m.schedule.llr_bits, m.schedule.internal_bits) for m in three.model})
        == 1
    )


def test_shared_words_cost_no_code_more_than_half_again(three):
    for held in three.codes:
        wide = (
            FixedPointDecoder.for_code(
                held.code, llr_bits=8, internal_bits=10, llr_scale=s, lanes=4
            )
            for s in (3, 5, 8)
        )
        assert held.bounds.upper <= 1.5 * min(each.bound(held.channel).upper for each in wide)


def test_a_code_stands_the_last_noise_level_within_its_budget(three):
    for held in three.codes:
        limit, bound = held.stands.channel, held.model.bound
        assert (
            held.stands.is_proven and bound(limit).upper <= 1e-3 < bound(next_noisier(limit)).upper
        )


def mean_corrections(held, esn0_db):
    """Of frames that pass, as a receiver with a fixed gain would count them."""
    random, sigma = np.random.default_rng(0), (2 * 10 ** (esn0_db / 10)) ** -0.5
    sent = held.code.encode(random.integers(0, 2, (6000, held.code.k)))
    llrs = 2 * random.normal(1 - 2.0 * sent, sigma) / held.stands.channel.parameter**2
    status = held.model.decode_with_status(held.model.quantise(llrs))[1]
    return status["corrected_bits"][~status["crc_failed"]].mean()


def test_the_thresholds_are_what_the_status_shows_at_the_codes_limits(three):
    assert [held.step_down.to for held in three.codes] == [None, 0, 1]
    assert [held.step_up and held.step_up.to for held in three.codes] == [1, 2, None]
    for held, bolder in itertools.pairwise(three.codes):
        down, up = held.stands.esn0_db, bolder.stands.esn0_db + 0.5
        assert mean_corrections(held, down) == pytest.approx(
            held.step_down.corrected_bits, rel=0.03
        )
        assert mean_corrections(held, up) == pytest.approx(held.step_up.corrected_bits, rel=0.08)


def test_the_ladder_goes_by_noise_and_leaves_out_a_code_that_is_never_the_best(tmp_path):
    tables = [{"k": 48}, {"k": 8}, {"k": 26, "channel": "qpsk"}, {"k": 8, "channel": "bec"}]
    tables += [{"k": 9, "channel": "bsc"}, {"k": 10, "channel": "rayleigh"}]
    manifest = built(tmp_path, n=6, channel="awgn", codes=tables, lanes=2)
    steps = [(held.step_down, held.step_up) for held in manifest.codes]
    assert [down is None for down, _ in steps] == [True, False, False, True, False, False]
    assert (steps[1][1].to, steps[2][0].to, steps[4][1], steps[5][1]) == (2, 1, None, None)
    assert steps[4][0].corrected_bits == pytest.approx(
        64 * noise_of(manifest.codes[4].stands.channel), rel=0.01
    )


@pytest.mark.filterwarnings("ignore:code ")
@pytest.mark.parametrize("arch", ["semi-parallel", "pipelined"])
def test_the_bounds_hold_for_the_cores_own_leaves(tmp_path, arch):
    tables = [{"n": 3, "k": 4}, {"n": 3, "k": 2}, {"n": 2, "k": 3}, {"length": 7, "k": 3}]
    manifest = built(tmp_path, codes=tables, channel="bsc:0.05", arch=arch, lanes=4)
    for held in manifest.codes:
        code = held.code
        messages, flips = (
            np.array(list(itertools.product((0, 1), repeat=n))) for n in (code.k, code.length)
        )
        received = code.encode(messages)[:, None] ^ flips
        wrong = (held.model.decode(1 - 2 * received) != messages[:, None]).any(axis=-1).mean(axis=0)
        exact = wrong @ np.where(flips, 0.05, 0.95).prod(axis=1)
        assert held.bounds.lower <= exact <= held.bounds.upper < 3 * exact


@pytest.mark.parametrize("arch", ["semi-parallel", "pipelined"])
def test_a_budget_on_the_decoder_is_met_by_every_code_and_carries_more(tmp_path, arch):
    tables = [{"channel": f"bsc:{p}", "budget": b} for p, b in ((0.05, 1e-3), (0.01, 1e-4))]
    options = {"n": 7, "codes": [*tables, {"k": 90}], "arch": arch, "lanes": 8}
    ideal = built(tmp_path / "ideal", **options)
    manifest = built(tmp_path / "own", **options, metric="decoder")
    for held, other in zip(manifest.codes, ideal.codes, strict=True):
        assert held.model.bound(held.channel).upper <= held.design.budget
        assert (held.code.k, noise_of(held.channel)) > (other.code.k, noise_of(other.channel))
    cli(*shlex.split(manifest.command)[1:], "--check", cwd=tmp_path / "own")


@pytest.mark.parametrize(("rate", "arch"), [("50M", "semi-parallel"), ("1G", "pipelined")])
def test_every_code_reaches_the_throughput(tmp_path, rate, arch):
    tables = [{"n": 7, "k": 30}, {"length": 100, "k": 60}]
    manifest = built(tmp_path, codes=tables, throughput=rate)
    assert manifest.arch == arch
    for held in manifest.codes:
        slowest = max(clocks.interval_cycles for clocks in held.clocks.values())
        assert held.code.length * manifest.clock_mhz * 1e6 / slowest >= manifest.throughput


def test_a_repeated_code_may_have_as_many_lanes_as_bits(tmp_path):
    options = {"n": 5, "length": 40, "rates": "1/4,1/2", "arch": "pipelined", "lanes": 32}
    assert built(tmp_path, **options, throughput="10M").model.lanes == 32


def test_a_table_takes_from_above_what_it_does_not_give(tmp_path):
    (tmp_path / "order.txt").write_text(" ".join(map(str, by_weight(5))))
    (tmp_path / "link.toml").write_text("""
        n = 6
        k = 10
        channel = "bec"
        [[codes]]
        [[codes]]
        length = 24
        rate = "1/3"
        budget = 0.01
        [[codes]]
        n = 5
        frozen-file = "order.txt"
        channel = "bsc:0.001"
    """)
    config = "build", "--config", tmp_path / "link.toml", "--out", tmp_path / "ip"
    codes = cli_json(*config)["codes"]
    found = [(c["length"], c["k"], c["channel"]["family"], c["budget"]) for c in codes]
    assert found == [(64, 10, "bec", 1e-3), (24, 8, "bec", 0.01), (32, 10, "bsc", 1e-3)]
    assert codes[2]["info"] == sorted(by_weight(5)[:10])
    flagged = cli_json(*config, "--k", 7, "--channel", "awgn")["codes"]
    found = [(code["length"], code["k"], code["channel"]["family"]) for code in flagged]
    assert found == [(64, 7, "awgn"), (24, 7, "awgn"), (32, 7, "awgn")]
    assert "not both" in cli(*config, "--rates", "1/4,1/2", status=2).stderr


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"rates": "1/4,1/2,0.5"}, r"code 2 \(rate 0.5\) is the same \(32, 16\) code as code 1"),
        ({"codes": [{"k": 8}, {"rate": 0.25}]}, r"code 1 .* same .* code 0 \(K = 8\)"),
        ({"rates": ""}, "the list is empty"),
        ({"rates": []}, "the list is empty"),
        ({"codes": []}, "is empty"),
        ({"codes": {"k": 3}}, "a list of tables"),
        ({"codes": [{"k": 3}, {"crc": "crc6"}]}, "code 1: .*crc, which all codes share"),
        ({"codes": [{"lenght": 3}]}, "code 0: .*did you mean length"),
        ({"codes": [{"k": 3}, {"k": 33}]}, r"code 1 \(K = 33\): k must"),
        ({"codes": [{"k": 3}], "rates": "1/2"}, "not both"),
        ({"codes": [{"k": 3}] * 65}, "at most 64"),
        ({"codes": [{"n": 3, "length": 30, "k": 2}]}, "code 0 .*at most twice"),
        ({"codes": [{"k": 3}, {"n": 4, "k": 3}], "bit_reversed": True}, "one length"),
        ({"codes": [{"k": 3}, {"k": 4, "channel": "awgn"}], "hard_input": True}, "for a BSC"),
        ({"rates": "1/2", "k": 3}, "leave out --rate and --k"),
        ({"rates": "1/2", "arch": "unrolled"}, "wired for one code"),
        ({"rates": "1/2", "lanes": 32}, "N/2"),
        ({"rates": "1/2", "rntis": 2}, "--rntis does not go with --rates"),
        ({"rates": "1/2", "metric": "decoder", "masses": 8}, "--masses"),
    ],
)
def test_a_refusal_names_its_cause_and_writes_nothing(tmp_path, options, words):
    with pytest.raises(InputError, match=words):
        polargen.build(tmp_path / "ip", n=5, **options)
    assert not (tmp_path / "ip").exists()


@pytest.mark.parametrize("metric", ["bhattacharyya", "decoder"])
def test_a_code_over_its_budget_is_named(tmp_path, metric):
    options = {"n": 5, "rates": "1/8,7/8", "channel": "bsc:0.004", "metric": metric}
    with pytest.raises(DesignError, match=r"^code 1 \(rate 0.875\): .*over the budget 0.001"):
        polargen.build(tmp_path, **options, budget=1e-3)
    with pytest.warns(UserWarning, match=r"^code 1 \(rate 0.875\): .*default budget") as caught:
        polargen.build(tmp_path, **options)
    assert len(caught) == 1


def test_sixty_four_codes_fit(tmp_path):
    manifest = built(tmp_path, n=6, codes=[{"k": k} for k in range(1, 65)], channel="bec", lanes=2)
    assert [model.code.k for model in polargen.load_decoder(tmp_path)] == list(range(1, 65))
    assert manifest.name == "polar_64_x64"


@pytest.mark.long
def test_the_six_rates_have_the_fields_that_scripts_read(tmp_path):
    manifest = cli_json("build", *SIX_RATES.split(), "--out", tmp_path)
    assert [code["k"] for code in manifest["codes"]] == [256, 341, 512, 683, 768, 896]
    for code, model in zip(manifest["codes"], polargen.load_decoder(tmp_path), strict=True):
        assert (code["n"], code["length"], code["info"]) == (10, 1024, model.code.info.tolist())
        bound = model.bound(f"awgn:sigma={code['channel']['parameter']}")
        assert code["decoder"]["bound"]["upper"] == bound.upper < 1e-3
        assert (
            code["decoder"]["interval_cycles"] == polargen.gateware.Decoder(model).interval_cycles
        )
    for role in ("encoder", "decoder"):
        assert {"module", "input_per_beat", "output_per_beat"} <= manifest[role].keys()


@pytest.mark.long
def test_codes_on_qam_share_the_order_that_most_prefer_and_stand_what_they_claim(tmp_path):
    tables = [{"k": 16, "channel": "qpsk"}, {"k": 32}, {"k": 40, "channel": "8psk"}]
    manifest = built(tmp_path, n=6, channel="16qam", codes=tables, budget=0.02)
    assert [held.stands.is_proven for held in manifest.codes] == [True, False, False]
    assert len({held.code.bit_reversed for held in manifest.codes}) == 1
    for number, held in list(enumerate(manifest.codes))[1:]:
        flags = "--code", number, "--channel", held.stands.channel.spec, "--errors", 1000
        assert held.bounds is None
        assert 0.008 < cli_json("curve", tmp_path, *flags)["points"][0]["fer"] < 0.02
