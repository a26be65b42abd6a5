"""Running the cocotb benches on a bundle's Verilog."""

import json
import os
import re
import sys
from collections.abc import Callable, Mapping
from typing import Any

from ..bundle.benches import bench_files
from ..bundle.reports import Reports
from ..bundle.stored import Bundle
from ..errors import ToolError
from ..support.caches import cache_folder
from ..support.progress import Progress
from ..support.tools.blame import failure
from ..support.tools.processes import run_tool
from ..support.tools.scratch import scratch_folder

Result = dict[str, Any]


def run_benches(
    bundle: Bundle,
    files: Mapping[str, str | bytes],
    arguments: list[str],
    finish: Callable[[Result], Result],
    *,
    simulator: str,
    frames: int | None,
    seed: int,
    waves: bool,
    progress: Progress,
    name: str = "sim",
) -> dict[str, Any]:
    """Runs this release's benches, not the bundle's copies, on the Verilog that is on disk.

    `files` are put beside run.py, which gets `arguments`. `finish` completes its result.
    """
    reports = Reports(bundle)
    reports.keep_text(f"{name}.log", "")  # An unwritable folder shows now, not later.

    def follow(line: str) -> None:
        if found := re.search(r"(drawn |noisier |)frame (\d+) of (\d+)", line):
            progress(f"Simulating {found[3]} {found[1]}frames", int(found[2]) / int(found[3]))
        elif found := re.search(r"running \w+\.bench_\w+\.(\w+)", line):
            progress(f"Bench: {found[1].replace('_', ' ')}", None)

    with scratch_folder() as work:
        for path, content in {**bench_files(bundle.manifest), **files}.items():
            (work / path).parent.mkdir(exist_ok=True)
            (work / path).write_bytes(content.encode() if isinstance(content, str) else content)
        command = [sys.executable, "-u", "run.py", f"--bundle={bundle.folder.resolve()}"]
        command += ["--guarded", "--reports=.", "--harness=.", f"--simulator={simulator}"]
        command += [*arguments, f"--seed={seed}", *([f"--frames={frames}"] if frames else [])]
        command += ["--waves"] if waves else []
        progress(f"Compiling with {simulator}", None)
        places = {"TMPDIR": str(work), "POLARGEN_CACHE": str(cache_folder("polargen"))}
        status, log = run_tool(command, work, environment=os.environ | places, on_line=follow)
        log_path = reports.keep_text(f"{name}.log", log)
        if status not in (0, 1) or not (work / "benches.json").exists():
            said = re.findall(r"^error: (.*)", log, re.MULTILINE) if status == 2 else None
            reason = said[-1] if said else failure("cocotb's runner", status, log, work)
            message = f"{reason}; see {log_path}" if log_path else str(reason)
            # Our scratch folder is about to go, so name the folder that holds it.
            raise ToolError(message.replace(str(work), str(work.parent)))
        result = json.loads((work / "benches.json").read_text())
        wave_files = [reports.keep_file(path) for path in work.glob("waves.*")]

    result = finish(result | {"simulator": simulator})
    reports.save(name, result)
    return {**result, "log": log_path, "waves": next(iter(wave_files), None)}
