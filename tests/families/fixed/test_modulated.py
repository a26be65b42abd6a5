"""A fixed code for a modulation, from the options to each output."""

import json
import shlex

import numpy as np
import pytest

import polargen
from polargen.families import open_bundle
from tests.channels.test_modulations import constellation
from tests.helpers import cli, cli_json, needs


def block_error(model, name, sigma, frames):
    """With a mapper and a demapper of its own, from the constellation alone."""
    code, random, (labels, symbols) = model.code, np.random.default_rng(5), constellation(name)
    messages = random.integers(0, 2, (frames, code.k))
    sent = code.encode(messages).reshape(frames, -1, labels.shape[1])
    points = symbols[sent @ (1 << np.arange(labels.shape[1])[::-1])]
    received = points + random.normal(0, sigma, (*points.shape, 2)) @ [1, 1j]
    distances = abs(received[..., None] - symbols).astype(np.float32) ** 2
    llrs = [distances[..., b == 1].min(-1) - distances[..., b == 0].min(-1) for b in labels.T]
    inputs = model.quantise(np.stack(llrs, -1).reshape(frames, -1) / (2 * sigma**2))
    return (model.decode(inputs) != messages).any(axis=1).mean()


@pytest.mark.long
def test_a_code_for_16qam_makes_a_hundredth_of_the_errors_of_one_for_bpsk(tmp_path):
    with pytest.warns(UserWarning, match="over 0.001"):
        manifest = polargen.build(tmp_path / "qam", n=10, k=256, channel="16qam:esn0=4.5")
    measured, sigma = manifest["decoder"]["measured"], manifest["channel"]["parameter"]
    assert manifest["bit_reversed"] and measured["confidence_interval"][1] < 3e-3
    assert block_error(polargen.load_decoder(tmp_path / "qam"), "16qam", sigma, 6000) < 3.5e-3
    polargen.build(tmp_path / "bpsk", n=10, k=256, channel="awgn")
    arguments = "curve", tmp_path / "bpsk", "--channel", "16qam:esn0=4.5"
    assert "can do far better" in cli(*arguments).stdout
    curve = cli_json(*arguments)
    assert curve["points"][0]["fer"] > 0.1 and curve["points"][0]["decoder_bound"] is None


@pytest.fixture(scope="module")
def qam(tmp_path_factory):
    folder = tmp_path_factory.mktemp("qam") / "ip"
    options = "--n 6 --k 24 --crc crc6 --channel 16qam:esn0=8.5 --lanes 4 --budget 0.5"
    return folder, cli("build", *options.split(), "--out", folder).stdout


@pytest.mark.long
def test_beyond_qpsk_every_output_says_that_it_is_measured(qam):
    folder, printed = qam
    manifest = json.loads((folder / "manifest.json").read_text())
    assert (manifest["format"], manifest["bound"], manifest["decoder"]["bound"]) == (3, None, None)
    cli("report", folder)
    texts = [(folder / path).read_text() for path in ("README.md", "reports/report.html")]
    for text in (printed, *texts, (folder / manifest["rtl"][1]).read_text()):
        words = " ".join(text.replace("//", " ").lower().split())
        assert "measured" in words and "share their noise" in words and "at most 0." not in words
    assert "I = s0 (2 - s2) / sqrt(10)" in " ".join(texts[0].split())
    cli(*shlex.split(manifest["command"])[1:], "--check", cwd=folder)


@pytest.mark.long
@needs("iverilog")
def test_build_curve_and_sim_measure_what_an_outside_modem_does(qam):
    manifest = open_bundle(qam[0]).manifest
    due = block_error(manifest.model, "16qam", manifest.channel.parameter, 40_000)
    assert manifest.gain.own.fer == pytest.approx(due, rel=0.35)
    for engine in ("model", "rtl"):
        flags = "--channel", manifest.channel.spec, "--engine", engine, "--errors", 1000
        assert cli_json("curve", qam[0], *flags)["points"][0]["fer"] == pytest.approx(due, rel=0.15)
    result = cli_json("sim", qam[0], "--frames", 8000)
    assert result["block_errors"] / 8000 == pytest.approx(due, rel=0.25)
    assert result["design_bound"] is result["decoder_bound"] is None
    refusal = cli("curve", qam[0], "--method", "conditional", status=2).stderr
    assert "share theirs" in refusal


@pytest.mark.parametrize("family", ["qpsk", "rayleigh"])
def test_real_symbols_keep_within_the_proven_bounds(tmp_path, family):
    polargen.build(tmp_path, length=90, k=40, channel=family, budget=0.2)
    manifest = open_bundle(tmp_path).manifest
    flags = "--channel", manifest.channel.spec, "--errors", 1000
    (point,) = cli_json("curve", tmp_path, *flags)["points"]
    low, high = point["confidence_interval"]
    assert manifest.bounds.lower < high and low < manifest.bounds.upper < 3 * point["fer"]


def test_the_better_bit_order_is_chosen_where_there_is_a_choice():
    request = {"k": 64, "channel": "16qam:esn0=6"}
    own, *orders = (polargen.construct(8, **request, bit_reversed=o) for o in (None, False, True))
    assert [each.code.bit_reversed for each in orders] == [False, True]
    assert own.code == min(orders, key=lambda each: each.upper).code
    assert not polargen.construct(length=240, **request).code.bit_reversed


@pytest.mark.parametrize("order", ["--bit-reversed", "--no-bit-reversed"])
def test_an_exported_code_comes_back_in_its_own_bit_order(tmp_path, order):
    options = "construct", "--n", 6, "--k", 20, "--channel", "64qam:esn0=14"
    for path, flags in ((tmp_path / "code.json", ()), (tmp_path / "code.pc", (order,))):
        first = cli_json(*options, order, "--out", path)
        again = cli_json(*options, *flags, "--frozen-file", path)
        assert (again["info"], again["bit_reversed"]) == (first["info"], first["bit_reversed"])
