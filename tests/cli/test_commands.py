import json
import os
import signal
import subprocess
import sys
from functools import partial

import pytest

from tests.helpers import cli, cli_json, run

SMALL = ["--n", 5, "--k", 14]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("build --n 10 --rate 1.5", "rate must be"),
        ("build --n 10 --rate 0", "rate must be"),
        ("build --n 10 --rate nan", "rate must be"),
        ("build --n 10 --rate 0.4 --channel bsc:0.6", "0 to 0.5"),
        ("build --n 21 --rate 0.4", "n from 1 to 20"),
        ("build --n 32 --rate 0.4", "N = 32 is --n 5"),
        ("build --n 16 --rate 0.4 --arch unrolled", "N = 16 is --n 4"),
        ("sim absent --frames 1e6", "there is no"),
        ("sim absent --frames 2.5", "not a whole number"),
        ("sim absent --frames 0", "not a whole number"),
        ("build --n 11 --rate 0.4 --arch unrolled", "n from 1 to 10"),
        ("build --n 10 --rate 0.4 --name module", "keyword"),
        ("build --n 10 --rate 0.4 --name Entity", "keyword"),
        ("build --n 10 --rate 0.4 --name a;b", "no HDL identifier"),
        ("build --n 10 --rate 0.4 --name random --target amaranth", "Python"),
        ("build --n 10 --rate 0.4 --lanes 3", "power of two"),
        ("build --n 10 --rate 0.4 --channel awgn --hard-input", "for a BSC"),
        ("build --n 10 --rate 0.4 --llr-bits 6 --internal-bits 4", "at least llr_bits"),
        ("build --n 10", "give a rate"),
        ("build --length 610 --k 600 --crc crc16", "it must be 616 or more"),
        ("build --length 100 --k 50 --crc 0x11020", "no constant term"),
        ("build --length 100 --k 50 --llrs-per-beat 3", "--llrs-per-beat must be a power of two"),
        ("build --length 100 --k 50 --bit-reversed", "leave out --bit-reversed or --length"),
        ("build --length 3200000 --k 50", "--n 20 --rate-matching repeat would fit"),
        ("build --rate 0.4", "give --n"),
        ("build --n ten", "not a valid integer"),
        ("construct --n 26 --rate 0.4", "from 1 to 25"),
        ("construct --n 10 --rate 0.4 --masses 100000", "from 2 to 1024"),
        ("construct --n 10 --rate 0.4 --budget -1", "budget must be"),
        ("construct --n 10 --rate 0.4 --out code.doc", "end it in"),
        ("construct --n 10 --rate 0.4 --plot code.doc", "end it in"),
        ("construct --n 10 --channel bms:absent", "cannot read"),
        ("construct --n 3 --channel bms:~nobody-at-all/x", "cannot read"),
        ("construct --frozen-file absent", "cannot read"),
        *((f"{command} absent", "there is no") for command in ("sim", "synth", "curve", "report")),
    ],
)
def test_bad_input_gets_one_line(tmp_path, arguments, cause):
    done = cli(*arguments.split(), status=2, cwd=tmp_path)
    (line,) = done.stderr.splitlines()
    assert cause in line
    assert not done.stdout
    assert not list(tmp_path.iterdir())


def test_help_imports_nothing_heavy():
    imports = run(sys.executable, "-X", "importtime", "-m", "polargen", "build", "--help").stderr
    assert "click" in imports
    assert not [name for name in ("numpy", "amaranth", "rich", "jinja2") if name in imports]


def test_a_missing_simulator(bundle):
    for simulator, missing in (("icarus", "iverilog"), ("verilator", "make")):
        done = cli(
            "sim", bundle.folder, "--simulator", simulator, status=2, env={**os.environ, "PATH": ""}
        )
        assert f"{missing} was not found" in done.stderr


def test_build_needs_no_outside_tool_and_prints_the_manifest(tmp_path):
    printed = cli_json("build", *SMALL, cwd=tmp_path, env={**os.environ, "PATH": ""})
    manifest = json.loads((tmp_path / "build/polar_32_14/manifest.json").read_text())
    assert manifest.items() <= printed.items()
    assert cli_json("construct", *SMALL).items() <= manifest.items()


def test_an_infeasible_design_writes_nothing(tmp_path):
    done = cli("build", *SMALL, "--channel", "bsc:0.02", "--budget", 1e-3, status=1, cwd=tmp_path)
    assert "largest feasible rate" in done.stderr
    assert not list(tmp_path.iterdir())


@pytest.mark.long
def test_weak_guarantees_are_said_plainly(tmp_path):
    assert "guarantees nothing" in cli("construct", *SMALL, "--channel", "bsc:0.2").stderr
    assert "over the default budget" in cli("construct", *SMALL, "--channel", "bsc:0.02").stderr
    narrow = cli(
        "build", "--n", 8, "--k", 80, "--internal-bits", 2, "--channel", "awgn", "--out", tmp_path
    )
    assert "is above the design bound" in narrow.stderr


def test_config_files_and_check(tmp_path):
    (tmp_path / "c.bms").write_text("1 0.01")
    config = tmp_path / "code.toml"
    config.write_text(
        'n = 5\nrate = 0.5\nsystematic = true\nllr_bits = 3\nout = "ip"\nchannel = "bms:c.bms"'
    )
    built = cli_json("build", "--config", config, "--k", 10, "--no-systematic")
    assert (built["k"], built["systematic"], built["decoder"]["llr_bits"]) == (10, False, 3)
    before = (tmp_path / "ip" / "manifest.json").read_bytes()
    assert "manifest.json" in cli("build", "--config", config, "--check", status=1).stdout
    assert (tmp_path / "ip" / "manifest.json").read_bytes() == before


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("lane = 4", "did you mean lanes"),
        ("n = 5.5", "n:"),
        ("n = [5]", "must be"),
        ("n 5", "not valid TOML"),
    ],
)
def test_bad_config_files(tmp_path, text, cause):
    (tmp_path / "c.toml").write_text(text)
    assert cause in cli("build", "--config", tmp_path / "c.toml", status=2).stderr


def test_the_plot(tmp_path):
    cli("construct", *SMALL, "--plot", tmp_path / "p.svg")
    assert "Budget 0.001" in (tmp_path / "p.svg").read_text()


@pytest.mark.long
def test_ctrl_c_stops_a_long_construction_cleanly(tmp_path):
    arguments = ["construct", "--n", "22", "--channel", "bsc:0.11", "--plain", "--out", "code.json"]
    command = [sys.executable, "-m", "polargen", *arguments]
    # A shell's background job ignores Ctrl-C, and so would its children.
    heed_ctrl_c = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    with subprocess.Popen(
        command, cwd=tmp_path, stderr=subprocess.PIPE, text=True, preexec_fn=heed_ctrl_c
    ) as process:
        assert any("Upper bounds" in line for line in process.stderr)
        process.send_signal(signal.SIGINT)
        assert process.stderr.read().endswith("error: interrupted\n")
    assert process.returncode == 130
    assert not list(tmp_path.iterdir())


def test_doctor_says_how_to_get_what_is_missing():
    tools = {t["name"]: t for t in cli_json("doctor", env={**os.environ, "PATH": ""})["tools"]}
    assert (tools["iverilog"]["version"], tools["iverilog"]["advice"]) == (
        None,
        "apt install iverilog",
    )
    assert {t["name"]: t for t in cli_json("doctor")["tools"]}["make"]["version"]


def test_completion():
    script = cli("completion", "bash").stdout
    ask = "COMP_WORDS=(polargen build --sys); COMP_CWORD=2; _polargen_completion polargen"
    ask += '; echo "$COMPREPLY"'
    assert run("bash", "-c", f"{script}\n{ask}").stdout == "--systematic\n"
