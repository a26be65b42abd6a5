"""Running the cocotb benches on a bundle's Verilog."""

import json
import os
import re
import sys
from typing import Any

from ..bundle.benches import NR_ENTRIES, bench_files
from ..bundle.reports import Reports
from ..bundle.stored import Bundle, NrBundle, Stored
from ..channels import Channel
from ..errors import ToolError
from ..nr_chain.size import Size
from ..runtime.work import Progress
from ..tools.blame import failure
from ..tools.processes import run_tool
from ..tools.scratch import scratch_folder
from ..tools.simulators import environment_for, require_libpython
from .claims import assess


def simulate(bundle: Bundle, *, channel: Channel | None, **options: Any) -> dict[str, Any]:
    _require_tools(options["simulator"])  # Before the bounds, which can take a while.
    inputs = {"channel.json": json.dumps(_channel_settings(bundle, channel))}
    notes = {"channel": (channel or bundle.channel).to_json()}
    files = bench_files() | inputs
    return _run_benches(bundle, files, ["--channel=channel.json"], notes, **options)


def simulate_nr(bundle: NrBundle, *, sizes: list[Size], **options: Any) -> dict[str, Any]:
    _require_tools(options["simulator"])
    arguments = [f"--size={size}" for size in sizes]
    return _run_benches(bundle, bench_files(NR_ENTRIES), arguments, {}, **options)


def _require_tools(simulator: str) -> None:
    environment_for(simulator)
    require_libpython()


def _run_benches(
    bundle: Stored,
    files: dict[str, str],
    arguments: list[str],
    notes: dict[str, Any],
    *,
    simulator: str,
    frames: int | None,
    seed: int,
    waves: bool,
    progress: Progress,
) -> dict[str, Any]:
    """Runs this release's benches, not the bundle's copies, on the Verilog that is on disk."""
    reports = Reports(bundle)
    log_path = reports.keep_text("sim.log", "")  # An unwritable folder shows now, not at the end.

    def follow(line: str) -> None:
        if found := re.search(r"frame (\d+) of (\d+)", line):
            progress(f"Simulating {found[2]} frames", int(found[1]) / int(found[2]))
        elif found := re.search(r"running bench_\w+\.(\w+)", line):
            progress(f"Bench: {found[1].replace('_', ' ')}", None)

    with scratch_folder() as work:
        for name, text in files.items():
            (work / name).write_text(text, encoding="utf-8")
        command = [sys.executable, "-u", "run.py", f"--bundle={bundle.folder.resolve()}"]
        command += ["--reports=.", *arguments, f"--simulator={simulator}"]
        command += [f"--seed={seed}", *([f"--frames={frames}"] if frames else [])]
        command += ["--waves"] if waves else []
        progress(f"Compiling with {simulator}", None)
        environment = {**os.environ, "TMPDIR": str(work)}
        status, log = run_tool(command, work, environment=environment, on_line=follow)
        reports.keep_text(log_path.name, log)
        if status not in (0, 1) or not (work / "benches.json").exists():
            said = re.findall(r"^error: (.*)", log, re.MULTILINE) if status == 2 else None
            reason = said[-1] if said else failure("cocotb's runner", status, log, work)
            # Its folder lies in ours, and both are about to go.
            raise ToolError(f"{reason}; see {log_path}".replace(str(work), str(work.parent)))
        result = json.loads((work / "benches.json").read_text())
        wave_files = [str(reports.keep_file(path)) for path in work.glob("waves.*")]

    result |= {"simulator": simulator, **notes}
    reports.save("sim", result)
    return {**result, "log": str(log_path), "waves": next(iter(wave_files), None)}


def _channel_settings(bundle: Bundle, channel: Channel | None) -> dict[str, Any]:
    design = assess(bundle, channel).upper if channel else bundle.manifest.design.upper
    channel, model = channel or bundle.channel, bundle.model
    inputs = model.input_distribution(channel)
    bounds = model.proven_bounds(channel) or (None, None)
    return {"claims": [design, *bounds], "input_distribution": inputs.tolist()}
