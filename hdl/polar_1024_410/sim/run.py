"""Compile a bundle's Verilog, run the benches on it, and give the verdict."""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import verdict
from cocotb_tools.runner import get_runner
from simulators import MissingToolError, environment_for

HERE = Path(__file__).resolve().parent
# A default run is sized for about this long on a small machine, by counts and not by the clock,
# so that it is the same everywhere.
_SECONDS = 150
_SECONDS_PER_BEAT = 4e-5
_SECONDS_PER_LANE_CLOCK = {"verilator": 1.5e-7, "icarus": 1.5e-5}
# Only the harness's ports need to be visible; the cores then simulate much faster.
_VERILATOR_CONTROL = '`verilator_config\npublic_flat_rw -module "harness" -var "*"\n'


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bundle", type=Path, default=HERE.parent)
    parser.add_argument("--reports", type=Path, help="default: reports/ in the bundle")
    parser.add_argument("--simulator", choices=["verilator", "icarus"], default="verilator")
    parser.add_argument("--frames", type=int)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--waves", action="store_true")
    parser.add_argument("--channel", type=Path, help="JSON: bounds and inputs for another channel")
    arguments = parser.parse_args()
    if arguments.seed < 0 or (arguments.frames is not None and arguments.frames < 1):
        parser.error("--frames must be at least 1, and --seed at least 0")
    try:
        os.environ.update(environment_for(arguments.simulator))
    except MissingToolError as error:
        parser.exit(2, f"error: {error}\n")
    # cocotb's runner would obey these in place of the arguments.
    for name in ("PYTEST_CURRENT_TEST", "WAVES", "GUI", "COCOTB_TEST_FILTER", "COCOTB_TESTCASE"):
        os.environ.pop(name, None)

    reports = arguments.reports or arguments.bundle / "reports"
    reports.mkdir(exist_ok=True)
    settings = _settings(arguments)
    with tempfile.TemporaryDirectory(prefix="polargen-") as folder:
        work = Path(folder)
        (work / "settings.json").write_text(json.dumps(settings))
        failures = _simulate(arguments, settings["manifest"], work)
        result = _result(settings, work, failures)
        for waves in (work / "dump.vcd", work / "harness.fst"):
            if waves.exists():
                shutil.move(waves, reports / f"waves{waves.suffix}")
    (reports / "benches.json").write_text(json.dumps(result, indent=2) + "\n")
    print(f"{result['block_errors']} block errors in {result['frames']} frames")
    print(f"{result['verdict']}: {result['reason']}")
    return int(result["verdict"] == "failed")


def _settings(arguments: argparse.Namespace) -> dict[str, Any]:
    manifest = json.loads((arguments.bundle / "manifest.json").read_text(encoding="utf-8-sig"))
    decoder = manifest["decoder"]
    channel = {
        "claims": [
            manifest["bound"]["upper"],
            decoder["bound"]["lower"],
            decoder["bound"]["upper"],
        ],
        "input_distribution": decoder["input_distribution"],
    }
    if arguments.channel:
        channel = json.loads(arguments.channel.read_text())
    length, lanes = 1 << manifest["n"], manifest["lanes"]
    beats = 2 * (length // lanes + -(-manifest["k"] // decoder["output_per_beat"]))
    busy_lanes = lanes * manifest["n"] if manifest["arch"] == "unrolled" else max(lanes, 32)
    clocks = decoder["interval_cycles"] + manifest["encoder"]["interval_cycles"]
    seconds = beats * _SECONDS_PER_BEAT
    seconds += clocks * busy_lanes * _SECONDS_PER_LANE_CLOCK[arguments.simulator]
    affordable = max(int(_SECONDS / seconds), 1)
    frames = arguments.frames or verdict.planned_frames(
        verdict.Claims(*channel["claims"]), affordable
    )
    return {"manifest": manifest, "seed": arguments.seed, "frames": frames, **channel}


def _simulate(arguments: argparse.Namespace, manifest: dict[str, Any], work: Path) -> list[str]:
    """Returns what went wrong."""
    # Copies, because make cannot cope with a space in a path.
    sources = [
        shutil.copyfile(source, work / f"{index}_{source.name}")
        for index, source in enumerate(
            [*(arguments.bundle / path for path in manifest["rtl"]), HERE / "harness.v"]
        )
    ]
    defines = {}
    for role in ("encoder", "decoder"):
        defines[role.upper()] = manifest[role]["module"]
        defines[f"{role.upper()}_S_WIDTH"] = manifest[role]["s_axis_width"]
        defines[f"{role.upper()}_M_WIDTH"] = manifest[role]["m_axis_width"]
    options = []
    if arguments.simulator == "verilator":
        (work / "ports.vlt").write_text(_VERILATOR_CONTROL)
        sources.insert(0, work / "ports.vlt")
        widest = max(manifest["decoder"]["s_axis_width"] // 32 + 2, 64)
        options = ["--no-public-flat-rw", "-Wno-fatal"]
        options += ["-CFLAGS", f"-DVL_VALUE_STRING_MAX_WORDS={widest}"]

    runner = get_runner(arguments.simulator)
    try:
        runner.build(
            sources=sources,
            hdl_toplevel="harness",
            defines=defines,
            build_args=options,
            build_dir=work,
            waves=arguments.waves,
        )
    except (subprocess.CalledProcessError, RuntimeError):
        return ["the Verilog does not compile"]
    results = work / "results.xml"
    try:
        runner.test(
            test_module=["bench_streams", "bench_link"],
            hdl_toplevel="harness",
            seed=arguments.seed,
            extra_env={"POLARGEN_WORK": str(work)},
            waves=arguments.waves,
            results_xml=str(results),
        )
        cases = list(ElementTree.parse(results).iter("testcase"))
    except (SystemExit, RuntimeError, OSError, ElementTree.ParseError):
        return ["the simulator stopped before the benches ended"]
    return [
        f"{case.get('name')}: {problem.get('message', problem.tag).splitlines()[0]}"
        for case in cases
        for problem in case
        if problem.tag in ("failure", "error")
    ]


def _result(settings: dict[str, Any], work: Path, failures: list[str]) -> dict[str, Any]:
    path = work / "counts.json"
    counts = json.loads(path.read_text()) if path.exists() else {}
    frames, errors = counts.get("frames", 0), counts.get("block_errors", 0)
    claims = verdict.Claims(*settings["claims"])
    if not failures and frames != settings["frames"]:
        failures = [f"only {frames} of {settings['frames']} frames ran"]
    outcome, reason = ("failed", failures[0]) if failures else verdict.judge(errors, frames, claims)
    undecided = outcome == "inconclusive"
    return {
        "verdict": outcome,
        "reason": reason,
        "frames": frames,
        "block_errors": errors,
        "mismatches": counts.get("mismatches", 0),
        "confidence_interval": verdict.interval(errors, frames),
        "design_bound": claims.design,
        "decoder_bound": claims.upper,
        "decoder_lower_bound": claims.lower,
        "frames_needed": verdict.frames_still_needed(errors, frames, claims) if undecided else None,
        "failures": failures,
        "seed": settings["seed"],
    }


if __name__ == "__main__":
    sys.exit(main())
