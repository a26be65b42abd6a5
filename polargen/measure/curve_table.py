"""A curve as CSV, and its Gaussian channels in dB."""

from typing import Any

from ..channels import Awgn, Channel, channel_from_json
from ..channels.noise_axis import noise_of

_COUNTS = ("frames", "block_errors", "bit_errors", "fer", "ber")
_BOUNDS = ("decoder_lower_bound", "decoder_bound")
_DECIBELS = ("ebn0_db", "esn0_db")


def in_decibels(channel: Channel, rate: float) -> dict[str, float | None]:
    if not isinstance(channel, Awgn):
        return dict.fromkeys(_DECIBELS)
    values = (round(channel.decibels(each), 6) + 0.0 for each in (rate, 1))
    return dict(zip(_DECIBELS, values, strict=True))


def curve_csv(curve: dict[str, Any]) -> str:
    last = [*_BOUNDS, "undetected_errors"] if curve.get("crc") else _BOUNDS
    if "sizes" in curve:  # Of NR cores, which have no bounds.
        last = ["undetected_errors", "link", "A", "E"]
    if curve["method"] != "plain":
        last = [*last, "method", "weight"]
    if any(point["esn0_db"] is not None for point in curve["points"]):
        last = [*last, *_DECIBELS]
    rows: list[list[object]] = [
        ["engine", "family", "parameter", *_COUNTS, "fer_low", "fer_high", *last]
    ]
    for point in curve["points"]:
        channel = channel_from_json(point["channel"])
        counts, bounds = ([point[name] for name in names] for names in (_COUNTS, last))
        where = [curve["engine"], channel.family, noise_of(channel)]
        rows.append([*where, *counts, *point["confidence_interval"], *bounds])
    return "".join(",".join(map(_cell, row)) + "\n" for row in rows)


def _cell(value: object) -> str:
    return "" if value is None else str(value)
