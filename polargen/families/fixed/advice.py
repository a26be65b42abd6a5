"""Warnings about a list decoder. The design bound is for SC, so they go by what was measured."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from ...limits import LIST_SIZES

if TYPE_CHECKING:
    from ...decoding.interface import DecoderModel
    from .manifest import Manifest


def warn_of_a_poor_list(manifest: "Manifest", warn: Callable[[str], None]) -> bool:
    """Returns whether it is worse than SC."""
    assert manifest.gain is not None
    if not manifest.code.crc:
        warn(
            "with no CRC a list can only give its best path, which gains little and has no "
            "proven bound; add --crc crc11, or a longer one"
        )
    for point in manifest.gain.points:
        if point.own.confidence_interval[0] > point.sc.confidence_interval[1]:
            channel = point.channel.describe(manifest.code.rate)
            warn(
                f"on {channel} this list measures {point.own}, which is worse than SC's "
                f"{point.sc}; raise --path-metric-bits or --internal-bits, or leave them out"
            )
            return True
    return False


def warn_about_list(manifest: "Manifest", warn: Callable[[str], None]) -> None:
    assert manifest.gain is not None
    design, own = manifest.design, manifest.gain.own
    if not warn_of_a_poor_list(manifest, warn) and own.confidence_interval[0] > design.budget:
        warn(
            f"the block error measured on {design.channel_text} is {own}, over {design.budget:g}; "
            f"if that is too high, {_remedy(manifest.model)}. "
            "`polargen curve` shows what noise this one stands"
        )


def _remedy(model: "DecoderModel") -> str:
    from ...decoding.list_decoder import ListDecoder

    assert isinstance(model, ListDecoder)
    if model.rules.metric_limit < model.schedule.internal_limit:
        return "raise --path-metric-bits, which is too few to hold one LLR, or leave it out"
    longer = "the list or the code" if model.list_size < max(LIST_SIZES) else "the code"
    return f"lower the rate, or lengthen {longer}"
