"""How many frames each of several codes gets, and the verdicts on their bounds."""

import argparse
import json
import math
from collections import Counter
from pathlib import Path
from typing import Any

from fixed.plan import design_channel
from fixed.plan import result as result_of_one
from polargen.errors import InputError
from polargen.measure.planning import affordable_frames
from polargen.measure.verdict import Claims, planned_frames

_COUNTS = ("frames", "block_errors", "undetected_errors")
_MOST_TIME = 4  # Several codes may take so many times as long as one.


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--code", type=int, action="append", metavar="I", help="default: all")
    parser.add_argument("--channels", type=Path, help=argparse.SUPPRESS)


def settings_for(arguments: argparse.Namespace, manifest: dict[str, Any]) -> dict[str, Any]:
    codes = manifest["codes"]
    numbers = sorted(set(arguments.code or range(len(codes))))
    if not 0 <= numbers[0] <= numbers[-1] < len(codes):
        raise InputError(f"the codes of {manifest['name']} are 0 to {len(codes) - 1}")
    channels = {str(number): design_channel(codes[number]) for number in numbers}
    if arguments.channels:
        channels = json.loads(arguments.channels.read_text())
    shares, count = {}, len(channels)
    for place, (number, channel) in enumerate(channels.items()):
        code = codes[int(number)]
        cores = {role: manifest[role] | code[role] for role in ("encoder", "decoder")}
        affordable = affordable_frames(manifest | code | cores, arguments.simulator)
        affordable = max(affordable * min(count, _MOST_TIME) // count, 1)
        planned = planned_frames(Claims.of(channel, code["decoder"]), affordable)
        shares[number] = len(range(place, arguments.frames, count)) if arguments.frames else planned
    if not all(shares.values()):
        raise InputError(f"{count} codes need a frame each; raise --frames")
    benches = ["bench_streams", "bench_link", *["bench_soc"] * ("soc" in manifest)]
    return {
        "benches": benches,
        "channels": channels,
        "shares": shares,
        "frames": sum(shares.values()),
    }


def result(settings: dict[str, Any], counts: Counter[str], failures: list[str]) -> dict[str, Any]:
    runs = [_result_of(int(number), settings, counts, failures) for number in settings["channels"]]
    verdict, reason = "confirmed", "each code's whole interval is under its bound or budget"
    for worse in ("inconclusive", "failed"):
        if found := [run for run in runs if run["verdict"] == worse]:
            same = [str(run["code"]) for run in found if run["reason"] == found[0]["reason"]]
            which = f"for code{'s' * (len(same) > 1)} {', '.join(same)}, {found[0]['reason']}"
            verdict, reason = worse, which
    if failures:
        verdict, reason = "failed", failures[0]
    needed = max(run["frames_needed"] or 0 for run in runs) * len(runs)
    return {
        "verdict": verdict,
        "reason": reason,
        "method": "plain",
        **{name: counts[name] for name in (*_COUNTS, "mismatches")},
        "codes": runs,
        "frames_needed": needed if needed and verdict == "inconclusive" else None,
        "failures": failures,
        "seed": settings["seed"],
    }


def _result_of(
    number: int, settings: dict[str, Any], counts: Counter[str], failures: list[str]
) -> dict[str, Any]:
    code, channel = settings["manifest"]["codes"][number], settings["channels"][str(number)]
    own = Counter({name: counts[f"{number} {name}"] for name in _COUNTS})
    run = result_of_one(
        settings | channel | {"manifest": code}, own, [] if own["frames"] else failures
    )
    target = Claims.of(channel, code["decoder"]).target
    told = {
        name: run[name] for name in run if name not in ("method", "mismatches", "failures", "seed")
    }
    return {
        "code": number,
        "channel": channel["channel"],
        **told,
        "target": target if target < math.inf else None,
    }
