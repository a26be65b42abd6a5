"""Lock files, and scratch paths that are cleared away even if their process was killed.

The system drops a lock with its process, so what nobody has locked has been abandoned.
"""

import errno
import os
import re
import shutil
import sys
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_OURS = re.compile(r"\.polargen-(turn|[0-9a-f]{32})(?=\.|$)")
_SECONDS_BETWEEN_TRIES = 0.05

if sys.platform == "win32":
    import msvcrt

    _FLAGS, _TAKEN = os.O_RDWR | os.O_CREAT, PermissionError

    def _lock(descriptor: int) -> None:
        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)

else:
    import fcntl

    _FLAGS, _TAKEN = os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, BlockingIOError

    def _lock(descriptor: int) -> None:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)


@contextmanager
def turn_in(folder: Path) -> Iterator[None]:
    """Locks the folder against other processes, unless its file system has no locks."""
    with _holding(folder / ".polargen-turn.lock", wait=True):
        yield


@contextmanager
def scratch_in(folder: Path, suffix: str = "") -> Iterator[Path]:
    """Yields an unused path in the folder. Whatever is made there is removed afterwards."""
    clear_abandoned(folder)
    stem = f".polargen-{uuid.uuid4().hex}"
    with _holding(folder / f"{stem}.lock", wait=True):
        try:
            yield folder / f"{stem}{suffix}"
        finally:
            _remove(folder / f"{stem}{suffix}")


def clear_abandoned(folder: Path) -> None:
    with suppress(OSError):
        for found in filter(None, map(_OURS.match, os.listdir(folder))):
            lock = folder / f"{found[0]}.lock"
            with suppress(OSError), _holding(lock, wait=False):
                if found.string != lock.name:
                    _remove(folder / found.string)


@contextmanager
def _holding(path: Path, wait: bool) -> Iterator[None]:
    """Holds the lock. Without `wait`, it raises OSError if the lock cannot be had at once."""
    while (descriptor := _opened_and_locked(path, wait)) is None:
        time.sleep(_SECONDS_BETWEEN_TRIES)
    try:
        yield
    finally:
        # POSIX must remove it while it is still locked, and Windows cannot while it is open.
        if sys.platform != "win32":
            _remove(path)
        os.close(descriptor)
        if sys.platform == "win32":
            _remove(path)


def _opened_and_locked(path: Path, wait: bool) -> int | None:
    descriptor = os.open(path, _FLAGS, 0o666)
    try:
        _lock(descriptor)
        # Its last holder may have removed the file since we opened it.
        if os.path.samestat(os.fstat(descriptor), os.stat(path)):
            return descriptor
    except OSError as error:
        if not wait:
            os.close(descriptor)
            raise
        is_contended = isinstance(error, _TAKEN | FileNotFoundError) or error.errno == errno.ESTALE
        if not is_contended:
            return descriptor  # This file system has no locks.
    os.close(descriptor)
    return None


def _remove(path: Path) -> None:
    try:
        path.unlink()
    except OSError:
        shutil.rmtree(path, ignore_errors=True)
