"""Builds that are killed, and builds that meet in one folder."""

import errno
import os
import signal
import threading
from itertools import count

import pytest

from polargen import InputError
from polargen.bundle import writing
from polargen.bundle.reports import Reports
from polargen.bundle.writing import LEDGER, differences, write_bundle
from polargen.support import locks
from polargen.support.text_files import replacing, write_text

FIRST = {"README.md": "1", "manifest.json": "1", "rtl/a.v": "1", "rtl/first.v": "1"}
SECOND = {"README.md": "2", "manifest.json": "2", "rtl/a.v": "2", "c/second.c": "2"}
THIRD = {"README.md": "3", "manifest.json": "3", "rtl/a.v": "1", "third.f": "3"}
USERS = {"rtl/mine.v": "mine", ".polargen-notes": "mine"}

pytestmark = pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")


def is_killed(step, action, *arguments):
    """Runs `action` in a child, which gets SIGKILL before that many changes to the disk."""
    if child := os.fork():
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        assert status in (0, -signal.SIGKILL)
        return bool(status)
    steps = count()

    def deadly(function):
        def call(*arguments, **options):
            if next(steps) == step:
                os.kill(os.getpid(), signal.SIGKILL)
            return function(*arguments, **options)

        return call

    try:
        for name in ("replace", "rename", "unlink", "mkdir", "rmdir"):
            setattr(os, name, deadly(getattr(os, name)))
        action(*arguments)
        os._exit(0)
    finally:
        os._exit(1)


def files_in(folder):
    paths = (path for path in folder.rglob("*") if path.is_file() and path.name != LEDGER)
    return {str(path.relative_to(folder)): path.read_text() for path in paths}


def assert_holds(folder, texts, others):
    assert differences(folder, texts) == {}
    assert files_in(folder) == texts | others
    assert {path.name for path in folder.parent.rglob(".polargen-*")} <= set(others)


@pytest.mark.long
@pytest.mark.parametrize("last", [FIRST, SECOND, THIRD], ids=["old", "same", "other"])
@pytest.mark.parametrize("start", ["absent", "empty", "built", "edited"])
def test_a_build_recovers_from_a_kill_at_any_step(tmp_path, start, last):
    for step in count():
        folder, others = tmp_path / str(step) / "b", {}
        if start == "empty":
            folder.mkdir(parents=True)
        elif start != "absent":
            write_bundle(folder, FIRST)
            others = dict(USERS)
            for name, text in USERS.items():
                (folder / name).write_text(text)
        if start == "edited":
            for name in ("README.md", "rtl/first.v"):
                (folder / name).write_text("edit")
                others[f"{name}.edited"] = "edit"
        if not is_killed(step, write_bundle, folder, SECOND):
            break
        assert (folder / "manifest.json").exists() or start in ("absent", "empty")
        write_bundle(folder, last)
        assert_holds(folder, last, others)
    assert step > 5


def test_a_recovery_may_be_killed_too(tmp_path):
    for step in count():
        folder = tmp_path / str(step) / "b"
        write_bundle(folder, FIRST)
        killed = [is_killed(step, write_bundle, folder, texts) for texts in (SECOND, THIRD)]
        write_bundle(folder, FIRST)
        assert_holds(folder, FIRST, {})
        if not any(killed):
            break


def test_a_half_rebuilt_bundle_gives_no_results(bundle, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(writing, "_move_all", lambda moves, staging: os.replace(*moves[0]))
        with pytest.raises(InputError):
            write_bundle(bundle.folder, SECOND)
    with pytest.raises(InputError, match="has not finished"):
        Reports(bundle)


def test_a_killed_write_is_cleared_by_the_next_but_a_running_one_is_not(tmp_path):
    for step in count():
        if not is_killed(step, write_text, tmp_path / "a.csv", "a"):
            break
        with replacing(tmp_path / "b.csv") as scratch:
            scratch.write_text("b")
            write_text(tmp_path / "c.csv", "c")
        assert set(os.listdir(tmp_path)) - {"a.csv"} == {"b.csv", "c.csv"}
    assert step > 2


def interrupting(monkeypatch, name, other):
    """`other` runs as the first call of that function of `writing` begins."""
    function = getattr(writing, name)

    def first_call(*arguments):
        monkeypatch.setattr(writing, name, function)
        other()
        return function(*arguments)

    monkeypatch.setattr(writing, name, first_call)


def test_a_second_build_waits_for_the_first(tmp_path, monkeypatch):
    folder, waiting = tmp_path / "b", threading.Event()
    write_bundle(folder, FIRST)
    second = threading.Thread(target=write_bundle, args=(folder, THIRD))
    monkeypatch.setattr(locks.time, "sleep", lambda seconds: waiting.set())

    def meet():
        second.start()
        assert waiting.wait(60)
        assert differences(folder, FIRST) == {}

    interrupting(monkeypatch, "_move_all", meet)
    write_bundle(folder, SECOND)
    second.join()
    assert_holds(folder, THIRD, {})


def test_two_first_builds_leave_the_later(tmp_path, monkeypatch):
    interrupting(monkeypatch, "_stage", lambda: write_bundle(tmp_path / "b", FIRST))
    write_bundle(tmp_path / "b", SECOND)
    assert_holds(tmp_path / "b", SECOND, {})


def test_without_locks_builds_work_and_a_mixture_is_an_error(tmp_path, monkeypatch):
    def unsupported(descriptor):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(locks, "_lock", unsupported)
    for texts in (SECOND, FIRST):
        write_bundle(tmp_path / "b", texts)
        assert_holds(tmp_path / "b", texts, {})
    interrupting(monkeypatch, "_move_all", lambda: write_bundle(tmp_path / "b", SECOND))
    with pytest.raises(InputError):
        write_bundle(tmp_path / "b", FIRST | {"README.md": "4"})


def test_a_current_bundle_may_be_read_only(tmp_path, monkeypatch):
    def read_only(*arguments):
        raise OSError(errno.EROFS, "Read-only file system")

    write_bundle(tmp_path / "b", FIRST)
    monkeypatch.setattr(os, "open", read_only)
    assert write_bundle(tmp_path / "b", FIRST) == []
    with pytest.raises(InputError, match="Read-only"):
        write_bundle(tmp_path / "b", SECOND)
