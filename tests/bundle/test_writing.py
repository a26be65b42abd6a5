import os

import pytest

from polargen import InputError
from polargen.bundle.writing import LEDGER, differences, write_bundle

FIRST = {"a.txt": "one", "rtl/b.v": "two", "old.txt": "three"}
SECOND = {"a.txt": "four", "rtl/b.v": "five", "new/c.txt": "six"}


def contents(folder):
    return {str(p.relative_to(folder)): p.is_file() and p.read_text() for p in folder.rglob("*")}


def test_a_rebuild_touches_only_its_own_files(tmp_path):
    write_bundle(tmp_path, FIRST)
    (tmp_path / "rtl/mine.v").write_text("mine")
    assert differences(tmp_path, SECOND) == {
        **dict.fromkeys(["a.txt", "rtl/b.v", LEDGER], "differs"),
        "new/c.txt": "missing",
        "old.txt": "left over",
    }
    assert write_bundle(tmp_path, SECOND) == []
    files = {name: text for name, text in contents(tmp_path).items() if text and name != LEDGER}
    assert files == {**SECOND, "rtl/mine.v": "mine"}
    assert differences(tmp_path, SECOND) == {}


def test_a_users_file_in_the_way_stops_everything(tmp_path):
    (tmp_path / "a.txt").write_text("mine")
    with pytest.raises(InputError, match="polargen did not write it"):
        write_bundle(tmp_path, FIRST)
    assert contents(tmp_path) == {"a.txt": "mine"}


def test_edits_are_kept(tmp_path):
    write_bundle(tmp_path, FIRST)
    for edit in ("first edit", "second edit"):
        (tmp_path / "a.txt").write_text(edit)
        write_bundle(tmp_path, FIRST)
    found = contents(tmp_path)
    assert [found[f"a.txt{end}"] for end in ("", ".edited", ".edited1")] == [
        "one",
        "first edit",
        "second edit",
    ]


def test_the_ledger_cannot_reach_outside(tmp_path):
    (tmp_path / "precious").write_text("mine")
    write_bundle(tmp_path / "b", FIRST)
    with (tmp_path / "b" / LEDGER).open("a") as ledger:
        ledger.write(f"{'0' * 64}  ../precious\n{'0' * 64}  {tmp_path}/precious\n")
    write_bundle(tmp_path / "b", SECOND)
    assert (tmp_path / "precious").read_text() == "mine"


@pytest.mark.parametrize("failing_move", range(8))
@pytest.mark.parametrize("failure", [KeyboardInterrupt(), OSError(28, "No space left")])
def test_a_failure_part_way_changes_nothing(tmp_path, monkeypatch, failing_move, failure):
    write_bundle(tmp_path, FIRST)
    before, moves, replace = contents(tmp_path), iter(range(100)), os.replace

    def unreliable(source, target):
        if next(moves) == failing_move:
            raise failure
        replace(source, target)

    monkeypatch.setattr(os, "replace", unreliable)
    with pytest.raises((KeyboardInterrupt, InputError)):
        write_bundle(tmp_path, SECOND)
    assert contents(tmp_path) == before
