"""The command that regenerates a bundle from inside its folder."""

from dataclasses import asdict
from typing import Any

from ..channels import Channel
from ..construction.request import Method
from ..limits import DEFAULT_BUDGET, DEFAULT_CLOCK_MHZ
from .manifest import MANIFEST


def regenerating_command(manifest: dict[str, Any], channel: Channel) -> str:
    """Every value in it is a number, a fixed word or a checked name, so none needs quoting."""
    decoder, defaults = manifest["decoder"], asdict(Method())
    options = {
        "n": manifest["n"],
        "k": manifest["k"],
        "frozen_file": "alternative" in manifest and MANIFEST,
        "channel": channel.spec,
        "budget": manifest["budget"] != DEFAULT_BUDGET and manifest["budget"],
        **{key: value for key, value in manifest["method"].items() if value != defaults[key]},
        "target": manifest["target"],
        "arch": manifest["arch"],
        "lanes": manifest["lanes"],
        "hard_input": decoder["hard_input"],
        "llr_bits": not decoder["hard_input"] and decoder["llr_bits"],
        "internal_bits": decoder["internal_bits"],
        "llr_scale": channel.is_soft and decoder["llr_scale"],
        "systematic": manifest["systematic"],
        "bit_reversed": manifest["bit_reversed"],
        "clock_mhz": manifest["clock_mhz"] != DEFAULT_CLOCK_MHZ and manifest["clock_mhz"],
        "name": manifest["name"],
        "out": ".",
    }
    words = ["polargen", "build"]
    for key, value in options.items():
        if value is not False:
            words.append("--" + key.replace("_", "-") + ("" if value is True else f" {value}"))
    return " ".join(words)
