"""Warnings about a code and its decoder."""

from collections.abc import Callable

from ...construction import Construction
from ...design.code_choice import warn_about, warn_of_a_misreading
from ...rounding import show_upper
from .designed_code import DesignedCode


def warn_of_the_design(
    built: DesignedCode, construction: Construction, warn: Callable[[str], None]
) -> None:
    """If its budget is on ideal SC."""
    if built.gain:
        warn_of_a_misreading(construction, warn)
        _warn_about_measured(built, warn)
    else:
        warn_about(construction, warn)
    if built.warning:
        warn(built.warning)


def warn_of_the_budget(built: DesignedCode, warn: Callable[[str], None]) -> None:
    """If its budget is on the decoder."""
    status, design = built.budget_status, built.design
    if built.gain:
        _warn_of_a_poor_list(built, warn)
    if status.short_crc:
        warn(status.short_crc)
    if not status.is_met:
        what = "the measured interval ends at" if built.gain else "the decoder's bound is"
        warn(
            f"on {design.channel_text} {what} {show_upper(status.figure)}, over the "
            f"default budget of {design.budget:g}, against which `sim` will judge it; lower "
            "the rate, or give a higher --budget"
        )


def _warn_of_a_poor_list(built: DesignedCode, warn: Callable[[str], None]) -> bool:
    """Returns whether it is worse than SC."""
    assert built.gain is not None
    if built.model.is_measured and not built.code.crc:
        warn(
            "with no CRC a list can only give its best path, which gains little and has no "
            "proven bound; add --crc crc11, or a longer one"
        )
    for point in built.gain.points:
        if point.own.confidence_interval[0] > point.sc.confidence_interval[1]:
            channel = point.channel.describe(built.code.rate)
            warn(
                f"on {channel} this list measures {point.own}, which is worse than SC's "
                f"{point.sc}; raise --path-metric-bits or --internal-bits, or leave them out"
            )
            return True
    return False


def _warn_about_measured(built: DesignedCode, warn: Callable[[str], None]) -> None:
    """The design bound is for SC, so these go by what was measured."""
    assert built.gain is not None
    design, own = built.design, built.gain.own
    if not _warn_of_a_poor_list(built, warn) and own.confidence_interval[0] > design.budget:
        warn(
            f"the block error measured on {design.channel_text} is {own}, over {design.budget:g}; "
            f"if that is too high, {built.model.remedy}. "
            "`polargen curve` shows what noise this one stands"
        )
