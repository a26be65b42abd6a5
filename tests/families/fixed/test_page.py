import re

import pytest

from polargen.bundle.reports import Reports
from polargen.families.fixed.page import report_page
from tests.helpers import cli, cli_json, make_bundle, quiet

SYNTHESIS = {
    "title": "<script>device",
    "tools": ["yosys"],
    "decoder": {
        "luts": 4321,
        "flip_flops": 1,
        "block_rams": 0,
        "fmax_mhz": None,
        "coded_mbps": None,
        "fits": None,
    },
}


def test_the_page_shows_this_builds_results_and_no_older_ones(bundle):
    cli(
        "curve",
        bundle.folder,
        "--channel",
        "bsc:0.001",
        "--channel",
        "bec:0.3",
        "--max-frames",
        98765,
    )
    Reports(bundle).save("synth-xc7", SYNTHESIS)
    cli("report", bundle.folder)
    page = (bundle.folder / "reports" / "report.html").read_text()
    assert all(text in page for text in ("98765", "4321", "BEC(0.3)", "&lt;script&gt;device"))
    assert f"latency {bundle.manifest.decoder.latency_cycles} clocks" in page
    links = re.findall(r'(?:src|href)="(.{5})', page)
    assert links == ["data:"] * 4

    page = re.sub(r"base64,[^\"]+", "", report_page(make_bundle(bundle.folder, lanes=8), quiet))
    assert not any(text in page for text in ("98765", "4321"))
    assert page.count("No result for this build") == 2
    error_rate = page.partition("<h2>Error rate")[2].partition("<h2>")[0]
    assert "<td>BSC(" in error_rate and "No result" not in error_rate


@pytest.mark.long
def test_a_stored_interval_that_was_reversed_is_worked_out_again(bundle):
    stored = cli_json("curve", bundle.folder, "--channel", "bsc:0.05", "--max-frames", 64)
    point = stored["points"][0] | {"frames": 341_000_000, "block_errors": 1000, "fer": 2.93e-6}
    point |= {"decoder_lower_bound": 2.9e-6, "decoder_bound": 3e-6, "consistent": False}
    point |= {"confidence_interval": [7.61e-6, 3.09e-6]}
    stored |= {"errors": 1000, "max_frames": 10**9, "points": [point], "consistent": False}
    Reports(bundle).save("curve-model", stored)
    page = report_page(bundle, quiet)
    assert "2.75e-06 to 3.12e-06" in page
    assert "BROKEN" not in page
