import copy
import json
from pathlib import Path

import pytest

from polargen import InputError, load_decoder
from polargen.bundle.stored import Bundle

STORED = Path(__file__).parent / "format1"


def test_a_format_1_manifest_opens():
    """The stored file is as released. Never regenerate it."""
    bundle = Bundle.open(STORED)
    assert bundle.model.code.info.tolist() == [6, 7, 10, 11, 12, 13, 14, 15]
    assert bundle.model.bound(bundle.channel).upper == pytest.approx(bundle.manifest.bounds.upper)
    llrs = 1 - 2 * bundle.model.code.encode([1, 0, 1, 1, 0, 0, 1, 0]).astype(int)
    llrs[5] *= -1
    assert load_decoder(str(STORED)).decode(llrs).tolist() == [1, 0, 1, 1, 0, 0, 1, 0]


def paths(value, prefix=()):
    for key, item in value.items():
        yield (*prefix, key)
        if isinstance(item, dict):
            yield from paths(item, (*prefix, key))


def test_damage_anywhere_is_explained_or_harmless(tmp_path):
    good = json.loads((STORED / "manifest.json").read_text())
    refused = set()
    for path in paths(good):
        for junk in (None, "x; y", -1, [[]], {}, 1e99):
            manifest = owner = copy.deepcopy(good)
            for key in path[:-1]:
                owner = owner[key]
            owner[path[-1]] = junk
            (tmp_path / "manifest.json").write_text(json.dumps(manifest))
            try:
                assert Bundle.open(tmp_path).model.code == Bundle.open(STORED).model.code
            except InputError:
                refused.add(path)
    assert {("info",), ("rtl",), ("decoder", "module"), ("decoder", "leaves"), ("name",)} <= refused


@pytest.mark.parametrize(
    ("text", "message"),
    [("", "damaged"), ("[]", "damaged"), ('{"format": 1', "damaged"), ('{"format": 3}', "upgrade")],
)
def test_unreadable_manifests(tmp_path, text, message):
    (tmp_path / "manifest.json").write_text(text)
    with pytest.raises(InputError, match=message):
        Bundle.open(tmp_path)
