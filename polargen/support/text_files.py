"""Reading text as people save it, and writing a file whole or not at all."""

import codecs
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..errors import InputError
from .locks import scratch_in

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path, max_bytes: int) -> str:
    return decode_text(read_bytes(path, max_bytes))


def read_bytes(path: Path, max_bytes: int) -> bytes:
    try:
        with path.open("rb") as file:
            size = os.fstat(file.fileno()).st_size  # It is 0 for a pipe.
            data = b"" if size > max_bytes else file.read(max_bytes + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if max(size, len(data)) > max_bytes:
        raise InputError(f"{path} is larger than the limit of {max_bytes >> 20} MiB")
    return data


def decode_text(data: bytes) -> str:
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), None)
    if encoding is None and 0 in data[:2]:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    # Numbers are ASCII in every code page, so other bytes can only be in titles and comments.
    return data.decode(encoding or "utf-8-sig", errors="replace")


def require_writable(path: Path) -> None:
    """Checks that a file could be written. It leaves nothing, so it can come before long work."""
    if os.path.isdir(path):
        raise InputError(f"cannot write {path}: it is a folder; give a file's name")
    try:
        try_writing_in(path.parent)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


def try_writing_in(folder: Path) -> None:
    """Raises OSError unless the folder can be written in, or made. Only trying can tell that."""
    nearest = next(each for each in (folder, *folder.parents) if each.is_symlink() or each.exists())
    with scratch_in(nearest):
        pass


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path that takes the place of `path` only if the block succeeds."""
    require_writable(path)  # It gives the cause where mkdir would say only "File exists".
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with scratch_in(path.parent, path.suffix) as scratch:
            yield scratch
            os.replace(scratch, path)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


def write_text(path: Path, text: str) -> None:
    with replacing(path) as scratch:
        scratch.write_bytes(text.encode())
