"""What any bundle's run.py does: compile the Verilog, run the benches, and give the verdict.

The exit status is 1 if the verdict is `failed`, and 2 if a tool failed and there is no verdict.
"""

import argparse
import json
import os
import shutil
import signal
import subprocess
import sys
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from polargen.errors import InputError, ToolError
from polargen.support.tools.blame import ending
from polargen.support.tools.processes import guarded
from polargen.support.tools.scratch import scratch_folder
from polargen.support.tools.simulators import environment_for, require_libpython
from simulation import simulate

HERE = Path(__file__).resolve().parent
Settings = dict[str, Any]
# From the arguments and the manifest to settings, which name the `benches`.
Plan = Callable[[argparse.Namespace, dict[str, Any]], Settings]
# From the settings, the benches' counts and their failures to the result.
Judge = Callable[[Settings, Counter[str], list[str]], dict[str, Any]]


def common_parser(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--bundle", type=Path, default=HERE.parent)
    parser.add_argument("--reports", type=Path, help="default: reports/ in the bundle")
    parser.add_argument("--simulator", choices=["verilator", "icarus"], default="verilator")
    parser.add_argument("--frames", type=_count)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--waves", action="store_true")
    parser.add_argument("--guarded", action="store_true", help=argparse.SUPPRESS)
    return parser


def run(parser: argparse.ArgumentParser, plan: Plan, judge: Judge) -> int:
    arguments = parser.parse_args()
    if arguments.seed < 0:
        parser.error("--seed must be at least 0")
    try:
        if not arguments.guarded:
            return _run_guarded()
        result = _run(arguments, plan, judge)
    except KeyboardInterrupt:
        parser.exit(130, "error: interrupted\n")
    except (InputError, OSError) as error:
        parser.exit(2, f"error: {error}\n")
    if "block_errors" in result:
        print(f"{result['block_errors']} block errors in {result['frames']} frames")
    print(f"{result['verdict']}: {result['reason']}")
    return int(result["verdict"] == "failed")


def _run_guarded() -> int:
    """Runs this command again, in a process group that dies with us, simulator and all."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    command = [sys.executable, *sys.orig_argv[1:], "--guarded"]
    with scratch_folder() as work:
        environment = {**os.environ, "TMPDIR": str(work)}
        with guarded(command, has_children=True, env=environment, stdin=subprocess.DEVNULL) as run:
            if (status := run.wait()) < 0:
                raise ToolError(f"cocotb's runner was {ending(status, '')}")
    return status


def _count(text: str) -> int:
    try:
        if 1 <= float(text) <= 1e15 and float(text).is_integer():
            return int(float(text))
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text} is not a whole number from 1 to 1e15")


def _run(arguments: argparse.Namespace, plan: Plan, judge: Judge) -> dict[str, Any]:
    environment_for(arguments.simulator)
    require_libpython()
    # cocotb's runner would obey these in place of the arguments.
    for name in ("PYTEST_CURRENT_TEST", "WAVES", "GUI", "COCOTB_TEST_FILTER", "COCOTB_TESTCASE"):
        os.environ.pop(name, None)

    reports = arguments.reports or arguments.bundle / "reports"
    manifest = json.loads((arguments.bundle / "manifest.json").read_text(encoding="utf-8-sig"))
    settings = {"manifest": manifest, "seed": arguments.seed, **plan(arguments, manifest)}
    with scratch_folder() as work:
        failures = simulate(settings, arguments.bundle, arguments.simulator, arguments.waves, work)
        path = work / "counts.json"
        counts = Counter(json.loads(path.read_text()) if path.exists() else {})
        if not failures and counts["frames"] != settings["frames"]:
            failures = [f"only {counts['frames']} of {settings['frames']} frames ran"]
        result = judge(settings, counts, failures)
        for waves in (work / "dump.vcd", work / "waves.fst"):
            if waves.exists():
                _store(reports / f"waves{waves.suffix}", partial(shutil.move, waves))
    text = json.dumps(result, indent=2) + "\n"
    _store(reports / "benches.json", lambda path: path.write_text(text))
    return result


def _store(path: Path, write: Callable[[Path], object]) -> None:
    """The verdict stands even if the bundle is read-only or full."""
    try:
        path.parent.mkdir(exist_ok=True)
        write(path)
    except OSError as error:
        if not isinstance(error, PermissionError):  # Then part of it may have been written.
            with suppress(OSError):
                path.unlink()
        print(f"warning: {path} was not stored ({error.strerror})", file=sys.stderr)
