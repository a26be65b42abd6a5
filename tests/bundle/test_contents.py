"""Each file of a bundle, in the tool that it is meant for."""

import ctypes
import re
import shlex
import sys

import numpy as np
import pytest

from polargen.channels import Bms
from polargen.support.tools.simulators import environment_for
from tests.helpers import (
    ROOT,
    STRICT_C,
    by_weight,
    cli,
    edit_rtl,
    fusesoc_command,
    make_bundle,
    needs,
    needs_module,
    run,
    stick_tuser,
)

VARIANTS = {
    "tiny": {"n": 1, "k": 1},
    "two words": {"n": 2, "k": 4, "lanes": 1},
    "soft": {"n": 7, "k": 60, "channel": "awgn:ebn0=3", "lanes": 8, "systematic": True},
    "hard": {
        "n": 6,
        "k": 30,
        "hard_input": True,
        "bit_reversed": True,
        "lanes": 4,
        "clock_mhz": 250.0,
    },
    "unrolled": {"n": 6, "k": 33, "arch": "unrolled", "llr_bits": 8, "internal_bits": 16},
    "shortened": {
        "n": 6,
        "k": 13,
        "length": 45,
        "rate_matching": "shorten",
        "crc": "crc16",
        "channel": "awgn:ebn0=5",
        "lanes": 16,
        "llrs_per_beat": 2,
        "message_bits_per_beat": 4,
        "code_bits_per_beat": 1,
    },
    "punctured": {
        "length": 27,
        "rate_matching": "puncture",
        "crc": "0x7",
        "hard_input": True,
        "systematic": True,
        "lanes": 4,
        "llrs_per_beat": 16,
        "message_bits_per_beat": 32,
        "code_bits_per_beat": 8,
    },
    "repeated": {"n": 4, "k": 5, "length": 53, "channel": "bec:0.4", "lanes": 4},
    "unrolled_chain": {
        "n": 4,
        "k": 5,
        "length": 37,
        "crc": "crc6",
        "arch": "unrolled",
        "llrs_per_beat": 8,
    },
    "pipelined": {
        "length": 56,
        "k": 20,
        "n": 6,
        "rate_matching": "puncture",
        "crc": "crc6",
        "arch": "pipelined",
        "lanes": 8,
    },
    "list": {
        "n": 6,
        "k": 20,
        "length": 50,
        "rate_matching": "shorten",
        "crc": "0xb",
        "channel": "awgn:ebn0=3",
        "systematic": True,
        "list": 8,
        "lanes": 8,
        "path_metric_bits": 5,
    },
    "plain_list": {"crc": "0x7", "hard_input": True, "list": 2, "keep_sc_path": False, "lanes": 2},
    "modem": {
        "n": 6,
        "k": 20,
        "length": 53,
        "crc": "crc6",
        "channel": "awgn:ebn0=5",
        "lanes": 8,
        "tag_bits": 9,
        "axi_lite": True,
    },
    "status": {"hard_input": True, "arch": "pipelined", "lanes": 4, "status": True},
    "tagged_list": {"crc": "0x7", "list": 2, "lanes": 4, "tag_bits": 1, "status": True},
    "retries": {
        "n": 6,
        "k": 18,
        "length": 55,
        "rate_matching": "shorten",
        "crc": "crc11",
        "channel": "awgn:ebn0=4",
        "arch": "pipelined",
        "lanes": 8,
        "retries": 20,
        "tag_bits": 3,
        "axi_lite": True,
    },
    "hard_retries": {
        "crc": "0xb",
        "hard_input": True,
        "arch": "pipelined",
        "lanes": 4,
        "retries": 2,
    },
    "given": {"channel": Bms(((0.7, 0.001), (0.3, 0.1))), "order": by_weight(5), "lanes": 1},
}


@pytest.fixture(scope="module", params=VARIANTS)
def variant(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("a [variant] $x") / request.param
    return make_bundle(
        folder, name=f"my_{request.param.split()[0]}", target="amaranth", **VARIANTS[request.param]
    )


@pytest.mark.long
def test_the_command_in_it_regenerates_it(variant):
    cli(*shlex.split(variant.manifest.command)[1:], "--check", cwd=variant.folder)


def test_it_holds_no_paths(variant):
    for path in variant.folder.rglob("*.*"):
        assert not re.search(
            rb"(?<![\w.])/(tmp|home|root|usr|work)/|site-packages", path.read_bytes()
        )


def test_the_checked_in_bundle_is_current():
    cli("build", "--n", 10, "--rate", 0.4, "--out", ROOT / "hdl" / "polar_1024_410", "--check")


def test_verilator_finds_no_lint(variant):
    for path in variant.manifest.rtl:
        run(
            "verilator",
            "--lint-only",
            "-Wall",
            "-Irtl",
            path,
            cwd=variant.folder,
            env=environment_for("verilator"),
        )
        waivers = re.findall(r"lint_off (\w+)", (variant.folder / path).read_text())
        assert waivers == ["DECLFILENAME"]


def test_the_name_never_begins_a_comment(tmp_path):
    """A comment that begins with a tool's name is a pragma."""
    for path in make_bundle(tmp_path, n=1, k=1, name="verilator").manifest.rtl:
        assert "// verilator_" not in (tmp_path / path).read_text()


def run_testbench(bundle, scratch, *options, status=0):
    sources = [f"tb/{bundle.name}_tb.v", "-f", f"{bundle.name}.f"]
    compiled = run("iverilog", "-Wall", *options, "-o", scratch / "tb", *sources, cwd=bundle.folder)
    assert compiled.stderr == ""
    return run("vvp", "-n", scratch / "tb", status=status).stdout


@needs("iverilog")
@pytest.mark.parametrize("standard", ["-g2005", "-g2012"])
def test_the_plain_testbench_passes_beside_another_bundle(variant, tmp_path, standard):
    others = (ROOT / "hdl" / "polar_1024_410" / "rtl").glob("*.v")
    assert "PASS" in run_testbench(variant, tmp_path, standard, f"-s{variant.name}_tb", *others)


@needs("iverilog")
def test_the_plain_testbench_fails_on_a_broken_core(bundle, tmp_path):
    edit_rtl(bundle, "decoder", "(s_axis_tdata)", "(~s_axis_tdata)")
    assert "FAIL" in run_testbench(bundle, tmp_path, status=1)


@needs("iverilog")
@pytest.mark.parametrize("stuck", [0, 1])
def test_the_plain_testbench_fails_on_a_stuck_tuser(tmp_path, stuck):
    bundle = make_bundle(tmp_path / "bundle", k=1, length=200, crc=0x3)  # Noise cannot beat it.
    stick_tuser(bundle, stuck)
    assert "tuser is wrong" in run_testbench(bundle, tmp_path, status=1)


def test_the_plain_testbench_is_verilog_2005(bundle):
    strict = ["--lint-only", "--timing", "-Wno-lint", "--default-language", "1364-2005"]
    sources = [f"tb/{bundle.name}_tb.v", *bundle.manifest.rtl]
    options = {"cwd": bundle.folder, "env": environment_for("verilator")}
    run("verilator", *strict, *sources, **options)
    tasks = re.findall(r"\$\w+", run("verilator", "-E", sources[0], **options).stdout)
    assert set(tasks) == {"$display", "$finish", "$stop"}


@pytest.mark.long
def test_the_amaranth_example(variant):
    assert "came back." in run(sys.executable, "-B", variant.folder / "example.py").stdout


@needs("cc")
@pytest.mark.filterwarnings("ignore:.*hard-input decoder", "ignore:.*look like bits")
def test_the_c_model_is_bit_exact(variant, tmp_path):
    source = variant.folder / "c" / f"{variant.name}_model.c"
    run(*STRICT_C, "-shared", "-fPIC", source, "-o", tmp_path / "model.so")
    library, model, random = (
        ctypes.CDLL(tmp_path / "model.so"),
        variant.model,
        np.random.default_rng(0),
    )

    returned = []

    def call(function, values, size, *rest):
        out = np.zeros(size, np.uint8)
        returned.append(library[f"{variant.name}_{function}"](values.ctypes, out.ctypes, *rest))
        return out

    for spread in [2, 5, 128] * 50:
        message = random.integers(0, 2, model.code.k, dtype=np.uint8)
        assert (call("encode", message, model.code.length) == model.code.encode(message)).all()
        llrs = random.integers(-spread, spread, model.code.length, dtype=np.int8)
        assert (call("decode", llrs, model.code.k) == model.decode(llrs)).all()
        ranks, needed = random.permutation(model.code.length), model.min_nonzero_llrs
        faint = [np.where(ranks < count, 3, 0).astype(np.int8) for count in (needed - 1, needed)]
        for frame in (llrs, 1 - 2 * model.code.encode(message).astype(np.int8), *faint):
            decoded, passed = model.decode_checked(frame)
            assert (call("decode_checked", frame, model.code.k) == decoded).all()
            assert returned[-1] == passed
            if layout := variant.manifest.cores["decoder"].status:
                status, due = np.ones(len(layout), np.uint32), model.decode_with_status(frame)[1]
                out = call("decode_with_status", frame, model.code.k, status.ctypes)
                assert status.tolist() == [due.get(field.name, 0) for field in layout]
                assert (out == decoded).all()


@needs("ghdl")
def test_the_vhdl_package_declares_the_verilog_ports(variant, tmp_path):
    package = variant.folder / "vhdl" / f"{variant.name}_pkg.vhd"
    run("ghdl", "-a", "--std=93", "--warn-error", package, cwd=tmp_path)
    texts = ((variant.folder / path).read_text() for path in variant.manifest.rtl)
    verilog = "".join(text.partition("endmodule")[0] for text in texts)
    ports = re.findall(r"(in|out)put +wire +(?:\[(\d+):0\])? +(\w+)", verilog)
    declared = re.findall(r"(\w+) +: (in|out) +std_logic(?:_vector\((\d+))?", package.read_text())
    manifest, decoder = variant.manifest, variant.manifest.cores["decoder"]
    further = 4 * bool(decoder.tag_bits) + 3 * bool(decoder.status) + 47 * bool(manifest.soc)
    assert len(ports) == 22 + bool(variant.model.code.crc) + further
    assert ports == [(direction, top, name) for name, direction, top in declared]


@needs("tclsh")
@pytest.mark.parametrize("tool", ["vivado", "quartus"])
def test_the_tcl_adds_files_that_exist(variant, tmp_path, tool):
    """The vendors' commands are stood in for, so this checks the paths and the quoting."""
    (tmp_path / "mock.tcl").write_text("""
        proc add_files {args} { foreach path [lindex $args end] { puts $path } }
        proc set_global_assignment {args} { puts [lindex $args end] }
        foreach name {get_filesets get_files set_property export_assignments} { proc $name args {} }
        source [lindex $argv 0]
    """)
    script = variant.folder / "tcl" / f"add_to_{tool}.tcl"
    added = set(run("tclsh", tmp_path / "mock.tcl", script).stdout.splitlines())
    assert {str(variant.folder / path) for path in variant.manifest.rtl} <= added
    assert added <= set(map(str, variant.folder.rglob("*")))


@needs("iverilog")
@needs_module("fusesoc")
@pytest.mark.parametrize(("target", "expected"), [("lint", "verilator"), ("sim", "PASS")])
@pytest.mark.parametrize("axi_lite", [False, pytest.param(True, marks=pytest.mark.long)])
def test_fusesoc(tmp_path, target, expected, axi_lite):
    bundle = make_bundle(tmp_path / "a bundle", lanes=4, axi_lite=axi_lite)
    assert expected in run(*fusesoc_command(bundle, target), cwd=tmp_path).stdout


@needs("iverilog")
@needs_module("fusesoc")
def test_fusesoc_fails_on_a_broken_core(bundle, tmp_path):
    edit_rtl(bundle, "decoder", "(s_axis_tdata)", "(~s_axis_tdata)")
    assert "FAIL" in run(*fusesoc_command(bundle, "sim"), cwd=tmp_path, status=1).stdout
