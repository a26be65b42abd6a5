import copy
import json
from pathlib import Path

import pytest

from polargen import InputError, build, load_decoder
from polargen.bundle.stored import Bundle
from tests.released.probes import decisions_digest
from tests.support import make_bundle

STORED = Path(__file__).parent / "format1"
FORMAT_2 = Path(__file__).parent / "format2"


def test_a_format_1_manifest_opens():
    """The stored file is as released. Never regenerate it."""
    bundle = Bundle.open(STORED)
    assert bundle.model.code.info.tolist() == [6, 7, 10, 11, 12, 13, 14, 15]
    assert bundle.model.bound(bundle.channel).upper == pytest.approx(bundle.manifest.bounds.upper)
    llrs = 1 - 2 * bundle.model.code.encode([1, 0, 1, 1, 0, 0, 1, 0]).astype(int)
    llrs[5] *= -1
    assert load_decoder(str(STORED)).decode(llrs).tolist() == [1, 0, 1, 1, 0, 0, 1, 0]


@pytest.mark.parametrize("name", ["shorten", "puncture", "repeat"])
def test_a_format_2_manifest_opens(name):
    """The stored files are as first written. Never regenerate them."""
    stored = json.loads((FORMAT_2 / name / "manifest.json").read_text())
    manifest = Bundle.open(FORMAT_2 / name).manifest
    assert manifest.to_json() == stored | {"decoder": stored["decoder"] | {"list": 1}}
    assert manifest.code.rate_matching == name
    assert manifest.model.bound(manifest.design.channel) == pytest.approx(manifest.bounds)
    assert decisions_digest(manifest.model) == (FORMAT_2 / name / "decisions").read_text().strip()


@pytest.mark.parametrize("name", ["list", "plain_list", "pipelined"])
def test_a_stored_decoder_opens_and_its_options_still_give_it(name, tmp_path):
    """The stored files are as first written. Never regenerate them."""
    stored = json.loads((FORMAT_2 / name / "manifest.json").read_text())
    manifest = Bundle.open(FORMAT_2 / name).manifest
    assert json.loads(json.dumps(manifest.to_json())) == stored
    assert decisions_digest(manifest.model) == (FORMAT_2 / name / "decisions").read_text().strip()
    build(tmp_path, config=FORMAT_2 / name / "options.toml")
    assert load_decoder(tmp_path) == manifest.model


def test_only_what_the_first_release_cannot_read_needs_format_2(tmp_path):
    cases = [{"llrs_per_beat": 1}, {"length": 32}, {"length": 31}, {"crc": 0x3}, {"list": 2}]
    cases += [{"arch": "pipelined"}, {"n": 16, "k": 1}]
    formats = [make_bundle(tmp_path, **case).manifest.to_json()["format"] for case in cases]
    assert formats == [1, 1, 2, 2, 2, 2, 2]


def paths(value, prefix=()):
    for key, item in value.items():
        yield (*prefix, key)
        if isinstance(item, dict):
            yield from paths(item, (*prefix, key))


@pytest.mark.parametrize(
    "folder",
    [STORED, FORMAT_2 / "shorten", FORMAT_2 / "list"],
    ids=["format 1", "format 2", "list"],
)
def test_damage_anywhere_is_explained_or_harmless(tmp_path, folder):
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
                assert Bundle.open(tmp_path).model.code == Bundle.open(folder).model.code
            except InputError:
                refused.add(path)
    assert {("info",), ("rtl",), ("decoder", "module"), ("decoder", "leaves"), ("name",)} <= refused
    assert {path for path in paths(good) if "measured" in path or "forks" in path} <= refused


@pytest.mark.parametrize(
    ("text", "message"),
    [("", "damaged"), ("[]", "damaged"), ('{"format": 1', "damaged"), ('{"format": 3}', "upgrade")],
)
def test_unreadable_manifests(tmp_path, text, message):
    (tmp_path / "manifest.json").write_text(text)
    with pytest.raises(InputError, match=message):
        Bundle.open(tmp_path)
