"""Compile a bundle's Verilog, run the benches on it, and give the verdict.

The exit status is 1 if the verdict is `failed`, and 2 if a tool failed and there is no verdict.
"""

import argparse
import json
import math
import os
import shutil
import sys
from pathlib import Path
from typing import Any

try:
    from errors import ToolError
    from scratch import scratch_folder
    from simulators import environment_for, require_libpython
    from simulation import simulate
    from verdict import Claims, frames_still_needed, interval, judge, planned_frames
except ImportError as error:
    print(f"error: {error}; the benches need cocotb 2, numpy and scipy", file=sys.stderr)
    sys.exit(2)

HERE = Path(__file__).resolve().parent
# A default run is sized for about this long on a small machine, by counts and not by the clock,
# so that it is the same everywhere.
_SECONDS = 150
_SECONDS_PER_BEAT = 4e-5
_SECONDS_PER_LANE_CLOCK = {"verilator": 1.5e-7, "icarus": 1.5e-5}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bundle", type=Path, default=HERE.parent)
    parser.add_argument("--reports", type=Path, help="default: reports/ in the bundle")
    parser.add_argument("--simulator", choices=["verilator", "icarus"], default="verilator")
    parser.add_argument("--frames", type=_count)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--waves", action="store_true")
    parser.add_argument("--channel", type=Path, help="JSON: bounds and inputs for another channel")
    arguments = parser.parse_args()
    if arguments.seed < 0:
        parser.error("--seed must be at least 0")
    try:
        result = _run(arguments)
    except (ToolError, OSError) as error:
        parser.exit(2, f"error: {error}\n")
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


def _run(arguments: argparse.Namespace) -> dict[str, Any]:
    environment_for(arguments.simulator)
    require_libpython()
    # cocotb's runner would obey these in place of the arguments.
    for name in ("PYTEST_CURRENT_TEST", "WAVES", "GUI", "COCOTB_TEST_FILTER", "COCOTB_TESTCASE"):
        os.environ.pop(name, None)

    reports = arguments.reports or arguments.bundle / "reports"
    reports.mkdir(exist_ok=True)
    settings = _settings(arguments)
    with scratch_folder() as work:
        failures = simulate(settings, arguments.bundle, arguments.simulator, arguments.waves, work)
        result = _result(settings, work, failures)
        for waves in (work / "dump.vcd", work / "waves.fst"):
            if waves.exists():
                shutil.move(waves, reports / f"waves{waves.suffix}")
    (reports / "benches.json").write_text(json.dumps(result, indent=2) + "\n")
    return result


def _settings(arguments: argparse.Namespace) -> dict[str, Any]:
    manifest = json.loads((arguments.bundle / "manifest.json").read_text(encoding="utf-8-sig"))
    decoder = manifest["decoder"]
    bound = decoder["bound"] or {"lower": None, "upper": None}
    channel = {
        "claims": [manifest["bound"]["upper"], bound["lower"], bound["upper"]],
        "input_distribution": decoder["input_distribution"],
    }
    if arguments.channel:
        channel = json.loads(arguments.channel.read_text())
    k, length, lanes = manifest["k"], manifest.get("length", 1 << manifest["n"]), manifest["lanes"]
    beats = sum(
        -(-takes // core["input_per_beat"]) + -(-gives // core["output_per_beat"])
        for core, takes, gives in ((manifest["encoder"], k, length), (decoder, length, k))
    )
    busy_lanes = lanes * manifest["n"] if manifest["arch"] == "unrolled" else max(lanes, 32)
    clocks = (
        decoder["interval_cycles"] * decoder.get("list", 1) + manifest["encoder"]["interval_cycles"]
    )
    seconds = beats * _SECONDS_PER_BEAT
    seconds += clocks * busy_lanes * _SECONDS_PER_LANE_CLOCK[arguments.simulator]
    affordable = max(int(_SECONDS / seconds), 1)
    settings = {"manifest": manifest, "seed": arguments.seed, **channel}
    return settings | {"frames": arguments.frames or planned_frames(_claims(settings), affordable)}


def _claims(settings: dict[str, Any]) -> Claims:
    design, lower, upper = settings["claims"]
    is_list = settings["manifest"]["decoder"].get("list", 1) > 1
    return Claims(design, lower or 0.0, math.inf if upper is None else upper, is_list)


def _result(settings: dict[str, Any], work: Path, failures: list[str]) -> dict[str, Any]:
    path = work / "counts.json"
    counts = json.loads(path.read_text()) if path.exists() else {}
    frames, errors = counts.get("frames", 0), counts.get("block_errors", 0)
    claims, (_, lower, upper) = _claims(settings), settings["claims"]
    if not failures and frames != settings["frames"]:
        failures = [f"only {frames} of {settings['frames']} frames ran"]
    outcome, reason = ("failed", failures[0]) if failures else judge(errors, frames, claims)
    cases = {name[5:]: count for name, count in counts.items() if name.startswith("list_")}
    undecided = outcome == "inconclusive"
    return {
        "verdict": outcome,
        "reason": reason,
        "frames": frames,
        "block_errors": errors,
        "undetected_errors": counts.get("undetected_errors", 0),
        "mismatches": counts.get("mismatches", 0),
        **({"list_cases": cases} if cases else {}),
        "confidence_interval": interval(errors, frames),
        "design_bound": claims.design,
        "decoder_bound": upper,
        "decoder_lower_bound": lower,
        "frames_needed": frames_still_needed(errors, frames, claims) if undecided else None,
        "failures": failures,
        "seed": settings["seed"],
    }


if __name__ == "__main__":
    sys.exit(main())
