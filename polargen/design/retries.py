"""Choosing a retrying decoder's word lengths, its flips and its deadline."""

import math
from dataclasses import replace

from ..channels import Channel
from ..codes.polar import PolarCode
from ..decoding.bound import RootInputs, leaf_inputs
from ..decoding.retries.decoder import FEWEST_SLOTS, RetryDecoder, retry_tree
from ..decoding.retries.sharing import SHORT_ROUNDS, Sharing
from ..decoding.schedule import NodeKind, Schedule, magnitude_limit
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
_SCALE_STEP, _SCALE_STEPS = 2**0.125, 16
_MOST_PATIENCE = 4  # A deadline of more than so many times the default only costs memory.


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
        if not channel.is_soft or options.llr_scale:
            return formats if options.internal_bits or internal == MAX_INTERNAL_BITS else None
        if not options.internal_bits:
            return search.at(inputs, internal, round_down(most, 3))
        # With few bits, the whole range would leave too coarse a scale.
        scales = (max(formats.llr_scale / _SCALE_STEP**step, most) for step in range(_SCALE_STEPS))
        coarser = (search.at(inputs, internal, round_down(scale, 3)) for scale in scales)
        return [formats, *(x for x in coarser if x.upper <= _TOLERATED_LOSS * formats.upper)][-1]

    def saturates_seldom(formats: WordLengths) -> bool:
        """Against the share of SC's errors that retries leave, or that pass the CRC anyway."""
        share = max(
            math.sqrt(formats.upper) / (options.retries + 1), 2.0 ** (code.k - code.payload_bits)
        )
        schedule = Schedule(root, formats.llr_bits, formats.internal_bits)
        inputs = RootInputs.of(schedule, channel, formats.llr_scale, code.matching)
        return _beyond_retries(schedule, inputs) <= share * formats.upper

    given = options.internal_bits
    for internal in [given] if given else range(max(llr_bits or 2, 2), MAX_INTERNAL_BITS + 1):
        for inputs in [llr_bits] if llr_bits else range(2, min(internal, MAX_LLR_BITS) + 1):
            formats = within_range(inputs, internal)
            is_fine = formats and formats.upper <= _TOLERATED_LOSS * best.upper
            if formats and is_fine and (given or saturates_seldom(formats)):
                return formats
    assert formats is not None
    return formats


def _beyond_retries(schedule: Schedule, inputs: RootInputs) -> float:
    """The chance of a wrong LLR that is saturated. In a repetition leaf the others outvote it."""
    leaves = leaf_inputs(schedule, inputs)
    runs = (run for leaf, own in leaves if leaf.kind != NodeKind.REPETITION for run in own)
    return sum(lanes * pmf[0] for lanes, pmf in runs if len(pmf) > 2 * schedule.internal_limit)


def sharing_for(model: RetryDecoder, options: HardwareOptions) -> Sharing:
    """By default, the deadline leaves time for all of one frame's retries, at the full rate."""
    least, latency = _quickest(model, options)
    usual = least.time_for(model.retries) + least.round_trip
    if options.max_latency is None:
        return least._replace(deadline=usual)
    if latency > options.max_latency and not options.throughput:  # That may find other lanes.
        raise no_time_for_retries(latency, options)
    spare = max(options.max_latency - latency, 0) // SlotTiming(model).period
    return least._replace(deadline=min(least.deadline + spare, _MOST_PATIENCE * usual))


def least_latency(model: RetryDecoder, options: HardwareOptions) -> int:
    return _quickest(model, options)[1]


def no_time_for_retries(latency: int, options: HardwareOptions) -> DesignError:
    return DesignError(
        f"--max-latency {options.max_latency} leaves no time for a retry; this decoder needs at "
        f"least {latency} clocks, and a list or plain SC fewer"
    )


def _quickest(model: RetryDecoder, options: HardwareOptions) -> tuple[Sharing, int]:
    """With time for only a frame's first round, and the worst latency that this gives."""
    timing, ports = SlotTiming(model), options.core_arguments()[1]
    geometry = timing.geometry
    pace = pace_of(
        model.code,
        geometry,
        ports["llrs_per_beat"] or model.llrs_per_beat(geometry),
        ports["message_bits_per_beat"] or geometry.message_bits,
    )
    sharing = Sharing(timing.slots_per_frame(pace), timing.round_trip, _PLACES, deadline=0)
    sharing = sharing._replace(deadline=sharing.time_for(min(model.retries, SHORT_ROUNDS[0])))
    return sharing, timing.worst_latency(sharing, pace)
