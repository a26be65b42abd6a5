"""Where compiled code is kept: in the user's cache, or else only until this process ends.

A lasting folder under /tmp would not do, since another user could put code there first.
"""

import atexit
import os
import shutil
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path


def user_cache() -> Path | None:
    """None for a user with no home."""
    places = os.environ.get("XDG_CACHE_HOME", ""), os.path.expanduser("~/.cache")
    return next((Path(place) for place in places if os.path.isabs(place)), None)


def cache_folder(name: str) -> Path:
    """A folder that can be written. It may not exist yet."""
    root = user_cache()
    return root / name if root and _is_writable(root / name) else _private_home() / name


def caching_environment(name: str) -> dict[str, str]:
    """For a tool that cannot run unless it can write the folder `name` in the user's cache."""
    root, folder = user_cache(), cache_folder(name)
    if root and folder.parent == root:
        return dict(os.environ)
    if root and not folder.exists():
        with suppress(OSError):  # What a container's image has compiled already is still of use.
            shutil.copytree(root / name, folder, copy_function=shutil.copyfile)
        for inner, _, _ in os.walk(folder):
            os.chmod(inner, 0o700)
    return {**os.environ, "HOME": str(folder.parent), "XDG_CACHE_HOME": str(folder.parent)}


def _is_writable(folder: Path) -> bool:
    nearest = next(path for path in (folder, *folder.parents) if os.path.lexists(path))
    return os.path.isdir(nearest) and os.access(nearest, os.W_OK | os.X_OK)


@cache
def _private_home() -> Path:
    folder = tempfile.mkdtemp(prefix="polargen-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)
