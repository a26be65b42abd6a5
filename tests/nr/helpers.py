"""Bundles and sizes that the NR tests share."""

import fcntl
import os

import numpy as np

import polargen
from polargen.decoding.compiled.lists import surviving_bits
from polargen.families import open_bundle
from polargen.nr.cases import Cases
from polargen.nr.size import Size, legal_lengths

VARIANTS = {
    "all": {"nr": "all", "list": 2},
    "base_station": {
        "nr": "all",
        "encoder_links": "dci,bch",
        "decoder_links": "uci",
        "llrs_per_beat": 32,
        "message_bits_per_beat": 32,
        "code_bits_per_beat": 64,
    },
    "handset": {
        "nr": "uci",
        "decoder_links": "dci,bch",
        "list": 1,
        "internal_bits": 9,
        "llr_scale": 10.5,
        "llrs_per_beat": 2,
        "message_bits_per_beat": 1,
        "code_bits_per_beat": 1,
    },
    "modem": {
        "nr": "all",
        "list": 2,
        "tag_bits": 5,
        "rntis": 4,
        "axi_lite": True,
        "name": "modem",
        "llrs_per_beat": 8,
    },
}
SLOW_VARIANTS = {
    "default": {"nr": "all"},
    "four": {"nr": "all", "list": 4, "internal_bits": 6, "path_metric_bits": 6, "llrs_per_beat": 1},
    "one": {"nr": "all", "list": 1, "message_bits_per_beat": 128, "code_bits_per_beat": 4},
    "bch": {"nr": "bch", "list": 2, "internal_bits": 5},
    "one_status": {"nr": "all", "list": 1, "internal_bits": 5, "status": True},
    "scanner": {"nr": "dci", "list": 8, "tag_bits": 32, "rntis": 8},
}


def shared_bundle(tmp_path_factory, name):
    """Built once for all of pytest's workers. No test may change it."""
    root = tmp_path_factory.getbasetemp()
    folder = (root.parent if "PYTEST_XDIST_WORKER" in os.environ else root) / f"nr [{name}]"
    with open(f"{folder}.lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not folder.exists():
            polargen.build(folder, target="amaranth", **(VARIANTS | SLOW_VARIANTS)[name])
    return open_bundle(folder)


def cases_for(bundle, role, seed=0):
    model = bundle.model if role == "decoder" else None
    core, random = bundle.manifest.cores[role], np.random.default_rng(seed)
    options = {"tag_bits": core.tag_bits, "reports": bool(core.status), "rntis": core.rntis}
    return Cases(core.links, model, random, surviving_bits, **options)


def threshold_sizes(link, A):
    """The ends of E's range, and both sides of each place at which a rule of the standard turns."""
    lengths = legal_lengths(link, A)
    edges = {lengths[0], lengths[-1] - 1, 1088}
    for size in (Size(link, A, lengths[0]), Size(link, A, lengths[-1])):
        own = [size.K + 189, 16 * size.K // 7, 16 * size.K // 9, A * (A + 1) // 2 % 8192]
        own += [eighths << n - 3 for n in range(5, 11) for eighths in (6, 8, 9)]
        edges |= {size.segments * (edge + 1) - 1 for edge in own}
    around = {edge + step for edge in edges for step in (-1, 0, 1)}
    return [Size(link, A, E) for E in sorted(around) if E in lengths]
