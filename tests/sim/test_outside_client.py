from pathlib import Path

from cocotb_tools.check_results import get_results
from cocotb_tools.runner import get_runner

from tests.helpers import make_bundle, needs, needs_module


@needs("iverilog")
@needs_module("cocotbext")
def test_cocotbext_axi_drives_the_cores(tmp_path, monkeypatch):
    """Neither the message nor the frame fills its last beat."""
    widths = {"llrs_per_beat": 4, "message_bits_per_beat": 16, "code_bits_per_beat": 32}
    bundle = make_bundle(tmp_path / "b", n=7, k=37, length=101, crc="crc16", lanes=8, **widths)
    runner = get_runner("icarus")
    runner.build(
        sources=[bundle.folder / path for path in (*bundle.manifest.rtl, "sim/harness.v")],
        hdl_toplevel="harness",
        build_dir=tmp_path / "build",
    )
    monkeypatch.syspath_prepend(Path(__file__).parent)
    results = runner.test("outside_client", "harness", extra_env={"BUNDLE": str(bundle.folder)})
    assert get_results(results) == (1, 0)
