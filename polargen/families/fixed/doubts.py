"""Warnings about a code and its decoder."""

from collections.abc import Callable

from ...construction import Construction
from ...decoding.retries.decoder import RetryDecoder
from ...design.code_choice import warn_about, warn_of_a_misreading
from ...design.flip_table import LLR_RANGE, steps_for_an_llr
from ...limits import CRCS
from ...rounding import show_upper
from .designed_code import DesignedCode

_CHANCES_A_PASS = 64  # Noise should pass one of a frame's attempts at most once in so many frames.
_LEAST_RANGE = 0.8 * LLR_RANGE  # A search for the noise level may end a little under the range.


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
    _warn_of_the_retries(built, warn)


def warn_of_the_budget(built: DesignedCode, warn: Callable[[str], None]) -> None:
    """If its budget is on the decoder."""
    status, design = built.budget_status, built.design
    if built.gain:
        _warn_of_a_poor_list(built, warn)
    _warn_of_the_retries(built, warn)
    if status.short_crc:
        warn(status.short_crc)
    if not status.is_met:
        what = "the measured interval ends at" if built.gain else "the decoder's bound is"
        warn(
            f"on {design.channel_text} {what} {show_upper(status.figure)}, over the "
            f"default budget of {design.budget:g}, against which `sim` will judge it; lower "
            "the rate, or give a higher --budget"
        )


def _warn_of_the_retries(built: DesignedCode, warn: Callable[[str], None]) -> None:
    model, crc = built.model, built.code.crc
    if not (isinstance(model, RetryDecoder) and crc):
        return
    attempts, needed = model.retries + 1, (_CHANCES_A_PASS * (model.retries + 1) - 1).bit_length()
    if crc.bits < needed:
        longer = next(name for name, whole in CRCS.items() if whole.bit_length() > needed)
        warn(
            f"a CRC of {crc.bits} bits is too short for {attempts} attempts: each wrong one passes "
            f"it about once in {1 << crc.bits}, and is then not marked; use --crc {longer}, or "
            "fewer --retries"
        )
    if model.schedule.internal_limit < _LEAST_RANGE * steps_for_an_llr(
        built.channel, model.llr_scale
    ):
        warn(
            "retries never flip a saturated LLR, and these internal LLRs saturate early, so they "
            "gain less than they could; raise --internal-bits, or leave the word lengths out"
        )
    if (reached := model.sharing.retries_in_time(model.retries)) < model.retries:
        warn(
            f"at the full rate, --max-latency leaves a frame time for only {reached} of its "
            f"{model.retries} retries; one that needs more is cut short"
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
