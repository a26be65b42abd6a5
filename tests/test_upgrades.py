"""What another release left behind, or runs elsewhere, is not taken for this one's work."""

from types import SimpleNamespace

import numpy as np
import pytest

import polargen
from polargen.bundle.reports import Reports
from polargen.measure import native, sweep
from polargen.measure.counting import Counts, StoppingRule
from polargen.measure.workers import cluster_workers
from tests.helpers import needs_module

JOB, RULE = SimpleNamespace(key=np.zeros(4), shard_frames=64), StoppingRule(100, 10**6)


def test_counts_resume_only_in_a_release_that_counts_alike(bundle, monkeypatch):
    def resumed(has_crc):
        return sweep.Checkpoint(reports, "model", 1, has_crc).start(JOB, RULE).frames

    reports = Reports(bundle)
    checkpoint = sweep.Checkpoint(reports, "model", 1, has_crc=True)
    checkpoint.note(JOB, Counts(128, 1, 1, 1))
    checkpoint.save()
    assert resumed(True) == 128
    monkeypatch.setattr(sweep, "__version__", "99")
    assert (resumed(True), resumed(False)) == (0, 0)
    reports.save("unfinished-model-1", {"counts": reports.load("unfinished-model-1")["counts"]})
    assert (resumed(True), resumed(False)) == (0, 128)


def test_a_release_compiles_its_own_harness(bundle, monkeypatch):
    monkeypatch.setattr(native, "_compile", lambda *arguments: None)
    cores = native.NativeCores.of(bundle)
    program = cores.program()
    assert cores.program() == program
    monkeypatch.setattr(native, "__version__", "99")
    assert cores.program() != program


@needs_module("distributed")
def test_a_cluster_cancels_quietly_and_must_run_this_release(monkeypatch, caplog):
    from distributed import LocalCluster

    addresses = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp"}
    with LocalCluster(n_workers=2, threads_per_worker=2, processes=False, **addresses) as cluster:
        with cluster_workers(cluster.scheduler_address) as workers:
            for _ in range(30):  # As when a point ends, with shards at every stage.
                first, *others = (workers.executor.submit(abs, -n) for n in range(8))
                assert first.result() == 0
                for future in others:
                    future.cancel()
        # The scheduler shares this process, and may note in its own log that a client hung up.
        ours = [each for each in caplog.records if "Scheduler->Client" not in each.message]
        assert [each.message for each in ours if each.exc_info] == []
        monkeypatch.setattr(polargen, "__version__", "0.0.9")
        with pytest.raises(polargen.InputError, match=r"run polargen 0\.0\.9"):
            with cluster_workers(cluster.scheduler_address):
                pass
