"""What `build` and `sim` say of a fixed code."""

import shlex
from pathlib import Path
from typing import Any

from ...channels import channel_from_json
from ...decoding.interface import DecoderModel
from ...limits import SMALLEST_BOUND
from ...measure.conditional.scope import caveat
from ...options import flag_of
from ...report.tables import show_interval
from ...rounding import round_down, show_bit_rate, show_bounds, show_upper
from ..interface import Printout
from .manifest import FixedBundle, FixedCoreSpec, FixedManifest

_RARE = 1e-6


def describe_build(
    manifest: FixedManifest, folder: Path, assumes_clock: bool
) -> tuple[list[tuple[str, str]], list[str]]:
    model, gain, bounds = manifest.model, manifest.gain, manifest.bounds
    rows = [
        *_error_rows(manifest),
        *hardware_rows(manifest.arch, model.lanes, model, manifest.channel.is_soft),
        *model.summary_rows,
        *((role.capitalize(), _timing(core)) for role, core in manifest.cores.items()),
        *throughput_rows(manifest, assumes_clock),
        *manifest.side_port_rows,
    ]
    notes = [f"{sentence}." for sentence in manifest.bottlenecks]
    if gain and gain.sc.method != "plain":
        notes.append(caveat(model if gain.own.method != "plain" else model.sc))
    command = f"polargen sim {shlex.quote(str(folder))}"
    # If its block error is near the budget, or its bound is tiny, plain frames would seldom decide.
    is_hard_to_show = manifest.budgets_decoder or manifest.design.upper < _RARE
    if is_hard_to_show and bounds and SMALLEST_BOUND < bounds.upper < 1:
        command += " --method conditional"
    return rows, [*notes, f"Next: {command}"]


def hardware_rows(
    arch: str, lanes: int, model: DecoderModel, is_soft: bool
) -> list[tuple[str, str]]:
    inputs, internal = model.schedule.llr_bits, model.schedule.internal_bits
    parts = [arch, f"{lanes} lane{'s' * (lanes > 1)}", f"{inputs}-bit inputs"]
    parts += [f"{internal}-bit internal LLRs", *[f"LLR scale {model.llr_scale:g}"] * is_soft]
    return [("Hardware", ", ".join(parts))]


def _timing(core: FixedCoreSpec) -> str:
    interval = "clock" if core.interval_cycles == 1 else f"{core.interval_cycles} clocks"
    worst = f", and at most {core.worst_latency_cycles}" * bool(core.worst_latency_cycles)
    return f"a frame every {interval}, latency {core.latency_cycles}{worst}"


def _error_rows(manifest: FixedManifest) -> list[tuple[str, str]]:
    bounds, gain, title = manifest.bounds, manifest.gain, manifest.model.noun
    if bounds is None:
        proven = f"no proven bound, since {manifest.why_unproven}"
    elif gain and bounds.upper >= 1:
        proven = f"SC's bound holds for this {title}, but is {show_upper(bounds.upper)}"
    elif gain:
        proven = f"at most {show_upper(bounds.upper)}, proven: the {title} is right whenever SC is"
    else:
        proven = f"{show_bounds(*bounds)} for this decoder"
    rows = [("Block error", proven)]
    if manifest.any_message is not None and not gain:
        label = "Any key" if manifest.is_secret else "Any message"
        rows.append((label, f"at most {show_upper(manifest.any_message)}"))
    for point in gain.points if gain else ():
        where = "" if point is gain else f" on {point.channel.describe(manifest.code.rate)}"
        is_sc = manifest.model is manifest.model.sc
        rows.append(("Measured", f"{point.own} for this {title}{where}"))
        rows += [] if is_sc else [("", f"{point.sc} for SC on the same code")]
    if manifest.budgets_decoder:
        rows.append(("Budget", str(manifest.budget_status)))
    return rows


def throughput_rows(manifest: Any, assumes_clock: bool) -> list[tuple[str, str]]:
    if manifest.throughput is None:
        return []
    reached, asked = map(show_bit_rate, (round_down(manifest.coded_rate, 3), manifest.throughput))
    choice = {"arch": manifest.arch, "lanes": manifest.model.lanes, **manifest.widths}
    source = "assumed from such cores on ecp5" if assumes_clock else "as given"
    return [
        ("Chosen", " ".join(f"{flag_of(key)} {value}" for key, value in choice.items())),
        ("Throughput", f"{reached} coded, for the {asked} asked"),
        ("Clock", f"{manifest.clock_mhz:g} MHz, {source}; `polargen synth` measures it"),
    ]


def describe_simulation(bundle: FixedBundle, result: dict[str, Any]) -> Printout:
    model, is_drawn = bundle.model, result["method"] != "plain"
    undetected = f"{result['undetected_errors']} of those errors passed the CRC"
    cut_short = result.get("cut_short_frames", 0)
    kind = "95% interval" if is_drawn else "95% interval, were there no bursts"
    rate = f"{show_interval(result)} ({kind if cut_short else 'exact 95% interval'})"
    rows = [
        ("Frames drawn", f"{_counted(result)} that count")
        if is_drawn
        else ("Frames", _counted(result)),
        *([("Undetected", undetected)] if model.code.crc else []),
        *(_drawn_rows(result) if is_drawn else []),
        *([("Cut short", f"{cut_short} of those errors")] if model.retries else []),
        ("Mismatches", f"{result['mismatches']} against the bit-exact model"),
        *([("List cases", _cases(result["list_cases"]))] if "list_cases" in result else []),
        *([("Other benches", _cases(result["retry_cases"]))] if "retry_cases" in result else []),
        ("Block error", f"{result['fer']:.2e}, or {rate}" if result.get("fer") else rate),
        ("Decoder's bounds", show_bounds(result["decoder_lower_bound"], result["decoder_bound"])),
        *_goal_rows(result, model.is_measured),
        *(_plain_rows(result, model.code.rate) if is_drawn else []),
    ]
    where = channel_from_json(result["channel"]).describe(model.code.rate)
    title = f"{bundle.name} on {where}, in {result['simulator']}, {result['method']} method"
    return Printout(title, rows, [caveat(model)] if is_drawn else [])


def _cases(counts: dict[str, int]) -> str:
    text = ", ".join(f"{count} {case}" for case, count in counts.items())
    return text.replace("sc_", "SC ").replace("_", " ")


def _counted(run: dict[str, Any]) -> str:
    return f"{run['frames']}, with {run['block_errors']} block errors"


def _goal_rows(result: dict[str, Any], is_measured: bool) -> list[tuple[str, str]]:
    design = result["design_bound"]
    if "budget" in result:
        return [("Budget", f"{result['budget']:g}")]
    if design is None:
        return [("", "The block error is measured: the bits of a symbol share their noise.")]
    if 0 < design == result["decoder_bound"]:  # Of --metric decoder, on another channel.
        return []
    return [("Design bound", show_upper(design) + ", for SC" * is_measured)]


def _drawn_rows(result: dict[str, Any]) -> list[tuple[str, str]]:
    frames, wrong = result["verilog"]["frames"], result["verilog"]["block_errors"]
    return [
        ("Weight", f"{result['weight']:.2e}, which multiplies the share of errors that count"),
        (
            "Through Verilog",
            f"{frames}, of which {wrong} came out wrong, whether they count or not",
        ),
    ]


def _plain_rows(result: dict[str, Any], rate: float) -> list[tuple[str, str]]:
    rows = [("Plain frames", f"{_counted(result['plain'])}: {show_interval(result['plain'])}")]
    if run := result["noisier"]:
        bounds = show_bounds(run["decoder_lower_bound"], run["decoder_bound"])
        where = (
            f"on {channel_from_json(run['channel']).describe(rate)}, where the bounds are {bounds}"
        )
        rows += [("Noisier ones", f"{_counted(run)}: {show_interval(run)}"), ("", where)]
    return rows
