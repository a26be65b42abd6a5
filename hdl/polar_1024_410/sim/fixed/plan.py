"""Which benches a fixed code gets and for how many frames, and the verdict on its bound."""

import argparse
import json
from collections import Counter
from pathlib import Path
from typing import Any

from planning import affordable_frames
from verdict import Claims, frames_still_needed, interval, judge, planned_frames

# For each kind of decoder.
_OWN_BENCHES = {"sc": [], "list": ["bench_list"], "retries": ["bench_retries"]}
_OWN_CHECKERS = {"retries": {"decoder": "fixed.retry_checker.CheckedRetries"}}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--channel", type=Path, help="JSON: bounds and inputs for another channel")


def design_channel(code: dict[str, Any]) -> dict[str, Any]:
    """The channel that a manifest's code was built for, and what is claimed on it."""
    design, own = (
        each["bound"] or {"lower": None, "upper": None} for each in (code, code["decoder"])
    )
    return {
        "channel": code["channel"],
        "claims": [design["upper"], own["lower"], own["upper"]],
        "budget": code["budget"] if code["method"]["metric"] == "decoder" else None,
        "input_distribution": code["decoder"]["input_distribution"],
    }


def settings_for(arguments: argparse.Namespace, manifest: dict[str, Any]) -> dict[str, Any]:
    kind, channel = manifest["decoder"].get("kind", "sc"), design_channel(manifest)
    if arguments.channel:
        channel = json.loads(arguments.channel.read_text())
    affordable = affordable_frames(manifest, arguments.simulator)
    benches = ["bench_streams", "bench_link", *_OWN_BENCHES[kind]]
    benches += ["bench_soc"] * ("soc" in manifest)
    if drawn := channel.get("conditional"):
        benches.append("bench_conditional")
        drawn["file"] = str(Path(drawn["file"]).resolve())
    settings = {"manifest": manifest, "benches": benches, **channel}
    settings["checkers"] = _OWN_CHECKERS.get(kind, {})
    return settings | {"frames": arguments.frames or planned_frames(_claims(settings), affordable)}


def _claims(settings: dict[str, Any]) -> Claims:
    return Claims.of(settings, settings["manifest"]["decoder"])


def _named(prefix: str, counts: Counter[str]) -> dict[str, int]:
    return {name.removeprefix(prefix): n for name, n in counts.items() if name.startswith(prefix)}


def result(settings: dict[str, Any], counts: Counter[str], failures: list[str]) -> dict[str, Any]:
    frames, errors = counts.get("frames", 0), counts.get("block_errors", 0)
    claims, (design, lower, upper) = _claims(settings), settings["claims"]
    outcome, reason = ("failed", failures[0]) if failures else judge(errors, frames, claims)
    cases = {f"{kind}_cases": _named(f"{kind}_", counts) for kind in ("list", "retry")}
    drawn, has_retries = (
        _named("conditional_", counts),
        "retries" in settings["manifest"]["decoder"],
    )
    undecided = outcome == "inconclusive"
    return {
        "verdict": outcome,
        "reason": reason,
        "method": "plain",
        "frames": frames,
        "block_errors": errors,
        "undetected_errors": counts.get("undetected_errors", 0),
        "mismatches": counts.get("mismatches", 0),
        **({"cut_short_frames": counts.get("cut_short_frames", 0)} if has_retries else {}),
        **{name: own for name, own in cases.items() if own},
        **({"conditional": drawn} if drawn else {}),
        "confidence_interval": interval(errors, frames),
        "design_bound": design,
        **({"budget": claims.budget} if claims.budget else {}),
        "decoder_bound": upper,
        "decoder_lower_bound": lower,
        "frames_needed": frames_still_needed(errors, frames, claims) if undecided else None,
        "failures": failures,
        "seed": settings["seed"],
    }
