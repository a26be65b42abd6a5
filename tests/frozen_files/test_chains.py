"""Files beside a CRC and rate matching."""

import json
from pathlib import Path

import numpy as np
import pytest

from polargen import InputError, construct
from polargen.frozen_files.export import chain_flags, export
from polargen.frozen_files.reader import Hints, read_frozen_file
from tests.frozen_files.reading import construct_json, run_construct
from tests.helpers import by_weight

STORED = Path(__file__).parent / "format2" / "code.json"
CHAIN = {"crc": "crc6", "length": 50, "rate_matching": "shorten"}


def test_a_format_2_code_brings_its_chain():
    """The stored file is as first written. Never regenerate it."""
    stored = json.loads(STORED.read_text())
    result = construct_json("--frozen-file", STORED, "--channel", "bec:0.2")
    for field in ("n", "k", "info", "bound", *CHAIN):
        assert result[field] == stored[field]


def test_flags_override_the_files_chain():
    file = read_frozen_file(STORED, None, None, None, Hints(), {"crc": "none", "length": 70})
    assert (file.k, file.chain) == (26, {"crc": "none", "length": 70})


@pytest.mark.parametrize("field", ["crc", "length", "rate_matching", "crc_polynomial", "k"])
def test_a_damaged_chain_is_refused(tmp_path, field):
    (tmp_path / "code.json").write_text(json.dumps(json.loads(STORED.read_text()) | {field: 0.5}))
    with pytest.raises(InputError, match=field):
        read_frozen_file(tmp_path / "code.json", None, None, None, Hints())


@pytest.mark.parametrize("method", ["shorten", "puncture"])
@pytest.mark.parametrize("suffix", [".json", ".pc", ".npy", ".mat", ".csv", ".mem", ".coe", ".h"])
def test_exports_come_back(tmp_path, suffix, method):
    chain = CHAIN | {"rate_matching": method}
    made, path = construct(k=20, channel="bec:0.2", **chain), tmp_path / f"code{suffix}"
    export(made, path)
    assert chain_flags(made.code).startswith("--n 6 --k 20 ")
    file = read_frozen_file(path, 6, 0.4, None, Hints(), chain)
    assert construct(6, k=file.k, order=file.order, channel="bec:0.2", **chain).code == made.code
    assert file.warnings == []


def test_a_rate_leaves_room_for_the_crc(tmp_path):
    np.savetxt(tmp_path / "order.txt", by_weight(6), "%d")
    flags = ["--frozen-file", tmp_path / "order.txt", "--rate", 0.25, "--crc", "crc6"]
    done = run_construct(*flags, "--out", tmp_path / "mask.npy")
    assert "(64, 16)" in done.stdout
    assert "read it back with --n 6 --k 16 --crc crc6" in done.stderr
    assert set(np.flatnonzero(np.load(tmp_path / "mask.npy"))) == set(by_weight(6)[:22])


def test_an_order_is_cut_down_to_the_frames_mother_code(tmp_path):
    np.savetxt(tmp_path / "order.txt", by_weight(8), "%d")
    flags = ["--frozen-file", tmp_path / "order.txt", "--k", 20, "--channel", "bec:0.1"]
    result = construct_json(*flags, "--length", 50)
    assert result == construct_json(*flags, "--length", 50, "--n", 6) | {
        "reading": result["reading"]
    }
    codes = [
        construct(length=e, k=9, order=by_weight(8), channel="bec:0.1").code for e in (32, 300, 900)
    ]
    assert [(code.n, code.rate_matching) for code in codes] == [
        (5, None),
        (8, "repeat"),
        (8, "repeat"),
    ]
