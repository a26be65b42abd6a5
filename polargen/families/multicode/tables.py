"""The tables that the terminal, the datasheet and the report share. The first row is a heading."""

import math
from typing import TYPE_CHECKING

from ...channels import Gaussian, channel_from_json
from ...channels.noise_axis import noise_of
from ...design.multicode.ladder import Step, ladders
from ...report.tables import show_interval
from ...rounding import round_down, show_bounds, show_upper
from ...support.json_fields import Fields

if TYPE_CHECKING:
    from .manifest import HeldCode, MulticodeManifest

Table = list[list[str]]
_COUNTABLE = 0.1  # That is ten corrections in a hundred frames.


def design_table(manifest: "MulticodeManifest") -> Table:
    rows = [["Code", "Length", "K", "Channel", "Block error", "Any one message"]]
    for number, each in enumerate(manifest.codes):
        sizes = number, each.code.length, each.code.k
        worst = "" if each.any_message is None else f"at most {show_upper(each.any_message)}"
        rows.append([*map(str, sizes), each.design.channel_text, _block_error(each), worst])
    return _without_empty_columns(rows)


def _block_error(held: "HeldCode") -> str:
    bounds, gain = held.bounds, held.gain
    if bounds is None or bounds.upper >= 1:
        proven = "no proven bound" + " under 1" * bool(bounds)
    else:
        proven = (
            f"{f'at most {show_upper(bounds.upper)}' if gain else show_bounds(*bounds)}, proven"
        )
    return f"measured {gain.own}; {proven}" if gain else proven


def link_table(manifest: "MulticodeManifest") -> Table:
    speed = f"Mb/s at {manifest.clock_mhz:g} MHz"
    rows = [
        [
            "Code",
            "Rate",
            "Bits a symbol",
            "Clocks",
            speed,
            "Budget",
            "Noise limit",
            "Eb/N0",
            "Basis",
        ]
    ]
    for number, each in enumerate(manifest.codes):
        code, clocks = each.code, max(own.interval_cycles for own in each.clocks.values())
        carried = [f"{code.rate:.3f}", f"{code.rate * each.channel.bits_per_symbol:.3f}"]
        carried += [str(clocks), f"{round_down(manifest.clock_mhz * code.k / clocks, 3):g}"]
        rows.append([str(number), *carried, f"{each.design.budget:g}", *_stands(each)])
    return _without_empty_columns(rows)


def _without_empty_columns(rows: Table) -> Table:
    columns = [column for column in zip(*rows, strict=True) if any(column[1:])]
    return list(map(list, zip(*columns, strict=True)))


def _stands(held: "HeldCode") -> list[str]:
    if held.stands is None:
        why = "a table has no noise level" if held.channel.family == "bms" else "too rare to show"
        return ["not found", "", why]
    channel, how = held.stands.channel, "proven" if held.stands.is_proven else "measured"
    if isinstance(channel, Gaussian):
        esn0, ebn0 = (_decibels(channel.decibels(rate)) for rate in (None, held.code.rate))
        return [f"Es/N0 {esn0}", ebn0, how]
    hard = held.stands.esn0_db
    return [str(channel) + ("" if hard is None else f", or Es/N0 {_decibels(hard)}"), "", how]


def _decibels(value: float) -> str:
    """Rounded towards less noise, at which the budget is still met."""
    return f"{math.ceil(100 * value) / 100:z.2f} dB"


def step_table(manifest: "MulticodeManifest") -> Table:
    """It has no rows if no code is on a ladder."""
    found = ladders(manifest.model, [each.stands for each in manifest.codes])
    media = {rung.number: medium for medium, ladder in found.items() for rung in ladder}
    rows = [["Code", "Among codes for", "Demapper's sigma", "Step down", "Step up"]]
    for number, each in enumerate(manifest.codes if found else ()):
        if each.stands and each.step_down:
            channel, medium = each.stands.channel, media.get(number, "") * (len(found) > 1)
            sigma = f"{noise_of(channel):g}" if channel.is_soft else ""
            cells = [medium, sigma, _step("over", each.step_down), _step("under", each.step_up)]
        elif each.stands and each.stands.esn0_db is not None:
            cells = ["", "", "unused: a sturdier code carries as much", ""]
        else:
            cells = ["", "", "unused: it has no limit in dB", ""]
        rows.append([str(number), *cells])
    return _without_empty_columns(rows)


def _step(side: str, step: Step | None) -> str:
    if step is None:
        return ""
    where = "no code meets its budget" if step.to is None else f"to code {step.to}"
    remark = " (too rare to count)" * (step.corrected_bits < _COUNTABLE)
    return f"{side} {step.corrected_bits:g}{remark}: {where}"


def simulation_table(manifest: "MulticodeManifest", result: Fields) -> Table:
    rows = [["Code", "Channel", "Frames", "Errors", "95% interval", "To confirm", "Verdict"]]
    for run in result["codes"]:
        held = manifest.codes[run["code"]]
        rows.append(
            [
                str(run["code"]),
                channel_from_json(run["channel"]).describe(held.code.rate),
                *(str(run[name]) for name in ("frames", "block_errors")),
                show_interval(run),
                "none: measured" if run["target"] is None else show_upper(run["target"]),
                run["verdict"],
            ]
        )
    return rows
