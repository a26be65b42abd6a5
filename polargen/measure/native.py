"""A bundle's Verilog in a native Verilator harness, for millions of frames."""

import hashlib
import io
import platform
import shutil
import threading
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..bundle.framing import Framing, Rows, column, columns, row_bytes
from ..bundle.stored import Bundle
from ..errors import DesignError, ToolError
from ..support.caches import cache_folder
from ..support.resources import available_cores
from ..support.templates import render
from ..support.text_files import replacing
from ..support.tools.blame import ending, stop_in_the_verilog
from ..support.tools.processes import run_filter
from ..support.tools.scratch import scratch_folder
from ..support.tools.simulators import Compiler
from ..version import __version__

_COMPILING = threading.Lock()
_HUNG, _BROKEN = 3, 4  # The harness's exit statuses for a faulty core.
_NEVER = 1 << 40  # A limit that is never reached.
T = TypeVar("T")


class Recording(NamedTuple):
    beats: dict[str, Rows]  # By output stream.
    clocks: dict[str, NDArray[np.uint32]]  # Of each of those beats, from the first input on.
    framing_errors: int


@dataclass(frozen=True)
class NativeCores:
    """Carries the Verilog's text, so that a worker on another machine can compile it."""

    verilog: bytes
    specs: Mapping[str, Any]  # What the manifest says of each core.
    code: int | None = None  # What `check` asks for, of cores that hold several.

    @classmethod
    def of(cls, bundle: Bundle) -> Self:
        return cls(b"\n".join(bundle.read_rtl()), bundle.manifest.cores)

    def play(
        self,
        role: str,
        inputs: Mapping[str, Rows],
        frames: int,
        most_beats: int,
        pauses: Mapping[str, float] | None = None,
        *,
        reset_at: int = 0,
        most_clocks: int = _NEVER,
        most_still: int = _NEVER,
        most_errors: int = _NEVER,
    ) -> Recording:
        """Send `inputs`, by stream, until each output has given `frames` frames or `most_beats`.

        `pauses` has, by stream, the chance of a gap or a stall in each clock. The keywords are
        described in templates/native.cpp.j2.
        """
        streams = self.specs[role].interface.streams
        arguments = [reset_at, most_clocks, most_still, most_errors]
        for stream in streams:
            beats = len(inputs[stream.name]) if stream.is_input else most_beats
            arguments += [beats, frames, round(256 * (pauses or {}).get(stream.name, 0))]

        def read(output: bytes) -> Recording:
            file = io.BytesIO(output)
            recording = Recording({}, {}, np.frombuffer(file.read(4), "<u4").item())
            for stream in (stream for stream in streams if not stream.is_input):
                row = np.dtype([("beat", "u1", (row_bytes(stream),)), ("clock", "<u4")])
                count = np.frombuffer(file.read(4), "<u4").item()
                rows = np.frombuffer(file.read(count * row.itemsize), row, count)
                recording.beats[stream.name] = rows["beat"]
                recording.clocks[stream.name] = rows["clock"]
            return recording

        sent = b"".join(inputs[stream.name].tobytes() for stream in streams if stream.is_input)
        return run_harness(self.program(), role, tuple(arguments), sent, read)

    def check(
        self, role: str, inputs: NDArray, expected: NDArray, failed: ArrayLike = False
    ) -> None:
        """For frames of one length, whose items are bytes if they are signed and otherwise bits.

        Raises `DesignError` unless `inputs` give `expected`, with the tuser in `failed`.
        """
        choices = np.full((len(inputs), 1), self.code or 0, np.uint8)
        self._compare(role, inputs, expected, failed, {"s_axis_config": choices})

    def _compare(
        self,
        role: str,
        inputs: NDArray,
        expected: NDArray,
        failed: ArrayLike,
        beside: Mapping[str, Rows],
    ) -> None:
        """`beside` has the beats of any input stream that the core has beside s_axis."""
        spec, frames = self.specs[role], len(inputs)
        s_axis, m_axis = map(spec.interface.stream, ("s_axis", "m_axis"))
        taken = Framing.of(s_axis, inputs, spec.input_per_beat)
        given = Framing(m_axis, expected.shape[1], spec.output_per_beat)
        if any(f.per_beat * f.item_bits > f.stream.fields[0].width for f in (taken, given)):
            raise verilog_fault(role, "stopped: tdata is not as in the manifest")
        sent, due = {"s_axis": taken.pack(inputs), **beside}, given.pack(expected, user=failed)
        longest = spec.worst_latency_cycles or spec.latency_cycles
        patience = 2 * (longest + frames * spec.interval_cycles) + 100
        got = self.play(role, sent, frames, len(due), most_clocks=patience, most_errors=0).beats
        last = column(m_axis, "last")
        if not np.array_equal(got["m_axis"][:, last], due[:, last]):
            raise verilog_fault(role, "stopped: tlast is misplaced")
        if wrong := given.wrong_frames(got["m_axis"], due):
            raise DesignError(
                f"mismatch: the {role}'s Verilog is wrong in {wrong} of {frames} frames"
            )

    def program(self) -> Path:
        """The harness round these cores, from the user's cache if it is there."""
        names: dict[str, Any] = {"name": "native", "generator": "polargen", "cores": self.specs}
        names |= {"modules": self.specs, "columns": columns, "row_bytes": row_bytes}
        pair, main = (render(template, "", names) for template in ("pair.v", "native.cpp"))
        sources = {"pair.v": pair.encode(), "native.cpp": main.encode(), "cores.v": self.verilog}
        # Another release may compile it otherwise, and unlike machines may share a home folder.
        recipe = " ".join([__version__, platform.system(), platform.machine()])
        digest = hashlib.sha256(b"\0".join([*sources.values(), recipe.encode()]))
        with _COMPILING:
            program = cache_folder("polargen") / f"harness-{digest.hexdigest()[:32]}"
            if not program.exists():
                _compile(sources, program)
        return program


def verilog_fault(role: str, fault: str) -> DesignError:
    return DesignError(f"the {role}'s Verilog {fault}; `polargen sim` tells more")


def run_harness(
    program: Path, role: str, arguments: tuple[int, ...], beats: bytes, read: Callable[[bytes], T]
) -> T:
    """What `read` makes of its output. That raises `ValueError` if the output is cut short."""
    try:
        run = run_filter([program, role, *map(str, arguments)], beats)
    except OSError as error:
        raise ToolError(
            f"Verilator's harness {program} could not start ({error.strerror}); "
            "delete it, or set XDG_CACHE_HOME to another folder"
        ) from None
    if run.returncode == -2:
        raise KeyboardInterrupt
    if not run.returncode:
        with suppress(ValueError):
            return read(run.stdout)
    said = run.stderr.decode(errors="replace").strip()
    last_line = said.rpartition("\n")[2]
    faults = {_HUNG: "hung", _BROKEN: f"stopped: {last_line}"}
    stop = stop_in_the_verilog(said)
    if fault := faults.get(run.returncode, stop and f"stopped: {stop}"):
        raise verilog_fault(role, fault)
    raise ToolError(
        f"Verilator's harness {program} failed ({ending(run.returncode, said)}); "
        "if it is damaged, delete it"
    )


def _compile(sources: dict[str, bytes], program: Path) -> None:
    with scratch_folder() as work:
        for name, content in sources.items():
            (work / name).write_bytes(content)
        arguments = ["-O3", "--x-assign", "fast", *sources]
        compiler = Compiler(work, cache=program.parent)
        built = compiler.verilator("native_pair", arguments, available_cores(), OPT_FAST=["-O2"])
        with replacing(program) as scratch:
            shutil.move(built, scratch)
