"""A bundle that is read-only or full still gives its results."""

import errno
import json
import os
import shutil
import sys

import pytest
from click.testing import CliRunner

from polargen import DesignError, FixedPointDecoder, InputError
from polargen.cli import polargen as command_line
from polargen.decoding.bound import Bounds
from polargen.measure import sweep
from tests.helpers import ROOT, edit_rtl, needs, run

CURVE = ["--channel", "bsc:0.05", "--max-frames", 200]
ICARUS = ["--simulator", "icarus", "--frames", 2]


def refuse_writes(monkeypatch, folder, number=errno.EROFS):
    """Root ignores permissions. A full disk takes a new file, and fails it only later."""

    def failing(function):
        def call(path, *arguments, **options):
            if str(path).startswith(str(folder)):
                raise OSError(number, os.strerror(number))
            return function(path, *arguments, **options)

        return call

    for name in ["replace"] if number == errno.ENOSPC else ["mkdir", "open", "unlink"]:
        monkeypatch.setattr(os, name, failing(getattr(os, name)))


def invoke(*arguments):
    return CliRunner().invoke(command_line, list(map(str, arguments)), standalone_mode=False)


@pytest.mark.parametrize("number", [errno.EROFS, errno.ENOSPC, errno.EACCES])
def test_curve(bundle, tmp_path, monkeypatch, number):
    monkeypatch.setattr(sweep, "_SECONDS_BETWEEN_SAVES", -1)
    refuse_writes(monkeypatch, bundle.folder, number)
    done = invoke("curve", bundle.folder, *CURVE, "--out", tmp_path / "c.csv", "--json")
    assert done.exception is None
    assert json.loads(done.stdout)["points"][0]["frames"] == 200
    assert "200" in (tmp_path / "c.csv").read_text()
    assert done.stderr.count("warning: curve-model.json was not stored") == 1
    assert os.strerror(number) in done.stderr
    assert not list(bundle.folder.glob("reports/*"))


def test_an_nr_curve(tmp_path, monkeypatch):
    folder = shutil.copytree(ROOT / "tests/bundle/format2/nr", tmp_path / "nr")
    for name in json.loads((folder / "manifest.json").read_text())["rtl"]:
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).touch()
    refuse_writes(monkeypatch, folder)
    point = ["--size", "dci:40,108", "--channel", "awgn:esn0=3", "--max-frames", 8]
    done = invoke("curve", folder, *point, "--engine", "float")
    assert done.exception is None
    assert "dci:40,108" in done.stdout
    assert "was not stored" in done.stderr


def test_an_interrupted_curve_does_not_claim_to_have_kept_its_counts(bundle, monkeypatch):
    def interrupted(*arguments):
        yield sweep.Counts(frames=64), None
        raise KeyboardInterrupt

    monkeypatch.setattr(sweep, "errors_by_shard", interrupted)
    assert "are kept" in invoke("curve", bundle.folder, *CURVE).stderr
    refuse_writes(monkeypatch, bundle.folder)
    said = invoke("curve", bundle.folder, *CURVE).stderr
    assert "was not stored" in said and "are kept" not in said


def test_an_out_that_cannot_be_written_costs_no_other_nor_the_verdict(
    bundle, tmp_path, monkeypatch
):
    refuse_writes(monkeypatch, bundle.folder)
    outs = ["--out", bundle.folder / "c.csv", "--out", tmp_path / "c.csv"]
    done = invoke("curve", bundle.folder, *CURVE, *outs)
    assert isinstance(done.exception, InputError)
    assert "FER" in done.stdout and (tmp_path / "c.csv").exists()
    monkeypatch.setattr(FixedPointDecoder, "bound", lambda *_: Bounds(0, 1e-9))
    assert isinstance(invoke("curve", bundle.folder, *CURVE, *outs).exception, DesignError)


@needs("iverilog")
def test_sim(bundle, monkeypatch):
    refuse_writes(monkeypatch, bundle.folder)
    done = invoke("sim", bundle.folder, *ICARUS, "--waves", "--json")
    result = json.loads(done.stdout)
    assert (done.return_value, result["frames"], result["log"], result["waves"]) == (
        0,
        2,
        None,
        None,
    )
    assert "warning: sim.json was not stored" in done.stderr
    edit_rtl(bundle, "encoder", "(~aresetn)", "(~)")
    done = invoke("sim", bundle.folder, *ICARUS)
    assert done.return_value == 1
    assert "does not compile" in done.stdout and "Log" not in done.stdout


@needs("iverilog")
def test_the_bundles_own_benches(bundle):
    (bundle.folder / "reports").touch()
    done = run(sys.executable, "-B", bundle.folder / "sim/run.py", *ICARUS, "--waves")
    assert "in 2 frames" in done.stdout
    assert "benches.json was not stored" in done.stderr


def test_synth(bundle, tmp_path, monkeypatch):
    cells = """echo '{"design": {"num_cells_by_type": {"LUT4": 7}}}' > cells.json"""
    (tmp_path / "yosys").write_text(f'#!/bin/sh\n[ "$1" = --version ] && echo 9.9 || {cells}\n')
    (tmp_path / "yosys").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
    refuse_writes(monkeypatch, bundle.folder)
    done = invoke("synth", bundle.folder, "--estimate", "--json")
    assert done.exception is None
    assert json.loads(done.stdout)["decoder"]["luts"] == 7
    assert "warning: synth-ecp5.json was not stored" in done.stderr


def test_report(bundle, tmp_path, monkeypatch):
    refuse_writes(monkeypatch, bundle.folder)
    assert "choose another --out" in str(invoke("report", bundle.folder).exception)
    assert invoke("report", bundle.folder, "--out", tmp_path / "r.html").exception is None
    assert bundle.name in (tmp_path / "r.html").read_text()
