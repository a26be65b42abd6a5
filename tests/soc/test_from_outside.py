"""NAME_soc, its driver and its SystemRDL, in other people's tools."""

import os
import re
import shutil
from pathlib import Path

import pytest
from cocotb_tools.check_results import get_results
from cocotb_tools.runner import get_runner

from polargen.families import open_bundle
from polargen.support.tools.simulators import environment_for
from tests.helpers import ROOT, STRICT_C, cli, make_bundle, needs, needs_module, run
from tests.nr.helpers import shared_bundle
from tests.test_readme import blocks, commands
from tests.verilog.review import modules_in, names_in, poor_names, slang_messages
from tests.verilog.test_initial_values import scramble

pytestmark = pytest.mark.long
HERE = Path(__file__).parent


@pytest.fixture(scope="module", params=["fixed", "nr"])
def modem(request, tmp_path_factory):
    """No frame of the fixed code fills its last beat."""
    if request.param == "nr":
        return shared_bundle(tmp_path_factory, "modem")
    code = {"n": 7, "k": 37, "length": 101, "crc": "crc16", "channel": "awgn:ebn0=6"}
    options = {"lanes": 8, "tag_bits": 8, "axi_lite": True, "name": "modem"}
    return make_bundle(tmp_path_factory.mktemp("modem"), **code, **options)


def rtl_of(bundle):
    return [bundle.folder / path for path in bundle.manifest.rtl]


@needs("iverilog")
@needs_module("cocotbext")
@needs_module("systemrdl")
def test_cocotbext_axi_is_the_processor_and_the_dma(modem, tmp_path, monkeypatch):
    """Its registers and RAMs start with junk, and get one clock of reset."""
    scramble(modem := open_bundle(shutil.copytree(modem.folder, tmp_path / "modem")))
    runner, benches = get_runner("icarus"), ["bench_bus", f"bench_{modem.manifest.kind}"]
    options = {"hdl_toplevel": "modem_soc", "timescale": ("1ns", "1ns"), "build_dir": tmp_path}
    runner.build(sources=rtl_of(modem), defines={"RUN": 2}, **options)
    monkeypatch.syspath_prepend(HERE)
    results = runner.test(benches, "modem_soc", extra_env={"BUNDLE": str(modem.folder)})
    due = sum((HERE / f"{bench}.py").read_text().count("@timed_test") for bench in benches)
    assert get_results(results) == (due, 0)


@needs("cc")
def test_the_c_driver_runs_the_verilog(modem, tmp_path):
    for path in [*modem.folder.glob("c/*"), *rtl_of(modem), HERE / "program.cpp"]:
        (tmp_path / path.name).write_bytes(path.read_bytes())
    run(*STRICT_C, "-c", "modem_soc.c", "modem_model.c", cwd=tmp_path)
    sources = [*(path.name for path in rtl_of(modem)), "program.cpp", tmp_path / "modem_model.o"]
    command = ["verilator", "--cc", "--exe", "--top-module", "modem_soc", *sources]
    options = {"cwd": tmp_path, "env": environment_for("verilator")}
    run(*command, "--build", "-MAKEFLAGS", "OPT_FAST=-O0 OPT_GLOBAL=-O0", **options)
    assert run(tmp_path / "obj_dir" / "Vmodem_soc").stdout == "PASS\n"


@needs("cc")
def test_the_manuals_example_compiles(tmp_path):
    cli(*commands(page := ROOT / "docs/processor.md")[0], cwd=tmp_path)
    (tmp_path / "example.c").write_text("".join(blocks(page, "c")))
    run(*STRICT_C, "-c", "-Ibuild/modem/c", "example.c", cwd=tmp_path)


@needs_module("systemrdl")
def test_the_systemrdl_has_no_warning_and_is_the_datasheets_table(modem, capsys):
    from systemrdl import RDLCompiler, warnings

    compiler = RDLCompiler(warning_flags=warnings.ALL & ~warnings.MISSING_RESET)
    compiler.compile_file(os.fspath(modem.folder / "rdl/modem_soc.rdl"))
    registers = compiler.elaborate().top.registers()
    assert capsys.readouterr().err == ""
    table = re.findall(r"(?m)^\| 0x(\w\w) \| `(\w+)`", (modem.folder / "README.md").read_text())
    assert table == [(f"{each.absolute_address:02X}", each.inst_name) for each in registers]


def test_the_verilog_passes_a_review(modem, tmp_path):
    text = rtl_of(modem)[-1].read_text()
    assert len(poor_names(text)) < 0.05 * len(names_in(text))
    assert [line for line in text.splitlines() if len(line) > 120 and "build --" not in line] == []
    assert [name for comment, name, _ in modules_in(text)[1:] if len(comment.split()) < 6] == []
    (tmp_path / "all.v").write_bytes(b"".join(modem.read_rtl()))
    assert slang_messages(tmp_path / "all.v") == ""
