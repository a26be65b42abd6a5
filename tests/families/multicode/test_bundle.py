"""Bundles of several codes: each file in its tool, and each command."""

import copy
import ctypes
import json
import shutil
import sys
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

import polargen
from polargen import InputError
from polargen.channels import Bms
from polargen.families import open_bundle
from tests.bundle import test_contents as contents
from tests.helpers import STRICT_C, cli, cli_json, edit_rtl, needs, run
from tests.released.probes import decisions_digest
from tests.verilog.test_initial_values import scramble

STORED = Path(__file__).parents[2] / "bundle" / "format3"
UNLIKE = [
    {"length": 45, "k": 13, "rate_matching": "shorten"},
    {"n": 4, "k": 3, "channel": "rayleigh"},
    {"length": 50, "k": 20, "rate_matching": "puncture", "channel": "qpsk"},
    {"n": 5, "length": 40, "k": 9, "channel": "bec"},
    {"n": 5, "k": 7, "channel": Bms(((0.7, 0.001), (0.3, 0.02)))},
]
VARIANTS = {
    "modem": {"codes": UNLIKE, "channel": "awgn", "crc": "crc6", "tag_bits": 5, "axi_lite": True},
    "hard": {"n": 5, "rates": "1/4,1/2,3/4", "hard_input": True, "bit_reversed": True},
    "pipelined": {"codes": UNLIKE[:4], "arch": "pipelined", "status": True, "systematic": True},
    "list": {"codes": UNLIKE[:1] + UNLIKE[3:4], "crc": "0xb", "list": 2, "status": True},
    "lone": {"n": 1, "rates": "1/2", "lanes": 1},
}
QUICK = ("modem", "hard")
pytestmark = pytest.mark.filterwarnings("ignore:code ", "ignore::RuntimeWarning")


def make(folder, name):
    options = {"lanes": 4, "budget": 0.3, "target": "amaranth", "name": f"my_{name}"}
    polargen.build(folder, **options | VARIANTS[name])
    return open_bundle(folder)


@pytest.fixture(
    scope="module",
    params=[pytest.param(n, marks=[] if n in QUICK else pytest.mark.long) for n in VARIANTS],
)
def variant(request, tmp_path_factory):
    return make(tmp_path_factory.mktemp("a [variant] $x") / "ip", request.param)


@needs("iverilog")
def test_its_verilog_passes_lint_and_its_testbench(variant, tmp_path):
    contents.test_it_holds_no_paths(variant)
    contents.test_verilator_finds_no_lint(variant)
    assert "PASS: 7 frames" in contents.run_testbench(variant, tmp_path, "-g2005")


@pytest.mark.long
def test_it_regenerates_and_its_example_runs(variant):
    contents.test_the_command_in_it_regenerates_it(variant)
    contents.test_the_amaranth_example(variant)
    stored = json.loads((variant.folder / "manifest.json").read_text())
    assert json.loads(json.dumps(variant.manifest.to_json())) == stored


@needs("ghdl")
def test_the_vhdl_package_compiles(variant, tmp_path):
    package = variant.folder / "vhdl" / f"{variant.name}_pkg.vhd"
    run("ghdl", "-a", "--std=93", "--warn-error", package, cwd=tmp_path)


@needs("cc")
def test_the_c_model_is_bit_exact(variant, tmp_path):
    run(*STRICT_C, "-shared", "-fPIC", *variant.folder.glob("c/*.c"), "-o", tmp_path / "model.so")
    library, random = ctypes.CDLL(tmp_path / "model.so"), np.random.default_rng(0)
    models, layout = variant.manifest.model, variant.manifest.decoder.status

    def call(function, number, values, size, *rest):
        out = np.zeros(size, np.uint8)
        user = library[f"{variant.name}_{function}"](number, values.ctypes, out.ctypes, *rest)
        return user, out.tolist()

    for number, model in [*enumerate(models)] * 40:
        code, status = model.code, np.ones(len(layout), np.uint32)
        assert [library[f"{variant.name}_{x}"](number) for x in "nk"] == [code.length, code.k]
        message = random.integers(0, 2, code.k, dtype=np.uint8)
        sent = code.encode(message)
        assert call("encode", number, message, code.length) == (0, sent.tolist())
        llrs = np.rint(random.normal(2 - 4.0 * sent, random.choice([1, 2, 30]))).astype(np.int8)
        decoded, due = model.decode_with_status(llrs)
        assert call("decode", number, llrs, code.k) == (due["crc_failed"], decoded.tolist())
        if layout:
            call("decode_with_status", number, llrs, code.k, status.ctypes)
            assert status.tolist() == [(due | {"code": number}).get(f.name, 0) for f in layout]
    for number in (-1, len(models)):
        assert call("encode", number, message, 1) == call("decode", number, llrs, 1) == (2, [0])


@pytest.mark.long
def test_the_benches_pass_whatever_the_registers_start_with(variant, tmp_path):
    bundle = open_bundle(shutil.copytree(variant.folder, tmp_path / "ip"))
    result = cli_json("sim", bundle.folder, "--frames", 1000)
    assert result["mismatches"] == 0 and result["frames"] == 1000 and not result["failures"]
    assert [each["code"] for each in result["codes"]] == list(range(len(bundle.manifest.codes)))
    scramble(bundle)
    for start in range(3):
        assert "PASS" in contents.run_testbench(bundle, tmp_path, f"-DRUN={start}")


@needs("iverilog")
def test_a_pipelined_decoder_shows_no_x_from_words_that_were_never_written(tmp_path):
    options = {
        "n": 7,
        "rates": "3/4,1/4,1/2",
        "crc": "crc6",
        "channel": "awgn",
        "arch": "pipelined",
    }
    polargen.build(tmp_path / "ip", **options)
    assert "PASS" in contents.run_testbench(open_bundle(tmp_path / "ip"), tmp_path)


@pytest.fixture
def hard(tmp_path):
    return make(tmp_path / "ip", "hard")


@needs("iverilog")
def test_sim_confirms_the_chosen_codes_and_catches_a_core_that_mistakes_one(hard):
    flags = "--simulator", "icarus", "--frames", 120
    result = cli_json("sim", hard.folder, *flags, "--code", 2, "--code", 0)
    assert result["verdict"] == "confirmed"
    assert [(each["code"], each["frames"]) for each in result["codes"]] == [(0, 60), (2, 60)]
    edit_rtl(hard, "decoder", "(s_axis_config_tdata[7:0])", "(s_axis_config_tdata & 8'h7f)")
    done = cli("sim", hard.folder, *flags, status=1)
    assert "failed: illegal_requests" in done.stdout


@pytest.mark.long
@needs("iverilog")
def test_the_benches_run_without_polargen(hard):
    flags = "--simulator=icarus", "--frames=60", "--code=1"
    assert "confirmed" in run(sys.executable, "-B", hard.folder / "sim/run.py", *flags).stdout


@pytest.mark.long
def test_curve_and_report(hard, tmp_path):
    flags = "curve", hard.folder, "--channel", "bsc:0.03", "--errors", 300
    model = cli_json(*flags, "--out", tmp_path / "a.csv", "--out", tmp_path / "a.png")["points"]
    assert [point["code"] for point in model] == [0, 1, 2]
    for point, own in zip(model, hard.manifest.model, strict=True):
        lower, upper = own.bound("bsc:0.03")
        assert point["decoder_bound"] == upper and 0.8 * lower < point["fer"] < 1.2 * upper
    assert (tmp_path / "a.csv").read_text().splitlines()[0].endswith(",code")
    (rtl,) = cli_json(*flags, "--engine", "rtl", "--code", 1)["points"]
    assert (rtl["frames"], rtl["bit_errors"]) == (model[1]["frames"], model[1]["bit_errors"])
    (drawn,) = cli_json(*flags, "--method", "conditional", "--code", 1)["points"]
    assert drawn["fer"] == pytest.approx(model[1]["fer"], rel=0.25)
    cli("sim", hard.folder, "--simulator", "icarus", "--frames", 30)
    cli("report", hard.folder)
    page = (hard.folder / "reports/report.html").read_text()
    assert all(words in page for words in ("When to change code", "<svg", "Engine: rtl", "Verdict"))


def test_the_plot_has_a_step_for_each_code(hard):
    plot = ElementTree.parse(hard.folder / "throughput.svg").getroot()
    marks = [
        (each.text, float(each.get("x")), float(each.get("y"))) for each in plot if each.get("dx")
    ]
    numbers, across, down = zip(*marks, strict=True)
    assert numbers == ("0", "1", "2") and list(across) == sorted(across)
    assert down[0] - down[1] == pytest.approx(down[1] - down[2], abs=0.2) and down[0] > down[1]
    assert "](throughput.svg)" in (hard.folder / "README.md").read_text()


def test_conditions_that_do_not_suit_are_refused(hard, bundle):
    for arguments, words in [
        (("sim", hard.folder, "--code", 3), "has no code 3"),
        (("curve", hard.folder, "--size", "uci:64,216"), "use --code"),
        (("sim", hard.folder, "--method", "conditional"), "--engine rtl"),
        (("sim", hard.folder, "--frames", 2), "a frame each"),
        (("curve", bundle.folder, "--code", 0), "has one code"),
    ]:
        assert words in cli(*arguments, status=2).stderr


@pytest.mark.parametrize("name", ["multicode", "multicode_list", "qam"])
def test_a_stored_manifest_opens(name):
    """The stored files are as first written. Never regenerate them."""
    manifest = open_bundle(STORED / name).manifest
    stored = json.loads((STORED / name / "manifest.json").read_text())
    assert json.loads(json.dumps(manifest.to_json())) == stored
    codes = getattr(manifest, "codes", [manifest])
    digests = [decisions_digest(held.model) for held in codes]
    assert digests == (STORED / name / "decisions").read_text().split()
    for held in codes:
        assert held.model.proven_bounds(held.channel) == (
            held.bounds and pytest.approx(held.bounds)
        )


@pytest.mark.long
@pytest.mark.parametrize("name", ["multicode", "multicode_list", "qam"])
def test_stored_options_still_give_the_same_decoder(name, tmp_path):
    polargen.build(tmp_path, config=STORED / name / "options.toml")
    assert polargen.load_decoder(tmp_path) == polargen.load_decoder(STORED / name)


def places(value, prefix=()):
    """Of the codes, only the first is looked into."""
    for key, item in value.items():
        yield (*prefix, key)
        if key == "codes":
            yield from places(item[0], (key, 0))
        elif isinstance(item, dict):
            yield from places(item, (*prefix, key))


def test_damage_anywhere_is_explained_or_harmless(tmp_path):
    good, refused = json.loads((STORED / "multicode/manifest.json").read_text()), set()
    for *path, last in places(good):
        for junk in (None, "x; y", -1, [[]], {}, 1e99):
            manifest = owner = copy.deepcopy(good)
            for key in path:
                owner = owner[key]
            owner[last] = junk
            (tmp_path / "manifest.json").write_text(json.dumps(manifest))
            try:
                open_bundle(tmp_path).manifest.template_names()
            except InputError:
                refused.add(last)
    assert {"codes", "info", "lanes", "stands", "to", "interval_cycles", "llr_scale"} <= refused
