"""Compile a bundle's Verilog, run the benches on it, and give the verdict.

The exit status is 1 if the verdict is `failed`, and 2 if a tool failed and there is no verdict.
"""

import argparse
import json
import math
import sys
from collections import Counter
from pathlib import Path
from typing import Any

try:
    from .runner import common_parser, run
    from .verdict import Claims, frames_still_needed, interval, judge, planned_frames
except ImportError as error:
    print(f"error: {error}; the benches need cocotb 2, numpy and scipy", file=sys.stderr)
    sys.exit(2)

_BENCHES = ("bench_streams", "bench_link")
# A default run is sized for about this long on a small machine, by counts and not by the clock,
# so that it is the same everywhere.
_SECONDS = 150
_SECONDS_PER_BEAT = 4e-5
_SECONDS_PER_LANE_CLOCK = {"verilator": 1.5e-7, "icarus": 1.5e-5}


def main() -> int:
    parser = common_parser(__doc__)
    parser.add_argument("--channel", type=Path, help="JSON: bounds and inputs for another channel")
    return run(parser, _settings, _result)


def _settings(arguments: argparse.Namespace, manifest: dict[str, Any]) -> dict[str, Any]:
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
    benches = [*_BENCHES, *(["bench_list"] if decoder.get("list", 1) > 1 else [])]
    settings = {"manifest": manifest, "benches": benches, **channel}
    return settings | {"frames": arguments.frames or planned_frames(_claims(settings), affordable)}


def _claims(settings: dict[str, Any]) -> Claims:
    design, lower, upper = settings["claims"]
    is_list = settings["manifest"]["decoder"].get("list", 1) > 1
    return Claims(design, lower or 0.0, math.inf if upper is None else upper, is_list)


def _result(settings: dict[str, Any], counts: Counter[str], failures: list[str]) -> dict[str, Any]:
    frames, errors = counts.get("frames", 0), counts.get("block_errors", 0)
    claims, (_, lower, upper) = _claims(settings), settings["claims"]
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
