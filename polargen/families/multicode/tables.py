"""The tables that the terminal, the datasheet and the report share. The first row is a heading."""

import math
from typing import TYPE_CHECKING

from ...channels import Gaussian, channel_from_json
from ...channels.noise_axis import noise_of
from ...design.multicode.ladder import Step
from ...report.tables import show_interval
from ...rounding import round_down, show_bounds, show_upper
from ...support.json_fields import Fields

if TYPE_CHECKING:
    from .manifest import HeldCode, MulticodeManifest

Table = list[list[str]]
_COUNTABLE = 0.1  # That is ten corrections in a hundred frames.


def design_table(manifest: "MulticodeManifest") -> Table:
    rows = [["Code", "Length", "K", "Channel", "Block error"]]
    for number, each in enumerate(manifest.codes):
        sizes = number, each.code.length, each.code.k
        rows.append([*map(str, sizes), each.design.channel_text, _block_error(each)])
    return rows


def _block_error(held: "HeldCode") -> str:
    bounds, gain = held.bounds, held.gain
    if gain is None:
        return f"{show_bounds(*(bounds or (None, None)))}, proven"
    proven = f"at most {show_upper(bounds.upper)}, proven" if bounds else "no proven bound"
    return f"measured {gain.own}; {proven}"


def link_table(manifest: "MulticodeManifest") -> Table:
    speed = f"Mb/s at {manifest.clock_mhz:g} MHz"
    rows = [["Code", "Rate", "Bits a symbol", "Clocks", speed, "Budget", "Stands", "Eb/N0", ""]]
    for number, each in enumerate(manifest.codes):
        code, clocks = each.code, max(own.interval_cycles for own in each.clocks.values())
        carried = [f"{code.rate:.3f}", f"{code.rate * each.channel.bits_per_symbol:.3f}"]
        carried += [str(clocks), f"{round_down(manifest.clock_mhz * code.k / clocks, 3):g}"]
        rows.append([str(number), *carried, f"{each.design.budget:g}", *_stands(each)])
    return rows


def _stands(held: "HeldCode") -> list[str]:
    if held.stands is None:
        return ["not found", "", ""]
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
    rows = [["Code", "Demapper's sigma", "Step down", "Step up"]]
    for number, each in enumerate(manifest.codes):
        if each.stands and each.step_down:
            channel = each.stands.channel
            sigma = f"{noise_of(channel):g}" if channel.is_soft else "none"
            rows.append(
                [str(number), sigma, _step("over", each.step_down), _step("under", each.step_up)]
            )
    return rows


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
