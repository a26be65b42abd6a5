"""Choosing the decoder for a code, where the options leave it open."""

import math
from dataclasses import replace
from typing import NamedTuple

from ..channels import Bsc, Channel
from ..codes.polar import PolarCode
from ..construction import Construction
from ..decoding.fixed_point import FixedPointDecoder, tree_for
from ..decoding.gain import Gain
from ..decoding.interface import DecoderModel
from ..decoding.list_decoder import ListDecoder
from ..decoding.schedule import Schedule
from ..support.progress import Progress
from ..support.resources import available_cores
from .hardware import HardwareOptions
from .word_lengths import WordLengthSearch, typical_llr

_LITTLE_NOISE = 1e-6
# A run has only a few shards, and each thread holds a list for 64 frames.
_MOST_THREADS = 4
# A channel whose LLRs are this many times smaller than the design's has them rounded to zero.
_FAINT = 8


class ChosenDecoder(NamedTuple):
    model: DecoderModel
    gain: Gain | None


def choose_model(
    construction: Construction, options: HardwareOptions, progress: Progress
) -> ChosenDecoder:
    chosen, channel = construction.code, construction.channel
    code = options.code_for(chosen.matching, chosen.info, chosen.crc)
    progress("Choosing word lengths", None)
    choose = {"sc": _sc, "list": _list, "retries": _retries}[options.decoder_kind]
    return choose(code, with_some_noise(channel), construction, options, progress)


def with_some_noise(channel: Channel) -> Channel:
    """With no noise any word length is enough, so they are chosen for a little."""
    is_noiseless = channel.family == "bsc" and channel.log_z == -math.inf
    return Bsc(_LITTLE_NOISE) if is_noiseless else channel


def bare_list(code: PolarCode, options: HardwareOptions) -> ListDecoder:
    """A list decoder with placeholders for its widths, for `ListSearch` to start from."""
    return ListDecoder.for_code(
        code,
        list_size=options.list,
        llr_bits=2,
        internal_bits=2,
        path_metric_bits=1,
        lanes=options.lanes_for(code.n),
        keep_sc_path=options.keep_sc_path,
    )


def _sc(
    code: PolarCode,
    noisy: Channel,
    design: Construction,
    options: HardwareOptions,
    progress: Progress,
) -> ChosenDecoder:
    lanes = options.lanes_for(code.n)
    root = tree_for(code, lanes)
    search = WordLengthSearch(root, noisy, options.llr_scale, code.matching)
    formats = search.narrowest(design.upper, options.input_bits, options.internal_bits)
    schedule = Schedule(root, formats.llr_bits, formats.internal_bits)
    model = FixedPointDecoder(code, schedule, lanes, formats.llr_scale)
    return ChosenDecoder(model, measured_if_need_be(model, design.channel, progress))


def _retries(
    code: PolarCode,
    noisy: Channel,
    design: Construction,
    options: HardwareOptions,
    progress: Progress,
) -> ChosenDecoder:
    from .retries import retry_decoder

    model = retry_decoder(code, noisy, options)
    return ChosenDecoder(model, measured_if_need_be(model, design.channel, progress))


def measured_if_need_be(model: DecoderModel, channel: Channel, progress: Progress) -> Gain | None:
    if not model.is_measured_on(channel):
        return None
    from ..measure.gain import measured_gain
    from ..measure.workers import local_workers
    from ..support.kernels import step_that_may_compile

    with local_workers(None) as workers, step_that_may_compile(progress, "Measuring"):
        return measured_gain(model, [channel], workers)


def _list(
    code: PolarCode,
    noisy: Channel,
    design: Construction,
    options: HardwareOptions,
    progress: Progress,
) -> ChosenDecoder:
    from ..measure.gain import measured_gain
    from ..measure.workers import local_workers
    from ..support.kernels import step_that_may_compile
    from .list_search import ListSearch

    with local_workers(min(available_cores(), _MOST_THREADS)) as workers:
        search = ListSearch(bare_list(code, options), noisy, workers)
        with step_that_may_compile(progress, "Trying word lengths"):
            model = search.narrowest(
                design.upper, options.input_bits, options.internal_bits, options.llr_scale
            )
        progress("Choosing the forks", None)
        model = search.with_needed_forks(model)
        model = replace(model, path_metric_bits=options.path_metric_bits or model.path_metric_bits)
        progress("Measuring the gain", None)
        noisier = [search.calm] if _is_noisier_in_range(search.calm, design.channel) else []
        return ChosenDecoder(model, measured_gain(model, [design.channel, *noisier], workers))


def _is_noisier_in_range(channel: Channel, design: Channel) -> bool:
    from ..channels.noise_axis import noise_of

    is_faint = design.is_soft and typical_llr(channel) * _FAINT < typical_llr(design)
    return noise_of(channel) > noise_of(design) and not is_faint
