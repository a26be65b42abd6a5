"""The harness plays the error-rate bench's frames by itself, and must miss no fault in them."""

import os
import re
from pathlib import Path

import pytest

from tests.helpers import cli, cli_json, edit_rtl, make_bundle, needs

# Each has what some outputs become from the hundredth frame on, and what the bench must then say.
FAULTS = {
    "data": ({"m_axis_tdata": "good_m_axis_tdata ^ 1"}, "10 of 110 frames differ"),
    "tlast": ({"m_axis_tlast": "!good_m_axis_tlast"}, "10 of 110 frames differ"),
    "tuser": ({"m_axis_tuser": "!good_m_axis_tuser"}, "10 of 110 frames differ"),
    "X in a beat": ({"m_axis_tdata": "8'b0000000x"}, "an output beat has X"),
    "X on tvalid": ({"m_axis_tvalid": "good_m_axis_tvalid | 1'bx"}, "tvalid or tready is X"),
    "X on tready": ({"s_axis_tready": "good_s_axis_tready | 1'bx"}, "tvalid or tready is X"),
    "framing_error": ({"framing_error": "frames == 100 && ends"}, "pulsed 1 times, not 0"),
    "a hang": ({"m_axis_tvalid": "1'b0"}, "hung"),
    "a stray beat": ({"m_axis_tvalid": "good_m_axis_tvalid | !m_axis_tready"}, "to no frame"),
    "input left": (
        {"s_axis_tready": "1'b0", "m_axis_tvalid": "good_m_axis_tvalid & m_axis_tready"},
        "before taking all its input",
    ),
}


def sim_with(fault, folder, *options):
    """It wraps a sound decoder. No other bench sends a hundred frames after a reset."""
    bundle = make_bundle(folder, n=4, k=5, crc="crc6", lanes=4)
    core, late = bundle.manifest.decoder, FAULTS[fault][0]
    ports = core.interface.ports
    inner = {port.name: "good_" * (port.direction == "output") + port.name for port in ports}
    outputs = {port.name: port.bits for port in ports if port.direction == "output"}
    lines = [
        f"module {core.module} (",
        ", ".join(f"{port.direction} wire {port.bits} {port.name}" for port in ports),
        "); reg [15:0] frames;",
        *(f"wire {bits} good_{name};" for name, bits in outputs.items()),
        "wire ends = good_m_axis_tvalid & good_m_axis_tlast & m_axis_tready;",
        "always @(posedge aclk) frames <= aresetn ? frames + ends : 0;",
        *(f"assign {name} = good_{name};" for name in outputs if name not in late),
        *(f"assign {name} = frames >= 100 ? {late[name]} : good_{name};" for name in late),
        f"sound core ({', '.join(f'.{name}({wire})' for name, wire in inner.items())}); endmodule",
    ]
    edit_rtl(bundle, "decoder", f"module {core.module} (", "\n".join([*lines, "module sound ("]))
    return cli_json("sim", folder, "--frames", 110, *options, status=1)


@pytest.mark.long
@needs("iverilog")
@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_late_in_a_batch_is_caught(fault, tmp_path):
    (failure,) = sim_with(fault, tmp_path, "--simulator", "icarus")["failures"]
    assert failure.startswith("block_error_rate: decoder: ")
    assert FAULTS[fault][1] in failure


@pytest.mark.long
@pytest.mark.parametrize("fault", ["data", pytest.param("a hang", marks=pytest.mark.long)])
def test_verilator_catches_it_too(fault, tmp_path):
    (failure,) = sim_with(fault, tmp_path)["failures"]
    assert FAULTS[fault][1] in failure


@pytest.mark.long
def test_verilators_waves_have_every_clock_of_a_batch(bundle):
    result = cli_json("sim", bundle.folder, "--frames", 300, "--waves")
    assert result["failures"] == []
    waves = Path(result["waves"]).read_text()
    code = re.search(r" (\S+) batch_clock ", waves)[1]
    assert waves.count(f"\n1{code}\n") > 300 * bundle.manifest.decoder.interval_cycles


@pytest.mark.long
def test_a_damaged_library_in_the_cache_is_dropped(bundle, tmp_path):
    options = {"env": os.environ | {"XDG_CACHE_HOME": str(tmp_path)}}
    first = cli_json("sim", bundle.folder, "--frames", 20, **options)
    (library,) = tmp_path.glob("polargen/verilated-*")
    library.write_text("damaged")
    cli("sim", bundle.folder, "--frames", 20, status=2, **options)
    assert cli_json("sim", bundle.folder, "--frames", 20, **options) == first
