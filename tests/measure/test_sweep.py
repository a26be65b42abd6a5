import csv
import re

import numpy as np
import pytest
from scipy.stats import binom, nbinom

from polargen import DesignError, FixedPointDecoder
from polargen.channels import Bms, Bsc
from polargen.cli import polargen as command_line
from polargen.decoding.bound import Bounds
from polargen.families.fixed.curve import measure_curve
from polargen.measure import engines
from polargen.measure.counting import Counts, StoppingRule
from polargen.measure.workers import cluster_workers, local_workers
from tests.helpers import cli, cli_json, data_file, edit_rtl, make_bundle, needs_module, quiet

CHANNELS = (Bsc(0.03), Bsc(0.01))
RULE = StoppingRule(errors=300, max_frames=1_000_000)


def counts(bundle, pool, engine="model", rule=RULE, progress=quiet, channels=CHANNELS):
    with pool as workers:
        options = {
            "engine": engine,
            "rule": rule,
            "seed": 7,
            "workers": workers,
            "progress": progress,
        }
        points = measure_curve(bundle, list(channels), **options)["points"]
    assert all(point["consistent"] for point in points)
    return [[point[field] for field in Counts().to_json()] for point in points], points


@pytest.fixture
def small_shards(monkeypatch):
    monkeypatch.setattr(engines, "_MOST_BATCHES", 16)


@pytest.mark.parametrize("rate", [0.002, 0.03, 0.1, 0.5, 0.97])
def test_intervals_cover_under_the_stopping_rule(rate):
    rule = StoppingRule(errors=4, max_frames=150)
    outcomes = [(Counts(frames, 4), nbinom.pmf(frames - 4, 4, rate)) for frames in range(4, 151)]
    outcomes += [(Counts(150, errors), binom.pmf(errors, 150, rate)) for errors in range(4)]
    low, high = np.array([rule.interval(outcome) for outcome, _ in outcomes]).T
    chances = np.array([chance for _, chance in outcomes])
    assert chances.sum() == pytest.approx(1)
    assert max(chances[low > rate].sum(), chances[high < rate].sum()) <= 0.025


@pytest.mark.long
@pytest.mark.parametrize("engine", ["model", "float"])
def test_workers_and_shards_change_nothing(bundle, monkeypatch, engine):
    alone, _ = counts(bundle, local_workers(1), engine)
    monkeypatch.setattr(engines, "_MOST_BATCHES", 16)
    assert counts(bundle, local_workers(5), engine)[0] == alone
    assert alone[0][1] == RULE.errors


def test_an_interrupted_run_resumes(bundle, small_shards):
    whole, _ = counts(bundle, local_workers(2))

    def interrupt(label, fraction):
        if label.startswith("Point 2") and fraction > 0.5:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        counts(bundle, local_workers(2), progress=interrupt)
    resumed, points = counts(bundle, local_workers(2))
    assert resumed == whole
    assert points[1]["resumed_frames"] > points[1]["frames"] / 3
    assert not list(bundle.folder.glob("reports/unfinished*"))


@pytest.mark.long
@needs_module("distributed")
def test_a_cluster_that_loses_a_worker_gives_the_same_counts(bundle):
    from distributed import LocalCluster

    options = {"rule": StoppingRule(10**6, 6_000_000), "channels": [Bsc(0.01)]}
    expected, _ = counts(bundle, local_workers(2), **options)
    addresses = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with LocalCluster(n_workers=2, threads_per_worker=1, **addresses) as cluster:
        victim = cluster.workers[0].process.process
        assert victim.is_alive()

        def kill_one(label, fraction):
            if fraction and victim.is_alive():
                victim._process.kill()

        got, _ = counts(
            bundle, cluster_workers(cluster.scheduler_address), progress=kill_one, **options
        )
        assert not victim.is_alive()
    assert got == expected


@pytest.mark.long
def test_the_verilog_counts_the_same_and_a_broken_core_is_caught(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    bundle = make_bundle(tmp_path / "b", lanes=16, bit_reversed=True, systematic=True)
    rule = StoppingRule(50, 20_000)
    assert (
        counts(bundle, local_workers(2), "rtl", rule)[0]
        == counts(bundle, local_workers(2), rule=rule)[0]
    )
    edit_rtl(bundle, "decoder", "(s_axis_tdata)", "({s_axis_tdata[127:8], 8'd1})")
    with pytest.raises(DesignError, match="mismatch: the decoder"):
        counts(bundle, local_workers(2), "rtl", rule)


@pytest.mark.long
def test_every_engine_counts_undetected_errors_apart(tmp_path):
    chain = {"length": 27, "crc": 0x7, "llrs_per_beat": 2, "message_bits_per_beat": 4}
    bundle = make_bundle(tmp_path / "b", k=10, lanes=8, **chain)
    options = ["--channel", "bsc:0.1", "--errors", 300, "--out", tmp_path / "curve.csv"]
    model, rtl, ideal = (
        cli_json("curve", bundle.folder, "--engine", engine, *options)["points"][0]
        for engine in ("model", "rtl", "float")
    )
    assert model | {"frames_per_second": 0} == rtl | {"frames_per_second": 0}
    assert all(20 < point["undetected_errors"] < 150 for point in (model, ideal))
    (row,) = csv.DictReader((tmp_path / "curve.csv").read_text().splitlines())
    assert int(row["undetected_errors"]) == ideal["undetected_errors"]
    cli("report", bundle.folder)
    page = (bundle.folder / "reports/report.html").read_text()
    assert f"<td>300</td><td>{model['undetected_errors']}</td>" in page
    assert "m_axis_tuser" in page


def test_a_point_outside_its_bounds_is_an_error(bundle, monkeypatch, capsys):
    monkeypatch.setattr(FixedPointDecoder, "bound", lambda *_: Bounds(0, 1e-6))
    with pytest.raises(DesignError, match="INCONSISTENT"):
        command_line.main(
            ["curve", str(bundle.folder), "--channel", "bsc:0.05"], standalone_mode=False
        )
    assert "BROKEN" in capsys.readouterr().out


@pytest.mark.long
@pytest.mark.parametrize(
    "channel", ["bsc", "bec", "awgn", Bms(((0.7, 0.001), (0.3, 0.1)))], ids=str
)
def test_the_default_range_and_the_exports(tmp_path, channel):
    bundle = make_bundle(tmp_path / "b", channel=channel)
    outs = [tmp_path / f"curve.{suffix}" for suffix in ("csv", "png", "svg")]
    points = cli_json("curve", bundle.folder, "--max-frames", "1e6", *(f"--out={o}" for o in outs))[
        "points"
    ]
    assert bundle.channel.to_json() in [point["channel"] for point in points]
    assert points[0]["fer"] > 0.1
    assert points[-1]["fer"] < 1e-3
    rows = list(csv.DictReader(outs[0].read_text().splitlines()))
    assert [float(row["fer"]) for row in rows] == [point["fer"] for point in points]
    assert outs[1].read_bytes().startswith(b"\x89PNG")
    assert "<svg" in outs[2].read_text()


@pytest.mark.long
@pytest.mark.parametrize(
    ("trace", "level", "frozen"),
    [
        ("N1024_K512_SC_5G_intra_p32", 2.5, "aff3ct_N_1024.pc"),
        ("N4096_K2048_SC_FILE_intra_p32", 2.0, "N4096_awgn_s0.692.pc"),
        ("N1024_K512_SC_FAST", 0.35, None),
    ],
)
def test_aff3ct_agrees(tmp_path, trace, level, frozen):
    lines = data_file(f"curves/Polar_{trace}.txt").read_text().splitlines()
    rows = (re.split(r"\|+", line)[-8:-4] for line in lines if re.match(r"\s+-?\d", line))
    frames, errors = next((int(row[1]), int(row[3])) for row in rows if float(row[0]) == level)
    channel = f"awgn:ebn0={level}" if frozen else f"bec:{level}"
    code = (
        ["--frozen-file", data_file(f"frozen/{frozen}"), "--llr-bits", 8, "--llr-scale", 8]
        if frozen
        else ["--n", 10]
    )
    cli(
        "build",
        *code,
        "--rate",
        0.5,
        "--channel",
        channel,
        "--internal-bits",
        12,
        "--out",
        tmp_path,
    )
    (point,) = cli_json("curve", tmp_path, "--channel", channel, "--errors", 2000)["points"]
    assert point["fer"] == pytest.approx(errors / frames, rel=3 * (1 / errors + 1 / 2000) ** 0.5)
