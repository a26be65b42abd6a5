"""Choosing a retrying decoder's word lengths, its flips and its deadline."""

from dataclasses import replace

from ..channels import Channel
from ..codes.polar import PolarCode
from ..decoding.retries.decoder import FEWEST_SLOTS, RetryDecoder, retry_tree
from ..decoding.retries.sharing import SHORT_ROUNDS, Sharing
from ..decoding.schedule import Schedule, magnitude_limit
from ..errors import DesignError
from ..gateware.decoder import pace_of
from ..gateware.retries.timing import SlotTiming
from ..limits import MAX_INTERNAL_BITS, MAX_LLR_BITS
from ..rounding import round_down
from .flip_table import LLR_RANGE, flip_table, steps_for_an_llr
from .hardware import HardwareOptions
from .word_lengths import WordLengths, WordLengthSearch

_PLACES = 24
# Retries make about the square of any loss in SC's block error, so they can afford less than SC.
_TOLERATED_LOSS = 1.12


def retry_decoder(
    code: PolarCode, channel: Channel, options: HardwareOptions, formats: WordLengths | None = None
) -> RetryDecoder:
    lanes, formats = options.lanes_for(code.n), formats or retry_formats(code, channel, options)
    schedule = Schedule(retry_tree(code, lanes), formats.llr_bits, formats.internal_bits)
    flips = flip_table(options.retries, channel, formats.llr_scale, schedule.internal_limit)
    unset = Sharing(FEWEST_SLOTS, 1, _PLACES, 1)
    model = RetryDecoder(code, schedule, lanes, formats.llr_scale, unset, flips)
    return replace(model, sharing=sharing_for(model, options))


def retry_formats(code: PolarCode, channel: Channel, options: HardwareOptions) -> WordLengths:
    """The narrowest that cost SC little, and in which the LLRs of its errors do not saturate."""
    root = retry_tree(code, options.lanes_for(code.n))
    search = WordLengthSearch(root, channel, options.llr_scale, code.matching)
    llr_bits = options.input_bits or (None if channel.is_soft else 2)
    best = search.unsaturated(llr_bits or MAX_LLR_BITS)

    def within_range(inputs: int, internal: int) -> WordLengths | None:
        formats, most = search.tuned(inputs, internal), magnitude_limit(internal) / LLR_RANGE
        if steps_for_an_llr(channel, formats.llr_scale) <= most:
            return formats
        if channel.is_soft and not options.llr_scale:
            return search.at(inputs, internal, round_down(most, 3))
        return formats if options.internal_bits or internal == MAX_INTERNAL_BITS else None

    given = options.internal_bits
    for internal in [given] if given else range(max(llr_bits or 2, 2), MAX_INTERNAL_BITS + 1):
        for inputs in [llr_bits] if llr_bits else range(2, min(internal, MAX_LLR_BITS) + 1):
            formats = within_range(inputs, internal)
            if formats and formats.upper <= _TOLERATED_LOSS * best.upper:
                return formats
    assert formats is not None
    return formats


def sharing_for(model: RetryDecoder, options: HardwareOptions) -> Sharing:
    """By default, the deadline leaves time for all of one frame's retries, at the full rate."""
    timing, ports = SlotTiming(model), options.core_arguments()[1]
    geometry = timing.geometry
    pace = pace_of(
        model.code,
        geometry,
        ports["llrs_per_beat"] or model.llrs_per_beat(geometry),
        ports["message_bits_per_beat"] or geometry.message_bits,
    )
    sharing = Sharing(timing.slots_per_frame(pace), timing.round_trip, _PLACES, deadline=0)
    if options.max_latency is None:
        return sharing._replace(deadline=sharing.time_for(model.retries) + sharing.round_trip)
    least = sharing._replace(deadline=sharing.time_for(min(model.retries, SHORT_ROUNDS[0])))
    if (spare := options.max_latency - timing.worst_latency(least, pace)) < 0:
        raise DesignError(
            f"--max-latency {options.max_latency} leaves no time for a retry; this decoder needs "
            f"at least {options.max_latency - spare} clocks, or more --lanes"
        )
    return least._replace(deadline=least.deadline + spare // timing.period)
