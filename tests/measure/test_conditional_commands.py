import csv
import re
import shutil

import pytest

from polargen import DesignError
from polargen.channels import Bsc
from polargen.families.fixed.curve import measure_curve
from polargen.families.fixed.page import report_page
from polargen.measure import engines
from polargen.measure.counting import Counts, StoppingRule
from polargen.measure.workers import cluster_workers, local_workers
from tests.helpers import ROOT, cli, cli_json, edit_rtl, make_bundle, needs_module, quiet

CONDITIONAL = ("--method", "conditional")
RULE = StoppingRule(20_000, 10**6)


def counts(bundle, pool, engine="model", rule=RULE, progress=quiet):
    options = {"engine": engine, "rule": rule, "seed": 7, "method": "conditional"}
    with pool as workers:
        curve = measure_curve(bundle, [Bsc(1e-3)], workers=workers, progress=progress, **options)
    (point,) = curve["points"]
    return [point[field] for field in Counts().to_json()], point["resumed_frames"]


def test_workers_shards_and_an_interruption_change_nothing(bundle, monkeypatch):
    whole, _ = counts(bundle, local_workers(1))
    monkeypatch.setattr(engines, "_MOST_BATCHES", 16)

    def interrupt(label, fraction):
        if (fraction or 0) > 0.5:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        counts(bundle, local_workers(3), progress=interrupt)
    plain = cli_json("curve", bundle.folder, "--channel", "bsc:0.001", "--seed", 7)
    assert (plain["points"][0]["resumed_frames"], plain["points"][0]["method"]) == (0, "plain")
    resumed, kept = counts(bundle, local_workers(3))
    assert resumed == whole
    assert kept >= whole[0] / 2


@needs_module("distributed")
def test_a_cluster_gives_the_same_counts(bundle):
    from distributed import LocalCluster

    expected = counts(bundle, local_workers(2))
    addresses = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with LocalCluster(n_workers=1, threads_per_worker=2, **addresses) as cluster:
        assert counts(bundle, cluster_workers(cluster.scheduler_address)) == expected


@pytest.mark.long
def test_the_verilog_counts_the_same_and_a_broken_core_is_caught(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    bundle = make_bundle(tmp_path / "b", k=10, length=27, crc=0x7, lanes=16)
    rule = StoppingRule(500, 20_000)
    model = counts(bundle, local_workers(2), rule=rule)
    assert counts(bundle, local_workers(2), "rtl", rule) == model
    edit_rtl(bundle, "decoder", "(s_axis_tdata)", "({s_axis_tdata[127:8], 8'd1})")
    with pytest.raises(DesignError, match="mismatch: the decoder"):
        counts(bundle, local_workers(2), "rtl", rule)


@pytest.mark.long
def test_the_headline_curve_reaches_1e_15_and_every_output_names_the_method(tmp_path):

    folder = shutil.copytree(ROOT / "hdl/polar_1024_410", tmp_path / "b")
    outs = [f"--out={tmp_path / name}" for name in ("c.csv", "c.svg")]
    curve = cli_json("curve", folder, *CONDITIONAL, *outs)
    assert curve["method"] == "conditional"
    assert curve["points"][0]["fer"] > 0.1
    assert 1e-15 < curve["points"][-1]["fer"] < 3e-15
    for point in curve["points"]:
        low, high = point["confidence_interval"]
        assert 0.95 * point["fer"] < low <= point["fer"] <= high < 1.05 * point["fer"]
        assert point["decoder_lower_bound"] < low < high <= point["decoder_bound"]
        assert point["method"] == "conditional"
        assert point["ber"] < point["fer"]
    rows = list(csv.DictReader((tmp_path / "c.csv").read_text().splitlines()))
    assert {row["method"] for row in rows} == {"conditional"}
    assert "conditional" in (tmp_path / "c.svg").read_text()
    said = cli("curve", folder, *CONDITIONAL, "--channel", "bsc:0.02").stdout
    assert "conditional method" in said
    assert "cannot exceed the bound" in said


@pytest.mark.long
def test_the_report_measures_all_the_way_down_unless_a_stored_curve_goes_there(bundle):
    cli("curve", bundle.folder, "--channel", "bsc:0.05", "--max-frames", 98765)
    page = report_page(bundle, quiet)
    assert "measured for this page" in page
    assert re.search(r"<td>\d\.\d\de-15</td>", page)
    cli("curve", bundle.folder, *CONDITIONAL, "--channel", "bsc:0.001", "--errors", 777)
    assert report_page(bundle, quiet).count("measured for this page") == 1
    cli("curve", bundle.folder, *CONDITIONAL, "--errors", 777)
    page = report_page(bundle, quiet)
    assert "measured for this page" not in page
    assert all(text in page for text in ("98765", "777", "plain method", "on trust"))


@pytest.mark.long
@pytest.mark.parametrize("command", ["curve", "sim"])
def test_what_the_method_cannot_do_is_refused_with_the_reason(tmp_path, bundle, command):
    def refusal(folder, *options):
        return cli(command, folder, *CONDITIONAL, *options, status=2).stderr

    plain_list = ROOT / "tests/bundle/format2/plain_list"
    assert "does not keep the SC path" in refusal(plain_list)
    assert "5G NR cores" in refusal(ROOT / "tests/bundle/format2/nr")
    assert "no frame to draw" in refusal(bundle.folder, "--channel", "bsc:0")
    if command == "curve":
        assert "float engine" in refusal(bundle.folder, "--engine", "float")
