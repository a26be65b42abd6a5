import copy
import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from polargen import InputError, build, load_decoder
from polargen.families import open_bundle
from tests.helpers import cli, cli_json, make_bundle, needs
from tests.released.probes import decisions_digest

STORED = Path(__file__).parent / "format1"
FORMAT_2 = Path(__file__).parent / "format2"
FORMAT_3 = Path(__file__).parent / "format3"


def test_a_format_1_manifest_opens():
    """The stored file is as released. Never regenerate it."""
    bundle = open_bundle(STORED)
    assert bundle.model.code.info.tolist() == [6, 7, 10, 11, 12, 13, 14, 15]
    assert bundle.model.bound(bundle.channel).upper == pytest.approx(bundle.manifest.bounds.upper)
    llrs = 1 - 2 * bundle.model.code.encode([1, 0, 1, 1, 0, 0, 1, 0]).astype(int)
    llrs[5] *= -1
    assert load_decoder(str(STORED)).decode(llrs).tolist() == [1, 0, 1, 1, 0, 0, 1, 0]


@pytest.mark.parametrize("name", ["shorten", "puncture", "repeat"])
def test_a_format_2_manifest_opens(name):
    """The stored files are as first written. Never regenerate them."""
    stored = json.loads((FORMAT_2 / name / "manifest.json").read_text())
    manifest = open_bundle(FORMAT_2 / name).manifest
    assert manifest.to_json() == stored | {"decoder": stored["decoder"] | {"list": 1}}
    assert manifest.code.rate_matching == name
    assert manifest.model.bound(manifest.design.channel) == pytest.approx(manifest.bounds)
    assert decisions_digest(manifest.model) == (FORMAT_2 / name / "decisions").read_text().strip()


@pytest.mark.parametrize(
    "name",
    [
        "format2/list",
        "format2/plain_list",
        "format2/pipelined",
        "format3/retries",
        "format3/helper_data",
    ],
)
def test_a_stored_decoder_opens_and_its_options_still_give_it(name, tmp_path):
    """The stored files are as first written. Never regenerate them."""
    folder = Path(__file__).parent / name
    stored = json.loads((folder / "manifest.json").read_text())
    manifest = open_bundle(folder).manifest
    assert json.loads(json.dumps(manifest.to_json())) == stored
    assert decisions_digest(manifest.model) == (folder / "decisions").read_text().strip()
    build(tmp_path, config=folder / "options.toml")
    assert load_decoder(tmp_path) == manifest.model
    assert load_decoder(tmp_path).checks_evidence


def test_a_format_3_manifest_opens():
    """The stored files are as first written. Never regenerate them."""
    stored = json.loads((FORMAT_3 / "crc/manifest.json").read_text())
    manifest = open_bundle(FORMAT_3 / "crc").manifest
    assert manifest.to_json() == stored
    assert manifest.model.bound(manifest.design.channel) == pytest.approx(manifest.bounds)
    assert manifest.model.decode_checked(np.tri(17, 16, -1, int) * 2)[1].sum() == 17 - 6

    read = cli_json("construct", "--frozen-file", FORMAT_3 / "crc/manifest.json")
    assert (read["info"], read["crc"]) == (stored["info"], stored["crc"])

    stored = json.loads((FORMAT_3 / "nr/manifest.json").read_text())
    assert open_bundle(FORMAT_3 / "nr").manifest.to_json() == stored
    assert not load_decoder(FORMAT_3 / "nr").decode("uci", [0] * 96, 24)[1]


def test_the_model_of_a_format_2_core_passes_a_dead_input_as_that_core_does():
    assert load_decoder(FORMAT_2 / "crc").decode_checked([0] * 16)[1]
    assert load_decoder(FORMAT_2 / "nr").decode("uci", [0] * 96, 24)[1]


@needs("iverilog")
def test_the_verilog_of_a_format_2_core_with_a_crc_passes_the_benches(tmp_path):
    """The stored files are as released. Never regenerate them."""
    folder = shutil.copytree(FORMAT_2 / "crc", tmp_path / "old")
    done = cli("sim", folder, "--simulator", "icarus", "--frames", 50, "--json")
    assert json.loads(done.stdout)["mismatches"] == 0
    assert "from polargen 0.1.0, lets a dead input pass" in done.stderr


@pytest.mark.long
def test_only_what_an_earlier_release_would_misread_needs_a_later_format(tmp_path):
    cases = [{"llrs_per_beat": 1}, {"length": 32}, {"length": 31}, {"list": 2}]
    cases += [{"arch": "pipelined"}, {"n": 16, "k": 1}, {"crc": 0x3, "hard_input": True}]
    cases += [{"crc": 0x3}]
    formats = [make_bundle(tmp_path, **case).manifest.to_json()["format"] for case in cases]
    assert formats == [1, 1, 2, 2, 2, 2, 2, 3]


def paths(value, prefix=()):
    for key, item in value.items():
        yield (*prefix, key)
        if isinstance(item, dict):
            yield from paths(item, (*prefix, key))


def refused_damage(folder, tmp_path):
    """The manifest, and the fields in which junk is refused. Other junk must be harmless."""
    good = json.loads((folder / "manifest.json").read_text())
    refused = set()
    for path in paths(good):
        for junk in (None, "x; y", -1, [[]], {}, 1e99):
            manifest = owner = copy.deepcopy(good)
            for key in path[:-1]:
                owner = owner[key]
            owner[path[-1]] = junk
            (tmp_path / "manifest.json").write_text(json.dumps(manifest))
            try:
                assert open_bundle(tmp_path).model.code == open_bundle(folder).model.code
            except InputError:
                refused.add(path)
    return good, refused


@pytest.mark.parametrize(
    "folder",
    [STORED, FORMAT_2 / "shorten", FORMAT_2 / "list", FORMAT_3 / "crc", FORMAT_3 / "retries"],
    ids=["format 1", "format 2", "list", "format 3", "retries"],
)
def test_damage_anywhere_is_explained_or_harmless(tmp_path, folder):
    good, refused = refused_damage(folder, tmp_path)
    assert {("info",), ("rtl",), ("decoder", "module"), ("decoder", "leaves"), ("name",)} <= refused
    assert {path for path in paths(good) if "measured" in path or "forks" in path} <= refused


@pytest.mark.parametrize(
    ("text", "message"),
    [("", "damaged"), ("[]", "damaged"), ('{"format": 1', "damaged"), ('{"format": 4}', "upgrade")],
)
def test_unreadable_manifests(tmp_path, text, message):
    (tmp_path / "manifest.json").write_text(text)
    with pytest.raises(InputError, match=message):
        open_bundle(tmp_path)
