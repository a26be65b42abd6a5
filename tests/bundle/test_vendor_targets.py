"""The FuseSoC core's Vivado and Quartus targets, as far as the projects that --setup writes."""

import re

import pytest

from tests.helpers import fusesoc_command, make_bundle, needs, needs_module, run

pytestmark = [pytest.mark.long, needs("tclsh"), needs_module("fusesoc")]


@pytest.fixture(params=["fixed", "nr"])
def cores(request, tmp_path):
    if request.param == "nr":
        return request.getfixturevalue("handset")
    return make_bundle(tmp_path / "bundle", lanes=4, clock_mhz=250.0)


def set_up(cores, target, folder, flags, options):
    """The commands that the project's script gives the vendor's tool, and the files they name."""
    *command, core = fusesoc_command(cores, target)
    run(*command, "--setup", "--work-root", "work", *flags, core, *options, cwd=folder)
    work = folder / "work"
    (work / "mock.tcl").write_text("""
        proc unknown {args} { puts [join $args]; return [lindex $args end] }
        source [lindex $argv 0]
    """)
    lines = run("tclsh", "mock.tcl", f"polargen_cores_{cores.name}_1.tcl", cwd=work).stdout
    named = re.findall(r"(?m)^(?:read_\w+|.*_FILE) (.*)", lines)
    return lines.splitlines(), [(work / path).read_bytes() for path in named]


def assert_has_the_cores_and_their_clock(cores, files):
    *verilog, constraints = files
    assert verilog == list(cores.read_rtl())
    period = re.search(rb"create_clock .*-period (\S+) \[get_ports aclk\]", constraints)[1]
    assert float(period) == pytest.approx(1000 / cores.manifest.clock_mhz, abs=1e-3)


@pytest.mark.parametrize(
    ("role", "flags", "options", "part"),
    [
        ("decoder", [], [], "xc7a100tcsg324-1"),
        ("encoder", ["--flag", "encoder"], ["--part", "xc7z020clg400-1"], "xc7z020clg400-1"),
    ],
)
def test_vivado(cores, tmp_path, role, flags, options, part):
    commands, files = set_up(cores, "vivado", tmp_path, flags, options)
    assert_has_the_cores_and_their_clock(cores, files)
    assert f"set_property part {part} current_project" in commands
    assert f"set_property top {cores.name}_{role} current_fileset" in commands
    assert any(line.endswith("-mode out_of_context -objects synth_1") for line in commands)


@pytest.mark.parametrize("role", ["decoder", "encoder", "soc"])
def test_a_flag_chooses_the_top_of_a_bundle_for_a_processor(nr_modem, tmp_path, role):
    flags = [] if role == "decoder" else ["--flag", role]
    commands, files = set_up(nr_modem, "vivado", tmp_path, flags, [])
    assert_has_the_cores_and_their_clock(nr_modem, files)
    assert f"set_property top modem_{role} current_fileset" in commands


@pytest.mark.parametrize(
    ("role", "flags", "options", "part"),
    [
        ("decoder", [], [], ("Cyclone V", "5CSEBA6U23I7")),
        (
            "encoder",
            ["--flag", "encoder"],
            ["--family", "MAX 10", "--device", "10M50DAF484C7G"],
            ("MAX 10", "10M50DAF484C7G"),
        ),
    ],
)
def test_quartus(cores, tmp_path, role, flags, options, part):
    commands, files = set_up(cores, "quartus", tmp_path, flags, options)
    assert_has_the_cores_and_their_clock(cores, files)
    assert {
        f"set_global_assignment -name FAMILY {part[0]}",
        f"set_global_assignment -name DEVICE {part[1]}",
        f"set_global_assignment -name TOP_LEVEL_ENTITY {cores.name}_{role}",
        f"set_global_assignment -name SDC_FILE {cores.name}.sdc",
        "set_instance_assignment -name VIRTUAL_PIN ON -to *",
        "set_instance_assignment -name VIRTUAL_PIN OFF -to aclk",
    } <= set(commands)
