"""Running the cocotb benches on a bundle's Verilog."""

import json
import os
import re
import sys
from collections.abc import Callable, Mapping
from typing import Any

from ..benches.verdict import Claims
from ..bundle.benches import ENTRIES, NR_ENTRIES, bench_files
from ..bundle.reports import Reports
from ..bundle.stored import Bundle, NrBundle, Stored
from ..channels import Channel
from ..errors import ToolError
from ..limits import SMALLEST_BOUND
from ..nr_chain.size import Size
from ..runtime.work import Progress
from ..tools.blame import failure
from ..tools.processes import run_tool
from ..tools.scratch import scratch_folder
from ..tools.simulators import environment_for, require_libpython
from .claims import assess

Result = dict[str, Any]
_CHANNEL = ["--channel=channel.json"]
_ADVICE = "--method conditional measures rare errors, and puts failing frames through the Verilog."


def simulate(
    bundle: Bundle, *, channel: Channel | None, method: str = "plain", **options: Any
) -> Result:
    if method == "conditional":
        return _simulate_drawn_frames(bundle, channel, **options)
    _require_tools(options["simulator"])  # Before the bounds, which can take a while.
    files = bench_files() | {"channel.json": json.dumps(_channel_settings(bundle, channel))}

    def finish(result: Result) -> Result:
        can_draw = (result["decoder_bound"] or 0) > SMALLEST_BOUND
        advice = _ADVICE if result["verdict"] == "inconclusive" and can_draw else None
        return result | {"advice": advice, "channel": (channel or bundle.channel).to_json()}

    return _run_benches(bundle, files, _CHANNEL, finish, **options)


def _simulate_drawn_frames(
    bundle: Bundle, channel: Channel | None, *, frames: int | None, **options: Any
) -> Result:
    from .conditional import FRAMES_FILE, ConditionalRun  # Plain runs need no numba.

    own = channel or bundle.channel
    run = ConditionalRun(bundle, own, options["simulator"], frames, options["seed"])
    _require_tools(options["simulator"])
    settings = _channel_settings(bundle, channel) | {"conditional": run.settings}
    files: dict[str, str | bytes] = {
        **bench_files((*ENTRIES, "bench_conditional.py")),
        "channel.json": json.dumps(settings),
        FRAMES_FILE: run.draw(options["progress"]),
    }

    def finish(result: Result) -> Result:
        claims = Claims.of(settings, bundle.manifest.to_json()["decoder"])
        return run.result(result, claims) | {"advice": None, "channel": own.to_json()}

    options |= {"frames": run.plain_frames, "name": "sim-conditional"}
    return _run_benches(bundle, files, _CHANNEL, finish, **options)


def simulate_nr(bundle: NrBundle, *, sizes: list[Size], **options: Any) -> dict[str, Any]:
    _require_tools(options["simulator"])
    arguments = [f"--size={size}" for size in sizes]
    return _run_benches(bundle, bench_files(NR_ENTRIES), arguments, _plain, **options)


def _plain(result: Result) -> Result:
    return result | {"method": "plain"}


def _require_tools(simulator: str) -> None:
    environment_for(simulator)
    require_libpython()


def _run_benches(
    bundle: Stored,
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
    """Runs this release's benches, not the bundle's copies, on the Verilog that is on disk."""
    reports = Reports(bundle)
    reports.keep_text(f"{name}.log", "")  # An unwritable folder shows now, not later.

    def follow(line: str) -> None:
        if found := re.search(r"(drawn |noisier |)frame (\d+) of (\d+)", line):
            progress(f"Simulating {found[3]} {found[1]}frames", int(found[2]) / int(found[3]))
        elif found := re.search(r"running bench_\w+\.(\w+)", line):
            progress(f"Bench: {found[1].replace('_', ' ')}", None)

    with scratch_folder() as work:
        for path, content in files.items():
            (work / path).write_bytes(content.encode() if isinstance(content, str) else content)
        command = [sys.executable, "-u", "run.py", f"--bundle={bundle.folder.resolve()}"]
        command += ["--guarded", "--reports=.", *arguments, f"--simulator={simulator}"]
        command += [f"--seed={seed}", *([f"--frames={frames}"] if frames else [])]
        command += ["--waves"] if waves else []
        progress(f"Compiling with {simulator}", None)
        environment = {**os.environ, "TMPDIR": str(work)}
        status, log = run_tool(command, work, environment=environment, on_line=follow)
        log_path = reports.keep_text(f"{name}.log", log)
        if status not in (0, 1) or not (work / "benches.json").exists():
            said = re.findall(r"^error: (.*)", log, re.MULTILINE) if status == 2 else None
            reason = said[-1] if said else failure("cocotb's runner", status, log, work)
            message = f"{reason}; see {log_path}" if log_path else str(reason)
            # Its folder lies in ours, and both are about to go.
            raise ToolError(message.replace(str(work), str(work.parent)))
        result = json.loads((work / "benches.json").read_text())
        wave_files = [reports.keep_file(path) for path in work.glob("waves.*")]

    result = finish(result | {"simulator": simulator})
    reports.save(name, result)
    return {**result, "log": log_path, "waves": next(iter(wave_files), None)}


def _channel_settings(bundle: Bundle, channel: Channel | None) -> dict[str, Any]:
    manifest, model = bundle.manifest, bundle.model
    design, budget = manifest.design.upper, None
    if manifest.budgets_decoder and channel in (None, bundle.channel):
        budget = manifest.design.budget
    elif channel:
        design = (
            model.sc.bound(channel) if manifest.budgets_decoder else assess(bundle, channel)
        ).upper
    channel = channel or bundle.channel
    inputs = model.input_distribution(channel)
    bounds = model.proven_bounds(channel) or (None, None)
    return {"claims": [design, *bounds], "budget": budget, "input_distribution": inputs.tolist()}
