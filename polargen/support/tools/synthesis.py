"""Finding Yosys and nextpnr: a native build if it is recent enough, or else the YoWASP wheel."""

import sys
from importlib import metadata
from importlib.util import find_spec
from typing import NamedTuple

from ...errors import InputError
from .processes import probe

_OLDEST_YOSYS = (0, 50)
_OLDEST_NEXTPNR = (0, 8)


class Tool(NamedTuple):
    command: list[str]
    version: str


def find_tool(name: str) -> Tool:
    """`name` is yosys, nextpnr-ecp5 or nextpnr-ice40."""
    version = probe(name).release
    if version >= (_OLDEST_YOSYS if name == "yosys" else _OLDEST_NEXTPNR):
        return Tool([name], f"{name} {version[0]}.{version[1]}")
    function = name.replace("-", "_")
    if find_spec(f"yowasp_{function}") is None:
        raise InputError(f"no recent {name} was found; run `pip install yowasp-{name}`")
    program = f"import sys, yowasp_{function} as tool; sys.exit(tool.run_{function}(sys.argv[1:]))"
    release = ".".join(metadata.version(f"yowasp-{name}").split(".")[:2])
    return Tool([sys.executable, "-P", "-c", program], f"{name} {release} (YoWASP)")
