"""What a design review asks of the Verilog, in every architecture."""

import os
import re
from collections import Counter
from functools import cache

import pytest

from polargen.verilog.diagram import block_diagram
from polargen.verilog.printing import to_verilog
from tests.helpers import ROOT, cli
from tests.verilog.cores import CORES
from tests.verilog.review import (
    lint_with_verilator,
    modules_in,
    names_in,
    poor_names,
    slang_messages,
)

QUICK = ("headline", "encoder", "unrolled", "list2")
each_core = pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[] if name in QUICK else pytest.mark.long) for name in CORES]
)


@cache
def verilog(name):
    return to_verilog(CORES[name](), "x")


@each_core
def test_it_reads_well_and_has_no_lint(name, tmp_path):
    text = verilog(name).text
    assert len(poor_names(text)) < 0.05 * len(names_in(text))
    assert text.isascii() and max(map(len, text.splitlines())) <= 120

    modules = modules_in(text)
    assert len(modules) == text.count("\nendmodule")
    assert [module for comment, module, _ in modules if len(comment.split()) < 6] == []
    assert max(Counter((comment, body) for comment, _, body in modules).values()) == 1
    assert "if (rst) begin" in text

    (path := tmp_path / "core.v").write_text(text)
    lint_with_verilator(path)
    assert slang_messages(path) == ""


@each_core
def test_the_block_diagram_leads_from_the_input_to_the_output(name):
    arrows, reached = block_diagram(verilog(name).top).arrows, {"s_axis"}
    for _ in arrows:
        reached |= {end for start, end in arrows if start in reached and end != "tags"}
    outputs = {"m_axis", "m_axis_status"} if "m_axis_status" in verilog(name).text else {"m_axis"}
    assert {end for end in reached if end.startswith("m_axis")} == outputs


def test_the_checks_object_to_a_netlist(tmp_path):
    netlist = (ROOT / "tests/released/bundle/rtl").glob("*_decoder.v")
    text = re.sub(r"// verilator .*", "", next(netlist).read_text())
    (path := tmp_path / "core.v").write_text(text)
    assert "-Wunused" in slang_messages(path)
    with pytest.raises(AssertionError, match="UNUSED"):
        lint_with_verilator(path)
    wires = re.findall(r"^  wire .*;\n", text, re.MULTILINE)
    module = f"module netlist (\n{''.join(wires)}endmodule"
    assert len(poor_names(module)) > len(wires) / 2


def test_it_is_not_printed_without_its_comments(tmp_path):
    environment = os.environ | {"PYTHONOPTIMIZE": "2"}
    done = cli("build", "--n", 2, "--k", 2, "--out", tmp_path / "b", status=2, env=environment)
    assert "PYTHONOPTIMIZE" in done.stderr and not (tmp_path / "b").exists()


def test_the_headline_decoder_is_short():
    path = ROOT / "hdl/polar_1024_410/rtl/polar_1024_410_decoder.v"
    lines = path.read_text().splitlines()
    assert len(lines) <= 2800
    assert [line for line in lines if len(line) > 120 and "polargen build" not in line] == []
    assert slang_messages(path) == ""
