"""A bundle's Verilog in a native Verilator harness, for millions of frames."""

import hashlib
import os
import shutil
import subprocess
import tempfile
import threading
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..bundle.manifest import ROLES, Bundle
from ..bundle.vectors import beats_of
from ..errors import DesignError
from ..processes import first_error, run_tool
from ..resources import resource_folder
from ..running import available_cores
from ..textfile import replacing
from .cosim import require_simulator

_COMPILING = threading.Lock()
_HUNG = 3  # The harness's exit status.


@dataclass(frozen=True)
class NativeCores:
    """Carries the Verilog's text, so that a worker on another machine can compile it."""

    verilog: bytes
    specs: dict[str, dict[str, Any]]

    @classmethod
    def of(cls, bundle: Bundle) -> "NativeCores":
        return cls(b"\n".join(bundle.read_rtl()), {role: bundle.manifest[role] for role in ROLES})

    def check(self, role: str, inputs: NDArray, expected: NDArray) -> None:
        """Raises `DesignError` unless the core turns the frames `inputs` into `expected`."""
        spec, frames = self.specs[role], len(inputs)
        sent, due = (
            beats_of(inputs, spec["input_per_beat"]),
            beats_of(expected, spec["output_per_beat"]),
        )
        patience = 2 * (spec["latency_cycles"] + frames * spec["interval_cycles"]) + 100
        sizes = (frames, *sent.shape[1:], *due.shape[1:], patience)
        command = [str(self.program()), role, *map(str, sizes)]
        run = subprocess.run(command, input=sent.tobytes(), capture_output=True)
        if run.returncode == -2:
            raise KeyboardInterrupt
        if run.returncode:
            reason = (
                "hung" if run.returncode == _HUNG else f"stopped: {run.stderr.decode().strip()}"
            )
            raise DesignError(f"the {role}'s Verilog {reason}; `polargen sim` tells more")
        got = np.frombuffer(run.stdout, dtype=np.uint8).reshape(due.shape)
        if wrong := np.count_nonzero((got != due).any(axis=(1, 2))):
            raise DesignError(
                f"mismatch: the {role}'s Verilog is wrong in {wrong} of {frames} frames"
            )

    def program(self) -> Path:
        """The compiled harness, from the user's cache if it is there."""
        folder = resource_folder("sim")
        sources = {name: (folder / name).read_bytes() for name in ("harness.v", "harness.cpp")}
        sources["cores.v"] = self.verilog
        defines = [
            f"-D{role.upper()}{suffix}={spec[field]}"
            for role, spec in self.specs.items()
            for suffix, field in (
                ("", "module"),
                ("_S_WIDTH", "s_axis_width"),
                ("_M_WIDTH", "m_axis_width"),
            )
        ]
        digest = hashlib.sha256(b"\0".join([*sources.values(), " ".join(defines).encode()]))
        cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "polargen")
        program = cache / f"harness-{digest.hexdigest()[:32]}"
        with _COMPILING:
            if not program.exists():
                _compile(sources, defines, program)
        return program


def _compile(sources: dict[str, bytes], defines: list[str], program: Path) -> None:
    environment = require_simulator("verilator")
    command = ["verilator", "--cc", "--exe", "--build", "-j", str(available_cores()), "-Wno-fatal"]
    command += [
        "-O3",
        "--x-assign",
        "fast",
        "-MAKEFLAGS",
        "OPT_FAST=-O2",
        "--top-module",
        "harness",
    ]
    with tempfile.TemporaryDirectory(prefix="polargen-") as folder:
        for name, content in sources.items():
            Path(folder, name).write_bytes(content)
        status, log = run_tool(
            [*command, *defines, *sources], Path(folder), environment=environment
        )
        if status:
            raise DesignError(f"Verilator could not compile the cores: {first_error(log)}")
        with replacing(program) as scratch:
            shutil.move(Path(folder, "obj_dir", "Vharness"), scratch)
