"""The command that regenerates a bundle from inside its folder."""

from dataclasses import asdict

from ...construction.request import Method
from ...decoding.interface import DecoderModel
from ...decoding.list_decoder import ListDecoder
from ...limits import DEFAULT_BUDGET, DEFAULT_CLOCK_MHZ
from ...rounding import with_prefix
from .manifest import MANIFEST, Manifest


def regenerating_command(manifest: Manifest) -> str:
    """Every value in it is a number, a fixed word or a checked name, so none needs quoting."""
    design, model, code = manifest.design, manifest.model, manifest.code
    defaults = asdict(Method())
    rate = manifest.throughput  # With one, defaults are stated too, or it would choose them anew.
    options = {
        "n": code.n,
        "k": code.k,
        **code.options,
        "frozen_file": (design.alternative is not None or manifest.budgets_decoder) and MANIFEST,
        "channel": design.channel.spec,
        "budget": design.budget != DEFAULT_BUDGET and design.budget,
        **{key: value for key, value in asdict(design.method).items() if value != defaults[key]},
        "target": manifest.target,
        "arch": manifest.arch,
        "lanes": model.lanes,
        **_list_options(model),
        **(manifest.every_width if rate else manifest.widths),
        "hard_input": model.hard_input,
        "llr_bits": not model.hard_input and model.schedule.llr_bits,
        "internal_bits": model.schedule.internal_bits,
        "llr_scale": design.channel.is_soft and model.llr_scale,
        "systematic": code.systematic,
        "bit_reversed": code.bit_reversed,
        "clock_mhz": (bool(rate) or manifest.clock_mhz != DEFAULT_CLOCK_MHZ) and manifest.clock_mhz,
        "throughput": rate is not None and "".join(with_prefix(rate)),
        "name": manifest.name,
        "out": ".",
    }
    words = ["polargen", "build"]
    for key, value in options.items():
        if value is not False:
            words.append("--" + key.replace("_", "-") + ("" if value is True else f" {value}"))
    return " ".join(words)


def _list_options(model: DecoderModel) -> dict[str, int]:
    if not isinstance(model, ListDecoder):
        return {}
    return {
        "list": model.list_size,
        "path_metric_bits": model.path_metric_bits,
        "no_keep_sc_path": bool(model.code.crc) and not model.keep_sc_path,
    }
