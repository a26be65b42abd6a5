"""A search is stored with its bundle, and not repeated."""

import json
import shlex
import shutil
import warnings
from pathlib import Path

import pytest
from click.testing import CliRunner

from polargen import DesignError, build, load_decoder
from polargen.channels import Bsc
from polargen.cli import polargen as command_line
from polargen.families import open_bundle
from polargen.families.fixed import building
from polargen.families.fixed.page import report_page
from polargen.families.fixed.simulation import channel_settings
from polargen.measure.verdict import Claims, judge
from tests.helpers import ROOT, cli_json, quiet
from tests.released.probes import decisions_digest

STORED = ROOT / "tests/bundle/format2"
SC = {"length": 50, "channel": "awgn:sigma=0.5", "budget": 1e-5, "metric": "decoder", "lanes": 2}


def forbid_searching(monkeypatch):
    monkeypatch.setattr(building, "search_for_budget", lambda *_: pytest.fail("it searched again"))


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.long
@pytest.mark.parametrize("name", ["budget", "budget_list"])
def test_a_stored_search_opens_is_found_again_and_is_not_repeated(name, tmp_path, monkeypatch):
    """The stored files are as first written. Never regenerate them."""
    stored, config = (
        json.loads((STORED / name / "manifest.json").read_text()),
        STORED / name / "options.toml",
    )
    manifest = open_bundle(STORED / name).manifest
    assert json.loads(json.dumps(manifest.to_json())) == stored
    assert decisions_digest(manifest.model) == (STORED / name / "decisions").read_text().strip()
    monkeypatch.chdir(tmp_path)
    warnings.simplefilter("ignore")
    built = build(config=config)
    needed = manifest.code.payload_bits if manifest.code.crc else None
    assert built["decoder"].pop("min_nonzero_llrs", None) == needed
    any_message = manifest.model.any_message_bound(manifest.channel)
    assert built["decoder"]["bound"].pop("any_message") == any_message
    assert built["decoder"] == stored["decoder"]
    assert built["search"]["question"] == stored["search"]["question"]

    forbid_searching(monkeypatch)
    build(config=config, check=True)
    (folder,) = Path("build").resolve().iterdir()
    before = contents(folder)
    shutil.rmtree(folder / "rtl")
    monkeypatch.chdir(folder)
    for more in ([], ["--check"]):
        done = CliRunner().invoke(command_line, [*shlex.split(built["command"])[1:], *more])
        assert done.exit_code == 0, done.output
    assert contents(folder) == before
    assert "Budget" in report_page(open_bundle(folder), quiet)


def test_a_search_in_format_2_is_taken_over_by_a_core_that_marks_faint_frames(
    tmp_path, monkeypatch
):
    folder = shutil.copytree(STORED / "budget_list", tmp_path / "old")
    earlier = open_bundle(folder).manifest
    forbid_searching(monkeypatch)
    monkeypatch.chdir(folder)
    command = [*shlex.split(earlier.command)[1:-1], str(tmp_path / "new")]
    assert CliRunner().invoke(command_line, command).exit_code == 0
    rebuilt = open_bundle(tmp_path / "new").manifest
    assert (rebuilt.model, rebuilt.gain) == (earlier.model, earlier.gain)
    assert (earlier.model.min_nonzero_llrs, rebuilt.model.min_nonzero_llrs > 0) == (0, True)


@pytest.mark.long
def test_a_check_of_other_options_or_of_an_edit_fails_without_a_search(tmp_path, monkeypatch):
    first = build(tmp_path, **SC)
    forbid_searching(monkeypatch)
    for change in ({"budget": 1e-4}, {"lanes": 4}, {"internal_bits": 7}):
        with pytest.raises(DesignError, match="no unedited result of a search"):
            build(tmp_path, check=True, **SC | change)
    with pytest.raises(DesignError, match="is not what these options generate"):
        build(tmp_path, check=True, llrs_per_beat=1, **SC)
    flags = [f"--{name}={value}" for name, value in SC.items()]
    missing = cli_json("build", *flags, "--check", cwd=tmp_path, status=1)
    assert missing["differences"] == {"manifest.json": "missing"}

    # These options are no part of the search.
    assert build(tmp_path, name="link", llrs_per_beat=1, **SC)["search"] == first["search"]
    edited = first | {"decoder": first["decoder"] | {"llr_scale": 3.0}}
    (tmp_path / "manifest.json").write_text(json.dumps(edited))
    with pytest.raises(DesignError, match="no unedited result of a search"):
        build(tmp_path, check=True, **SC)
    monkeypatch.undo()
    with pytest.warns(UserWarning, match="had been edited"):
        assert build(tmp_path, **SC) == first


def test_another_bit_order_keeps_the_answer(tmp_path, monkeypatch):
    options = {"n": 5, "channel": "bsc:0.01", "metric": "decoder", "hard_input": True, "lanes": 2}
    first = build(tmp_path, **options)
    forbid_searching(monkeypatch)
    assert build(tmp_path, bit_reversed=True, **options)["info"] == first["info"]
    assert load_decoder(tmp_path).code.bit_reversed


def test_sim_judges_against_the_budget_on_the_designs_channel_alone():
    bundle = open_bundle(STORED / "budget_list")
    decoder, budget = bundle.manifest.to_json()["decoder"], bundle.manifest.design.budget
    claims = Claims.of(channel_settings(bundle.manifest, None), decoder)
    assert claims.target == budget < claims.upper
    frames = round(1000 / budget)
    assert judge(800, frames, claims) == ("confirmed", "the whole interval is under the budget")
    assert judge(1000, frames, claims) == ("inconclusive", "the budget is inside the interval")
    assert judge(1200, frames, claims) == ("failed", "the whole interval is over the budget")
    other = Claims.of(channel_settings(bundle.manifest, Bsc(0.001)), decoder)
    assert (other.budget, other.target) == (None, bundle.model.bound("bsc:0.001").upper)
    assert other.target_name == "the decoder's own bound"


def test_only_an_implausible_count_goes_against_a_budget_that_is_proven():
    claims = Claims(0.99e-3, 1e-4, 0.99e-3, budget=1e-3)
    assert judge(1080, 10**6, claims)[0] == "inconclusive"
    assert judge(1300, 10**6, claims)[0] == "failed"
