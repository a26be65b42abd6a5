"""Compiling harness.v and the cores in a scratch folder. Every bundle's benches carry a copy.

make cannot cope with a space in a path, so it is shown only paths relative to that folder.
"""

import shlex
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .blame import failure
from .simulators import environment_for, is_plain


def harness_macros(specs: Mapping[str, Any]) -> list[str]:
    """`specs` has a manifest's `encoder` and `decoder`."""
    fields = {"": "module", "_S_WIDTH": "s_axis_width", "_M_WIDTH": "m_axis_width"}
    macros = [
        f"-D{role.upper()}{suffix}={specs[role][field]}"
        for role in ("encoder", "decoder")
        for suffix, field in fields.items()
    ]
    macros += ["-DNR"] if "links" in specs["decoder"] else []
    return macros + (["-DDECODER_USER"] if specs["decoder"].get("m_axis_user_width") else [])


@dataclass(frozen=True)
class Compiler:
    """Raises `DesignError` for a fault in the Verilog, and `ToolError` for any other."""

    work: Path
    # Takes a command, its folder and `environment`; gives the exit status and the output.
    run: Callable[..., tuple[int, str]]

    def icarus(self, arguments: Sequence[str]) -> Path:
        command = ["iverilog", "-g2012", "-s", "harness", "-o", "sim.vvp", *arguments]
        self._step("Icarus Verilog", command, environment_for("icarus"))
        return self.work / "sim.vvp"

    def verilator(
        self, model: str, arguments: Sequence[str], jobs: int, **flags: Sequence[str]
    ) -> Path:
        """`model` names the C++ class. `flags` are variables of its makefile, as lists of words."""
        environment = environment_for("verilator")
        command = ["verilator", "--cc", "--exe", "--no-MMD", "-Wno-fatal", "--Mdir", "objects"]
        command += ["--top-module", "harness", "--prefix", model, "-o", "harness", *arguments]
        self._step("Verilator", command, environment)

        objects = self.work / "objects"
        command = ["make", "-C", objects.name, "-j", str(jobs), "-f", f"{model}.mk"]
        command.append("CURDIR=.")  # The makefile refuses a folder with a space in its path.
        command += [f"{name}={shlex.join(flags[name])}".replace("$", "$$") for name in flags]
        if (root := environment.get("VERILATOR_ROOT")) and not is_plain(root):
            (objects / "root").symlink_to(root)
            command.append("VERILATOR_ROOT=root")
        self._step("make or the C++ compiler", command, environment)
        return objects / "harness"

    def _step(self, tool: str, command: list[str], environment: dict[str, str]) -> None:
        environment |= dict.fromkeys(("TMPDIR", "TMP"), ".")
        status, log = self.run(command, self.work, environment=environment)
        if status:
            raise failure(tool, status, log, self.work)
