"""A bundle's Verilog in a native Verilator harness, for millions of frames."""

import hashlib
import platform
import shutil
import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..bundle.vectors import beats_of
from ..errors import DesignError, ToolError
from ..families.fixed.manifest import FixedBundle, FixedCoreSpec
from ..families.nr.manifest import NrCoreSpec
from ..support.caches import cache_folder
from ..support.resources import BENCHES, available_cores
from ..support.text_files import replacing
from ..support.tools.blame import ending, stop_in_the_verilog
from ..support.tools.compilers import Compiler, harness_macros
from ..support.tools.processes import run_filter, run_tool
from ..support.tools.scratch import scratch_folder
from ..version import __version__

_COMPILING = threading.Lock()
_HEADER = "native.h"
_HUNG, _BROKEN = 3, 4  # The harness's exit statuses for a faulty core.


@dataclass(frozen=True)
class NativeCores:
    """Carries the Verilog's text, so that a worker on another machine can compile it."""

    verilog: bytes
    specs: dict[str, FixedCoreSpec]

    @classmethod
    def of(cls, bundle: FixedBundle) -> "NativeCores":
        return cls(b"\n".join(bundle.read_rtl()), bundle.manifest.cores)

    def check(
        self, role: str, inputs: NDArray, expected: NDArray, failed: ArrayLike = False
    ) -> None:
        """Raises `DesignError` unless `inputs` give `expected`, with tuser on the `failed`."""
        spec, frames = self.specs[role], len(inputs)
        sent, due = (
            beats_of(inputs, spec.input_per_beat),
            beats_of(expected, spec.output_per_beat),
        )
        patience = 2 * (spec.latency_cycles + frames * spec.interval_cycles) + 100
        sizes = (frames, *sent.shape[1:], *due.shape[1:], patience)
        due = np.pad(due, ((0, 0), (0, 0), (0, 1)))  # The harness gives tuser after each beat.
        due[:, -1, -1] = failed
        output = run_harness(self.program(), role, sizes, sent.tobytes(), due.size.__eq__)
        got = np.frombuffer(output, dtype=np.uint8).reshape(due.shape)
        if wrong := np.count_nonzero((got != due).any(axis=(1, 2))):
            raise DesignError(
                f"mismatch: the {role}'s Verilog is wrong in {wrong} of {frames} frames"
            )

    def program(self) -> Path:
        return compiled("harness", self.verilog, self.specs)


def run_harness(
    program: Path, role: str, sizes: tuple[int, ...], beats: bytes, is_whole: Callable[[int], bool]
) -> bytes:
    """Its output, whose length `is_whole` must accept."""
    try:
        run = run_filter([program, role, *map(str, sizes)], beats)
    except OSError as error:
        raise ToolError(
            f"Verilator's harness {program} could not start ({error.strerror}); "
            "delete it, or set XDG_CACHE_HOME to another folder"
        ) from None
    if run.returncode == -2:
        raise KeyboardInterrupt
    if not run.returncode and is_whole(len(run.stdout)):
        return run.stdout
    said = run.stderr.decode(errors="replace").strip()
    last_line = said.rpartition("\n")[2]
    faults = {_HUNG: "hung", _BROKEN: f"stopped: {last_line}"}
    stop = stop_in_the_verilog(said)
    if fault := faults.get(run.returncode, stop and f"stopped: {stop}"):
        raise DesignError(f"the {role}'s Verilog {fault}; `polargen sim` tells more")
    raise ToolError(
        f"Verilator's harness {program} failed ({ending(run.returncode, said)}); "
        "if it is damaged, delete it"
    )


def compiled(harness: str, verilog: bytes, specs: Mapping[str, FixedCoreSpec | NrCoreSpec]) -> Path:
    """The C++ harness of that name round the cores, from the user's cache if it is there."""
    names = ("harness.v", f"{harness}.cpp", _HEADER)
    sources = {name: (BENCHES / name).read_bytes() for name in names} | {"cores.v": verilog}
    macros = harness_macros({role: core.to_json() for role, core in specs.items()})
    # Another release may compile it otherwise, and unlike machines may share a home folder.
    recipe = " ".join([__version__, platform.system(), platform.machine(), *macros])
    digest = hashlib.sha256(b"\0".join([*sources.values(), recipe.encode()]))
    with _COMPILING:
        program = cache_folder("polargen") / f"harness-{digest.hexdigest()[:32]}"
        if not program.exists():
            _compile(sources, macros, program)
    return program


def _compile(sources: dict[str, bytes], macros: list[str], program: Path) -> None:
    arguments = [
        "-O3",
        "--x-assign",
        "fast",
        *macros,
        *(name for name in sources if name != _HEADER),
    ]
    with scratch_folder() as work:
        for name, content in sources.items():
            (work / name).write_bytes(content)
        compiler = Compiler(work, run_tool)
        built = compiler.verilator("Vharness", arguments, available_cores(), OPT_FAST=["-O2"])
        with replacing(program) as scratch:
            shutil.move(built, scratch)
