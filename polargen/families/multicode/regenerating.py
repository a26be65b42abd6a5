"""The command that makes a bundle of several codes again, and the files that it reads."""

import json

from ... import limits
from ...bundle.manifest import regenerating_command
from ...channels import Bms
from ...rounding import with_prefix
from ...support.json_fields import json_text
from ..fixed.manifest import decoder_flags, format_flags, method_flags
from .manifest import FORMAT, MulticodeManifest

_FOLDER = "codes"
_CONFIG = f"{_FOLDER}/codes.toml"


def command_for(manifest: MulticodeManifest) -> str:
    """It gives what the codes share. The config file has the rest."""
    first, rate = manifest.codes[0], manifest.throughput
    model, code, channels = first.model, first.code, [each.channel for each in manifest.codes]
    options = {
        "config": _CONFIG,
        "crc": bool(code.crc) and code.options["crc"],
        **method_flags(first.design),
        "target": manifest.target,
        "arch": manifest.arch,
        "lanes": manifest.model.lanes,
        **decoder_flags(model),
        **format_flags(model, any(each.is_soft for each in channels)),
        **manifest.widths,
        "systematic": code.systematic,
        "bit_reversed": code.bit_reversed,
        "no_bit_reversed": not (code.bit_reversed or all(each.is_memoryless for each in channels)),
        "clock_mhz": (bool(rate) or manifest.clock_mhz != limits.DEFAULT_CLOCK_MHZ)
        and manifest.clock_mhz,
        "throughput": rate is not None and "".join(with_prefix(rate)),
        **manifest.side_port_options,
    }
    return regenerating_command(manifest.name, options)


def files_to_regenerate(manifest: MulticodeManifest) -> dict[str, str]:
    """Each code is exported too, as `construct` would."""
    files, lines = {}, ["# The codes, for the command at the end of ../README.md."]
    for number, each in enumerate(manifest.codes):
        design, code, channel = each.design, each.code, each.channel.spec
        files[f"{_FOLDER}/{number}.json"] = json_text({"format": FORMAT, **design.to_json()})
        if isinstance(each.channel, Bms):
            files[f"{_FOLDER}/{number}.bms"], channel = each.channel.text, f"bms:{number}.bms"
        table = {"n": code.n, **code.options, "k": code.k, "channel": channel}
        table.pop("crc", None)
        if design.budget != limits.DEFAULT_BUDGET:
            table["budget"] = design.budget
        if design.alternative or each.budgets_decoder:
            table["frozen_file"] = f"{number}.json"
        lines += ["", "[[codes]]"]
        lines += [f"{key.replace('_', '-')} = {json.dumps(value)}" for key, value in table.items()]
    return files | {_CONFIG: "\n".join(lines) + "\n"}
