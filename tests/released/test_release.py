"""What the release did, and what its users stored. Never regenerate the files in this folder."""

import json
import shutil
import sys
from pathlib import Path

import pytest

from polargen import FixedPointDecoder, PolarCode
from polargen.cli import polargen as command_line
from tests.helpers import cli, cli_json, needs, run
from tests.released.probes import decisions_digest, flags_of, ports_in

HERE = Path(__file__).parent


def stored(name):
    return json.loads((HERE / name).read_text())


@pytest.fixture
def old_bundle(tmp_path):
    return shutil.copytree(HERE / "bundle", tmp_path / "bundle")


def test_every_flag_keeps_its_choices_and_default():
    flags = {
        (name, flag): (choices, default)
        for name, command in command_line.commands.items()
        for flag, choices, default in flags_of(command)
    }
    for name, flag, choices, default in stored("flags.json"):
        assert set(choices) <= set(flags[name, flag][0])
        assert flags[name, flag][1] == default


def test_for_code_keeps_its_decisions_and_bounds():
    for case in stored("decisions.json"):
        info = [index for index in range(1 << case["n"]) if int(case["mask"], 16) >> index & 1]
        code = PolarCode(case["n"], info, **case["code"])
        model = FixedPointDecoder.for_code(code, **case["formats"])
        assert decisions_digest(model) == case["digest"]
        assert list(model.bound("bsc:0.03")) == pytest.approx(case["bound"], rel=1e-9)


def assert_kept(old, new):
    if isinstance(old, dict):
        for key in old.keys() - {"generator"}:
            assert_kept(old[key], new[key])
    else:
        is_real = isinstance(old[0] if old and isinstance(old, list) else old, float)
        assert new == (pytest.approx(old, rel=1e-9) if is_real else old)


@pytest.mark.parametrize("case", stored("builds.json"), ids=lambda case: case["options"])
def test_the_same_options_give_the_same_code_ports_and_files(case, tmp_path):
    manifest = cli_json("build", *case["options"].split(), "--out", tmp_path)
    assert_kept(case["manifest"], manifest)
    assert [ports_in((tmp_path / path).read_text()) for path in manifest["rtl"]] == case["ports"]
    assert [name for name in case["files"] if not (tmp_path / name).exists()] == []


def test_stored_results_are_reported(old_bundle):
    cli("report", old_bundle)
    page = (old_bundle / "reports/report.html").read_text()
    assert "No result for this build" not in page
    assert all(text in page for text in ("<td>6549</td>", "200, with 0 block", "<td>254</td>"))


def test_a_seed_gives_the_stored_counts(old_bundle):
    points = cli_json("curve", old_bundle, "--channel", "bsc:0.02..0.06:0.02")["points"]
    for old, new in zip(stored("bundle/reports/curve-model.json")["points"], points, strict=True):
        del old["frames_per_second"]
        assert_kept(old, new)


def test_an_interrupted_curve_resumes(old_bundle):
    ((frames, errors, _),) = stored("bundle/reports/unfinished-model-7.json")["counts"].values()
    options = ["--seed", 7, "--channel", "bsc:0.001", "--errors", 1e9, "--max-frames", frames + 1]
    (point,) = cli_json("curve", old_bundle, *options)["points"]
    assert (point["resumed_frames"], point["block_errors"]) == (frames, errors)


@needs("iverilog")
def test_its_verilog_passes_the_benches(old_bundle):
    result = cli_json("sim", old_bundle, "--simulator", "icarus", "--frames", 200)
    assert_kept(stored("bundle/reports/sim.json") | {"build": None}, result | {"build": None})


def test_its_amaranth_module_runs():
    assert "came back." in run(sys.executable, "-B", HERE / "bundle/example.py").stdout
