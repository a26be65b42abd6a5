"""Putting a bundle's files on disk: all or none, and never over a user's own."""

import hashlib
import os
import shutil
import uuid
from collections.abc import Mapping
from contextlib import suppress
from itertools import count
from pathlib import Path

from ..errors import InputError
from .manifest import is_inside
from .stored import with_lf

# What polargen wrote, in the format of `sha256sum`.
LEDGER = "polargen.sha256"


def write_bundle(folder: Path, texts: Mapping[str, str]) -> list[Path]:
    """Returns where generated files that the user had edited were kept."""
    files = _with_ledger(texts)
    try:
        if os.path.lexists(folder) and not folder.is_dir():
            raise InputError(f"{folder} is not a folder; choose another --out")
        return _replace(folder, files) if folder.exists() else _create(folder, files)
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}") from None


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


def _read_ledger(folder: Path) -> dict[str, str]:
    lines = (_read(folder / LEDGER) or b"").decode(errors="replace").splitlines()
    rows = (line.partition("  ") for line in lines)
    return {name: digest for digest, _, name in rows if len(digest) == 64 and is_inside(name)}


def _create(folder: Path, files: dict[str, bytes]) -> list[Path]:
    staging = folder.parent / f".polargen-{uuid.uuid4().hex}"
    try:
        _stage(staging, files)
        staging.rename(folder)
    finally:
        shutil.rmtree(staging, ignore_errors=True)
    return []


def _replace(folder: Path, files: dict[str, bytes]) -> list[Path]:
    ledger = _read_ledger(folder)
    changed = {name: content for name, content in files.items() if _read(folder / name) != content}
    stale = [name for name in ledger if name not in files and (folder / name).is_file()]
    staging = folder / f".polargen-{uuid.uuid4().hex}"
    moves, kept = [], []
    for name in [*stale, *changed]:
        path = folder / name
        if os.path.lexists(path):
            if not (name in ledger or (name == LEDGER and ledger)) or path.is_dir():
                raise InputError(
                    f"{path} is in the way, and polargen did not write it; "
                    "move it, or choose another --out"
                )
            if name != LEDGER and _digest(_read(path) or b"") != ledger[name]:
                kept.append(_spare_name(path))
                moves.append((path, kept[-1]))
            else:
                moves.append((path, staging / "old" / name))
        if name in changed:
            moves.append((staging / "new" / name, path))
    try:
        _stage(staging / "new", changed)
        _move_all(moves)
    finally:
        shutil.rmtree(staging, ignore_errors=True)
    return kept


def _move_all(moves: list[tuple[Path, Path]]) -> None:
    done, made = [], []
    try:
        for source, target in moves:
            made += [parent for parent in reversed(target.parents) if not parent.exists()]
            target.parent.mkdir(parents=True, exist_ok=True)
            done.append((source, target))
            os.replace(source, target)
    except BaseException:
        for source, target in reversed(done):
            if not os.path.lexists(source):
                os.replace(target, source)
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
