"""Telling a fault in the Verilog from a tool's own failure. Every bundle's benches carry a copy.

The design is blamed only if the tool ended by itself, with a message about the Verilog.
"""

import re
from pathlib import Path

from ...errors import DesignError, ToolError
from .scratch import require_room

_FAULTS = {
    "Verilator": r"^%Error(-\w+)?: (\S+\.v:\d+|.*top-module)",
    "Icarus Verilog": r"^\S+\.v:\d+:(?! *(warning|:))|Unable to find the root module",
    "Yosys": r"\.v:\d+\S* ERROR|^ERROR: .*(\.v:\d+|\b([Mm]odule|cell|wire|signal)\b"
    r"|include file|`(if|ifn?def|else|elsif|endif)\b|[Pp]reprocessor)",
    "nextpnr": r"^ERROR: .*\b(place|rout|loop|driv|cell|BEL)",
}
_OWN_TROUBLE = re.compile(r"(?i)internal error|assert(: | `)|out of memory|bad_alloc|ABC: ")
# A simulation of Verilog that stops itself, or that never settles.
_STOPS_ITSELF = re.compile(
    r"(?m)^((\[\d+\] )?(%Error(-\w+)?|%Fatal|FATAL): \S+\.v:\d+|\S+\.v:\d+: Error: ).*"
)


def failure(tool: str, status: int, log: str, work: Path) -> DesignError | ToolError:
    """Why `tool` failed in the scratch folder `work`."""
    require_room(work)
    for line in log.splitlines() if status > 0 and tool in _FAULTS else ():
        if re.search(_FAULTS[tool], line) and not _OWN_TROUBLE.search(line):
            return DesignError(f"{tool} failed ({line.strip()})")
    return ToolError(f"{tool} could not do its work ({ending(status, log)})")


def stop_in_the_verilog(log: str) -> str | None:
    found = _STOPS_ITSELF.search(log)
    return found[0] if found else None


def ending(status: int, log: str) -> str:
    """A few words on how a tool ended."""
    if status < 0:
        return f"killed by signal {-status}"
    lines = [line.strip() for line in log.splitlines() if line.strip()]
    # The cause is the last line of a traceback, and comes before make's own complaint.
    if "Traceback (most recent call last):" in lines:
        return lines[-1]
    lines = [line for line in lines if not re.match(r"make\S*: (\*\*\*|Leaving)", line)] or lines
    causes = (line for line in lines if re.search(r"(?i)error|no such file|not found|memory", line))
    return next(causes, lines[-1] if lines else f"exit status {status}, and no message")
