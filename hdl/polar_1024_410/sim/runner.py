"""What any bundle's run.py does: compile the Verilog, run the benches, and give the verdict.

The exit status is 1 if the verdict is `failed`, and 2 if a tool failed and there is no verdict.
"""

import argparse
import json
import os
import shutil
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

from errors import InputError
from scratch import scratch_folder
from simulators import environment_for, require_libpython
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
    return parser


def run(parser: argparse.ArgumentParser, plan: Plan, judge: Judge) -> int:
    arguments = parser.parse_args()
    if arguments.seed < 0:
        parser.error("--seed must be at least 0")
    try:
        result = _run(arguments, plan, judge)
    except (InputError, OSError) as error:
        parser.exit(2, f"error: {error}\n")
    if "block_errors" in result:
        print(f"{result['block_errors']} block errors in {result['frames']} frames")
    print(f"{result['verdict']}: {result['reason']}")
    return int(result["verdict"] == "failed")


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
    reports.mkdir(exist_ok=True)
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
                shutil.move(waves, reports / f"waves{waves.suffix}")
    (reports / "benches.json").write_text(json.dumps(result, indent=2) + "\n")
    return result
