"""Cores that regain a key from a noisy reading.

To their decoder a reading is a fixed code's frame, so they are measured and reported as one is.
"""

from pathlib import Path
from typing import Any

from ...options import PORT_WIDTHS, BuildOptions, CodeOptions, names_of
from ...support.json_fields import Fields
from ...support.progress import Reporter
from ..fixed import FixedFamily
from ..interface import Builder
from .manifest import IMPLIED, HelperDataBundle, HelperDataManifest

_ONE_AT_A_TIME = "these cores hold one reading at a time, and are wiped after each"
_LIST = "a list's gain is measured, not proven, so for a proven budget it would only add logic"
_RETRIES = "the clocks that retries take would tell of the reading"
_OWN_BOUND = "the code is chosen by the decoder's own bound for any key"
_BITS = "a reading is bits, so the decoder has hard input"
_REASONS = {
    **dict.fromkeys(("list", "path_metric_bits", "keep_sc_path"), _LIST),
    **dict.fromkeys(("retries", "max_latency"), _RETRIES),
    **dict.fromkeys(("arch", "throughput", "tag_bits"), _ONE_AT_A_TIME),
    **dict.fromkeys(("hard_input", "llr_bits", "llr_scale"), _BITS),
    **dict.fromkeys(("nr", "rates", "codes"), "helper data belongs to one code"),
    **dict.fromkeys(("metric", "masses", "degrade", "cost", "plain", "shortcut"), _OWN_BOUND),
    "systematic": "the key is a part of the reading, which needs a systematic code",
    "bit_reversed": "a reading's bits are all alike, so their order gains nothing",
    "status": "a count of corrected bits would tell of the reading",
    "axi_lite": "it would send the key through a DMA's memory, which zeroise cannot clear",
}
# These say what such cores do anyway.
_HARMLESS = IMPLIED | {"arch": "semi-parallel", "list": 1, "retries": 0, "llr_bits": 1}


class HelperDataFamily(FixedFamily):
    kind = HelperDataManifest.kind
    chosen_by = ("helper_data",)
    options = (names_of(CodeOptions) - _REASONS.keys()).union(
        chosen_by, PORT_WIDTHS, ("bias", "lanes", "internal_bits")
    )
    how_to_choose = "--bias is about the readings that a key is made from; add --helper-data"

    def objection(self, name: str, value: Any) -> str | None:
        if value == _HARMLESS[name] if name in _HARMLESS else value is False:
            return None
        return _REASONS.get(name) or super().objection(name, value)

    def builder(self, options: BuildOptions, reporter: Reporter) -> Builder:
        from .building import HelperDataBuilder

        return HelperDataBuilder(options, reporter)

    def read(self, folder: Path, fields: Fields) -> HelperDataBundle:
        return HelperDataBundle.read(folder, fields)
