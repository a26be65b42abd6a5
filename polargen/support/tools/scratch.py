"""The temporary folder in which an outside tool works. Every bundle's benches carry a copy."""

import errno
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ...errors import ToolError

_PROBE_BYTES = 4 << 20


@contextmanager
def scratch_folder() -> Iterator[Path]:
    try:
        with tempfile.TemporaryDirectory(prefix="polargen-", ignore_cleanup_errors=True) as folder:
            yield Path(folder)
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT):
            raise _no_room(tempfile.gettempdir(), error) from None
        raise


def require_room(work: Path) -> None:
    """Tools on a full disk cut their own files short, and then complain of their input."""
    try:
        with tempfile.TemporaryFile(dir=work) as probe:
            probe.write(os.urandom(_PROBE_BYTES))
    except OSError as error:
        raise _no_room(work.parent, error) from None


def _no_room(folder: Path | str, error: OSError) -> ToolError:
    return ToolError(f"cannot write in {folder}: {error.strerror}; set TMPDIR to another folder")
