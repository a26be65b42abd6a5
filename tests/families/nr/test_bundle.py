"""Each file of an NR bundle, in the tool that it is meant for."""

import ctypes
import re
import shlex
import shutil
import sys
from itertools import starmap

import numpy as np
import pytest

from polargen.decoding.compiled.lists import surviving_bits
from polargen.families import open_bundle
from polargen.nr.cases import Cases
from polargen.support.tools.simulators import environment_for
from tests.bundle.test_contents import run_testbench
from tests.helpers import STRICT_C, cli, edit_rtl, fusesoc_command, needs, needs_module, run
from tests.nr.helpers import cases_for

pytestmark = pytest.mark.long


def test_the_command_in_it_regenerates_it(handset, nr_modem):
    for bundle in (handset, nr_modem):
        cli(*shlex.split(bundle.manifest.command)[1:], "--check", cwd=bundle.folder)


def test_verilator_finds_no_lint(variant):
    options = {"cwd": variant.folder, "env": environment_for("verilator")}
    for path in variant.manifest.rtl:
        assert run("verilator", "--lint-only", "-Wall", "-Irtl", path, **options).stderr == ""


def test_links_that_are_not_asked_for_leave_no_logic(every_link, handset):
    encoder, decoder = (text.decode() for text in handset.read_rtl())
    whole = "".join(text.decode() for text in every_link.read_rtl())
    absent = (encoder, "input_pattern"), (decoder, "_triangle_bank"), (decoder, "_parity_checks")
    for lean, name in absent:
        assert name in whole and name not in lean


@needs("iverilog")
def test_the_plain_testbench_passes(variant, tmp_path):
    assert "PASS" in run_testbench(variant, tmp_path, "-g2005")


@needs("iverilog")
def test_the_plain_testbench_fails_on_a_broken_core(handset, tmp_path):
    broken = open_bundle(shutil.copytree(handset.folder, tmp_path / "broken"))
    edit_rtl(broken, "decoder", "config_tdata[47:32])", "config_tdata[47:32] ^ 16'h100)")
    assert "decoder gives a wrong beat" in run_testbench(broken, tmp_path, status=1)


def test_the_amaranth_example(handset, nr_modem):
    for bundle in (handset, nr_modem):
        assert "came back." in run(sys.executable, "-B", bundle.folder / "example.py").stdout


@needs("cc")
def test_the_c_model_is_bit_exact(variant, tmp_path):
    run(
        *STRICT_C,
        "-shared",
        "-fPIC",
        *variant.folder.glob("c/*.c"),
        "-o",
        tmp_path / "model.so",
    )
    library = ctypes.CDLL(tmp_path / "model.so")
    for role in ("encoder", "decoder"):
        model, links = (
            variant.model if role == "decoder" else None,
            variant.manifest.cores[role].links,
        )
        cases = Cases(links, model, np.random.default_rng(0), surviving_bits)
        function = library[f"{variant.name}_{role[:-1]}"]
        sizes = [*cases.spread() * 4, *(cases.random_size() for _ in range(100))]
        edges = [(size, spare) for size in sizes[-120:] for spare in (-1, 0) if role == "decoder"]
        for case in [*map(cases.legal, sizes), *starmap(cases.faint, edges), *cases.illegal()]:
            A, E, rnti, link = (case.config >> shift & 0xFFFF for shift in range(0, 64, 16))
            out = np.full(len(case.outputs), 7 if case.size else 0, np.uint8)
            assert function(link, A, E, rnti, case.inputs.ctypes, out.ctypes) == case.user
            assert (out == case.outputs).all(), case.size

    layout, cases = variant.manifest.cores["decoder"].status, cases_for(variant, "decoder")
    for case in map(cases.legal, sizes[-120:] if layout else []):
        rntis = np.array([] if case.rntis is None else case.rntis, np.uint16)
        out, status = np.zeros_like(case.outputs), np.ones(len(layout), np.uint32)
        request = case.config >> 48 & 3, case.size.A, case.size.E, rntis.ctypes, rntis.size
        function = library[f"{variant.name}_decode_with_status"]
        assert function(*request, case.inputs.ctypes, out.ctypes, status.ctypes) == case.user
        assert status.tolist() == [case.status.get(field.name, 0) for field in layout]
        assert (out == case.outputs).all(), case.size


@needs("ghdl")
def test_the_vhdl_package_declares_the_verilog_ports(handset, tmp_path):
    package = handset.folder / "vhdl" / f"{handset.name}_pkg.vhd"
    run("ghdl", "-a", "--std=93", "--warn-error", package, cwd=tmp_path)
    verilog = "".join(text.decode().partition("endmodule")[0] for text in handset.read_rtl())
    ports = re.findall(r"(in|out)put +wire +(?:\[(\d+):0\])? +(\w+)", verilog)
    declared = re.findall(r"(\w+) +: (in|out) +std_logic(?:_vector\((\d+))?", package.read_text())
    assert len(ports) == 30 and ("in", "63", "s_axis_config_tdata") in ports
    assert ports == [(direction, top, name) for name, direction, top in declared]


@needs("iverilog")
@needs_module("fusesoc")
@pytest.mark.parametrize(("target", "expected"), [("lint", "verilator"), ("sim", "PASS")])
def test_fusesoc(handset, tmp_path, target, expected):
    copy = open_bundle(shutil.copytree(handset.folder, tmp_path / "copy"))
    assert expected in run(*fusesoc_command(copy, target), cwd=tmp_path).stdout
