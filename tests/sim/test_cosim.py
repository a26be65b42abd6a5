import json
import shutil
import sys
import tempfile
from pathlib import Path

import pytest
from hypothesis import given, settings

from polargen.families.fixed.simulation import simulate
from tests.helpers import (
    ROOT,
    cli,
    cli_json,
    decoders,
    edit_rtl,
    make_bundle,
    needs,
    quiet,
    run,
    stick_tuser,
    widths,
)

pytestmark = needs("iverilog")


def in_icarus(bundle, frames=5):
    return simulate(
        bundle, simulator="icarus", frames=frames, channel=None, seed=1, waves=False, progress=quiet
    )


@pytest.mark.long
@settings(max_examples=12)
@given(decoders(6, chains=True), widths, widths, widths)
def test_every_variant_passes_the_benches(decoder, llrs, message_bits, code_bits):
    (model, arch), code = decoder, decoder[0].code
    with tempfile.TemporaryDirectory() as folder:
        bundle = make_bundle(
            Path(folder),
            code.n,
            code.k,
            order=code.info,
            arch=arch,
            lanes=model.lanes,
            hard_input=model.hard_input,
            llr_bits=model.schedule.llr_bits,
            internal_bits=model.schedule.internal_bits,
            systematic=code.systematic,
            bit_reversed=code.bit_reversed,
            llrs_per_beat=llrs,
            message_bits_per_beat=message_bits,
            code_bits_per_beat=code_bits,
            **code.options,
        )
        result = in_icarus(bundle)
    assert (result["failures"], result["frames"], result["mismatches"]) == ([], 5, 0)


@pytest.mark.long
@pytest.mark.parametrize(
    "options",
    [
        {"lanes": 4, "crc": 0x7, "length": 27, "rate_matching": "shorten"},
        {"lanes": 16, "hard_input": True, "systematic": True, "bit_reversed": True},
        pytest.param({"n": 11, "k": 1900, "channel": "bsc:0.001"}, marks=pytest.mark.slow),
    ],
    ids=["shortened", "hard", "in banks"],
)
def test_a_pipelined_decoder_passes_the_benches(options, tmp_path):
    """Its empty slots carry X, which must reach no frame."""
    result = in_icarus(make_bundle(tmp_path, arch="pipelined", **options))
    assert (result["failures"], result["frames"], result["mismatches"]) == ([], 5, 0)


@pytest.mark.parametrize(
    ("role", "old", "new", "reason"),
    [
        ("encoder", "(s_axis_tdata)", "(s_axis_tdata ^ 8'd1)", "differ from the model"),
        (
            "decoder",
            "(s_axis_tdata)",
            "({s_axis_tdata[31:8], s_axis_tdata[7:0] == 8'h80 ? 8'h00 : s_axis_tdata[7:0]})",
            "differ",
        ),
        ("decoder", "(s_axis_tvalid)", "(1'b0)", "hung"),
        ("decoder", "(m_axis_tready)", "(1'b1)", "decoder: "),
        ("encoder", "(~aresetn)", "(1'b0)", "encoder: "),
        (
            "decoder",
            "(framing_error)\n  );",
            "()\n  );\n  assign framing_error = 0;",
            "framing_error pulsed 0",
        ),
        ("encoder", "endmodule", "", "does not compile"),
    ],
)
def test_a_broken_core_fails(bundle, role, old, new, reason):
    edit_rtl(bundle, role, old, new)
    result = in_icarus(bundle)
    assert result["verdict"] == "failed"
    assert reason in result["reason"]
    assert result["mismatches"] > 0 or "differ" not in reason


@pytest.mark.long
@pytest.mark.parametrize("stuck", [0, 1])
def test_a_stuck_tuser_fails(tmp_path, stuck):
    bundle = make_bundle(tmp_path, n=4, k=5, crc="crc6")
    stick_tuser(bundle, stuck)
    assert "differ from the model" in in_icarus(bundle)["reason"]


@pytest.mark.long
@pytest.mark.parametrize(
    ("role", "old", "new", "reason"),
    [
        ("soc", "", "", None),
        ("encoder", "(s_axis_tid)", "(s_axis_tid | 3'd4)", "differ from the model"),
        ("decoder", "(m_axis_status_tready)", "(1'b1)", "decoder: "),
        ("decoder", "(corrected_sum_terms)", "(~corrected_sum_terms)", "status"),
        ("soc", "(s_axis_decoder_tkeep)", "(4'd7)", "soc: the"),
        ("soc", "(s_axi_wstrb)", "(4'd7)", "soc: a write"),
    ],
)
def test_the_benches_check_tags_status_and_the_wrapper(tmp_path, role, old, new, reason):
    code = {"n": 4, "k": 5, "crc": 0x7, "channel": "awgn:ebn0=3", "lanes": 4}
    edit_rtl(bundle := make_bundle(tmp_path, **code, tag_bits=3, axi_lite=True), role, old, new)
    result = in_icarus(bundle)
    assert reason in result["reason"] if reason else result["failures"] == []


def test_undetected_errors_are_counted_apart(tmp_path):
    bundle = make_bundle(tmp_path, n=4, k=5, channel="bsc:0.2", length=13, crc=0x7)
    result = in_icarus(bundle, frames=200)
    assert result["failures"] == []
    assert 0 < result["undetected_errors"] < result["block_errors"] / 2


@pytest.mark.long
@pytest.mark.parametrize("field", ["latency_cycles", "interval_cycles"])
def test_a_wrong_timing_claim_fails(bundle, field):
    manifest = bundle.manifest.to_json()
    manifest["decoder"][field] += 1
    (bundle.folder / "manifest.json").write_text(json.dumps(manifest))
    done = cli("sim", bundle.folder, "--simulator", "icarus", "--frames", 1, status=1)
    assert f"decoder: {field.removesuffix('_cycles')} is" in done.stdout


@pytest.mark.long
def test_another_channel_has_its_own_bounds_and_real_errors(bundle):
    options = ["--simulator", "icarus", "--frames", 300, "--channel", "bec:0.35", "--waves"]
    result = cli_json("sim", bundle.folder, *options)
    assert result["decoder_bound"] == bundle.model.bound("bec:0.35").upper
    assert (
        result["design_bound"]
        == cli_json(
            "construct", "--frozen-file", bundle.folder / "manifest.json", "--channel", "bec:0.35"
        )["bound"]["upper"]
    )
    assert result["block_errors"] > 5
    assert result["verdict"] == "confirmed"
    assert Path(result["waves"]).stat().st_size > 1000


def test_the_benches_run_by_themselves(tmp_path):
    bundle = make_bundle(tmp_path / "soft", channel="awgn:ebn0=3")
    assert not [
        path
        for path in (bundle.folder / "sim").rglob("*.py")
        if "from polargen" in path.read_text()
    ]
    command = [
        "make",
        "-C",
        bundle.folder / "sim",
        "SIM=icarus",
        "FRAMES=100",
        f"PYTHON={sys.executable}",
    ]
    assert "confirmed" in run(*command).stdout
    edit_rtl(bundle, "decoder", "(s_axis_tvalid)", "(1'b0)")
    assert "failed" in run(*command, status=2).stdout


def test_the_benches_run_where_they_stand(tmp_path):
    """On a released bundle, which has no sim/ of its own."""
    folder = shutil.copytree(ROOT / "tests/released/bundle", tmp_path / "a bundle")
    options = [f"BUNDLE={folder}", "SIM=icarus", "FRAMES=2", f"PYTHON={sys.executable}"]
    assert "in 2 frames" in run("make", "-C", ROOT / "sim", *options).stdout
