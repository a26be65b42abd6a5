"""Finding Yosys and nextpnr: a native build if it is recent enough, or else the YoWASP wheel."""

import re
import subprocess
import sys
from importlib import metadata
from importlib.util import find_spec
from typing import NamedTuple

from ..errors import InputError

_OLDEST_YOSYS = (0, 50)
_OLDEST_NEXTPNR = (0, 8)


class Tool(NamedTuple):
    command: list[str]
    version: str


def find_tool(name: str) -> Tool:
    """`name` is yosys, nextpnr-ecp5 or nextpnr-ice40."""
    version = _native_version(name)
    if version >= (_OLDEST_YOSYS if name == "yosys" else _OLDEST_NEXTPNR):
        return Tool([name], f"{name} {version[0]}.{version[1]}")
    function = name.replace("-", "_")
    if find_spec(f"yowasp_{function}") is None:
        raise InputError(f"no recent {name} was found; run `pip install yowasp-{name}`")
    program = f"import sys, yowasp_{function} as tool; sys.exit(tool.run_{function}(sys.argv[1:]))"
    release = ".".join(metadata.version(f"yowasp-{name}").split(".")[:2])
    return Tool([sys.executable, "-P", "-c", program], f"{name} {release} (YoWASP)")


def _native_version(name: str) -> tuple[int, int]:
    try:
        run = subprocess.run([name, "--version"], capture_output=True, text=True)
    except OSError:
        return 0, 0
    found = re.search(r"(\d+)\.(\d+)", run.stdout + run.stderr)
    return (int(found[1]), int(found[2])) if found else (0, 0)
