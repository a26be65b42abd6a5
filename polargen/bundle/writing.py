"""Putting a bundle's files on disk: all or none, and never over a user's own.

While a rebuild moves files, the ledger lists both the old ones and the new. If it is killed, the
next build therefore still knows which files are polargen's.
"""

import hashlib
import os
import shutil
from collections.abc import Mapping
from contextlib import suppress
from itertools import count
from pathlib import Path

from ..errors import InputError
from ..support.locks import clear_abandoned, scratch_in, turn_in
from ..support.text_files import try_writing_in
from .manifest import MANIFEST, is_inside
from .stored import with_lf

# What polargen wrote, in the format of `sha256sum`.
LEDGER = "polargen.sha256"
_UNFINISHED = b"# A build is changing these files.\n"
# The next build reads these, so each is replaced in one step.
_NEVER_ABSENT = (LEDGER, MANIFEST)


def write_bundle(folder: Path, texts: Mapping[str, str]) -> list[Path]:
    """Returns where generated files that the user had edited were kept."""
    files = _with_ledger(texts)
    try:
        _require_folder(folder)
        if not folder.exists() and _create(folder, files):
            return []
        for place in (folder.parent, folder, folder / "reports"):
            clear_abandoned(place)
        if not differences(folder, texts):  # Then a read-only folder will do.
            return []
        with turn_in(folder), scratch_in(folder) as staging:
            kept = _replace(folder, files, staging)
            if differences(folder, texts):  # Where there are no locks, nothing kept it out.
                raise InputError(f"another build was writing to {folder} too; build it again")
        return kept
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}") from None


def require_usable(folder: Path) -> None:
    """Refuses at once what `write_bundle` would, as far as that is known without the files."""
    try:
        _require_folder(folder)
        # A bundle may be up to date, or another build may be writing it.
        if not _read_ledger(folder):
            try_writing_in(folder)
            for name in (LEDGER, MANIFEST, "README.md"):
                if os.path.lexists(folder / name) and not _read_ledger(folder):
                    raise _in_the_way(folder / name)
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}") from None


def _require_folder(folder: Path) -> None:
    if os.path.lexists(folder) and not folder.is_dir():
        raise InputError(f"{folder} is not a folder; choose another --out")


def _in_the_way(path: Path) -> InputError:
    return InputError(
        f"{path} is in the way, and polargen did not write it; move it, or choose another --out"
    )


def require_whole(folder: Path) -> None:
    if (_read(folder / LEDGER) or b"").startswith(_UNFINISHED):
        raise InputError(f"a build of {folder} has not finished; if it was killed, run it again")


def differences(folder: Path, texts: Mapping[str, str]) -> dict[str, str]:
    """The files that a build would change, and why."""
    files, found = _with_ledger(texts), {}
    for name, content in files.items():
        on_disk = _read(folder / name)
        if on_disk != content:
            found[name] = "missing" if on_disk is None else "differs"
    stale = (name for name in _read_ledger(folder) if name not in files)
    return found | {name: "left over" for name in stale if (folder / name).exists()}


def _with_ledger(texts: Mapping[str, str]) -> dict[str, bytes]:
    files = {name: text.encode() for name, text in sorted(texts.items())}
    ledger = "".join(f"{_digest(content)}  {name}\n" for name, content in files.items())
    return {**files, LEDGER: ledger.encode()}


def _read_ledger(folder: Path) -> dict[str, set[str]]:
    lines = (_read(folder / LEDGER) or b"").decode(errors="replace").splitlines()
    ledger: dict[str, set[str]] = {}
    for digest, _, name in (line.partition("  ") for line in lines):
        if len(digest) == 64 and is_inside(name):
            ledger.setdefault(name, set()).add(digest)
    return ledger


def _create(folder: Path, files: dict[str, bytes]) -> bool:
    """False if another build made the folder first."""
    folder.parent.mkdir(parents=True, exist_ok=True)
    with scratch_in(folder.parent) as staging:
        _stage(staging, files)
        try:
            staging.rename(folder)
        except OSError:
            if folder.is_dir():
                return False
            raise
    return True


def _replace(folder: Path, files: dict[str, bytes], staging: Path) -> list[Path]:
    ledger = _read_ledger(folder)
    changed = {
        name: content
        for name, content in files.items()
        if name == LEDGER or _read(folder / name) != content
    }
    stale = [name for name in ledger if name not in files and (folder / name).is_file()]
    moves, kept = [(staging / LEDGER, folder / LEDGER)], []
    for name in [*stale, *changed]:
        path = folder / name
        if os.path.lexists(path):
            if not (name in ledger or (name == LEDGER and ledger)) or path.is_dir():
                raise _in_the_way(path)
            if name != LEDGER and _digest(_read(path) or b"") not in ledger[name]:
                kept.append(_spare_name(path))
                moves.append((path, kept[-1]))
            elif name in stale or name not in _NEVER_ABSENT:
                moves.append((path, staging / "old" / name))
        if name in changed:
            moves.append((staging / "new" / name, path))
    earlier = "".join(f"{digest}  {name}\n" for name in ledger for digest in ledger[name])
    _stage(staging, {LEDGER: _UNFINISHED + earlier.encode() + files[LEDGER]})
    _stage(staging / "new", changed)
    _move_all(moves, staging)
    for name in stale:
        with suppress(OSError):  # It is not empty.
            (folder / name).parent.rmdir()
    return kept


def _move_all(moves: list[tuple[Path, Path]], staging: Path) -> None:
    done, made = [], []
    try:
        for number, (source, target) in enumerate(moves):
            made += [parent for parent in reversed(target.parents) if not parent.exists()]
            target.parent.mkdir(parents=True, exist_ok=True)
            undo = target, source
            if target.exists():
                undo = Path(shutil.copy2(target, staging / str(number))), target
            done.append((source, undo))
            os.replace(source, target)
    except BaseException:
        for source, undo in reversed(done):
            if not os.path.lexists(source):
                os.replace(*undo)
        for parent in reversed(made):
            with suppress(OSError):
                parent.rmdir()
        raise


def _stage(staging: Path, files: dict[str, bytes]) -> None:
    for name, content in files.items():
        (staging / name).parent.mkdir(parents=True, exist_ok=True)
        (staging / name).write_bytes(content)


def _spare_name(path: Path) -> Path:
    spares = (path.with_name(f"{path.name}.edited{number or ''}") for number in count())
    return next(spare for spare in spares if not os.path.lexists(spare))


def _read(path: Path) -> bytes | None:
    try:
        return with_lf(path.read_bytes())
    except OSError:
        return None


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
