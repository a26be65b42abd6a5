"""Recognising a bundle that these options have given before, so that no search is repeated."""

import hashlib
import json
from collections.abc import Iterable
from pathlib import Path

from ...bundle.stored import read_bundle
from ...channels import Channel
from ...construction.request import Request
from ...design.hardware import HardwareOptions
from ...errors import InputError
from .manifest import FixedBundle, FixedManifest, Search


def record_of(question: str, manifest: FixedManifest) -> Search:
    gain = manifest.gain and manifest.gain.to_json()
    stated = _question_of_command(manifest)
    return Search(question, answer=_digest([question, stated, manifest.model.to_json(), gain]))


def earlier_answer(
    question: str, folders: Iterable[Path], kind: type[FixedBundle]
) -> FixedManifest | None:
    """The first that answers `question`, or whose regenerating command asks it, unless edited."""
    for folder in folders:
        try:
            bundle = read_bundle(folder, kind.read)
        except InputError:
            continue
        if not (search := bundle.manifest.search):
            continue
        is_asked = question in (search.question, _question_of_command(bundle.manifest))
        if is_asked and search == record_of(search.question, bundle.manifest):
            return bundle.manifest
    return None


def question_of(request: Request, options: HardwareOptions) -> str:
    """A digest of all that a search depends on."""
    channel, order = request.channel, request.order
    indices = None if order is None else order.tolist()
    keeps = options.keeps_sc_path(request.crc)
    ways = [
        [way.n, way.length, way.method, options.lanes_for(way.n)]
        + ([] if channel.is_memoryless else [way.bit_reversed])
        for way in request.matchings
    ]
    return _digest(
        [
            ways,
            [request.k, request.crc and request.crc.polynomial, request.budget],
            channel.to_json() if isinstance(channel, Channel) else channel.family,
            sorted(indices) if indices and request.is_set else indices,
            [options.list, options.path_metric_bits, keeps, options.systematic],
            options.input_bits,
            [options.internal_bits, options.llr_scale],
            *_what_chooses_lanes(options),
            *_what_retries_get(request, options),
            *["any message"] * options.for_any_message,
        ]
    )


def _what_chooses_lanes(options: HardwareOptions) -> list[object]:
    if options.throughput is None or options.lanes:
        return []
    widths = options.llrs_per_beat, options.message_bits_per_beat, options.code_bits_per_beat
    facts = [options.throughput, options.arch, options.clock_mhz, widths]
    return [*facts, "dma"] if options.axi_lite else facts


def _what_retries_get(request: Request, options: HardwareOptions) -> list[object]:
    """The ports set their slots, and a reverser takes some of their time."""
    if not options.retries:
        return []
    ports = options.core_arguments()[1]
    widths = ports["llrs_per_beat"], ports["message_bits_per_beat"]
    is_reversed = options.max_latency and any(way.bit_reversed for way in request.matchings)
    return [[options.retries, options.max_latency, is_reversed, *widths]]


def _question_of_command(manifest: FixedManifest) -> str:
    model, code, channel = manifest.model, manifest.code, manifest.design.channel
    options = HardwareOptions(
        arch=manifest.arch,
        lanes=model.lanes,
        llr_bits=model.schedule.llr_bits,
        internal_bits=model.schedule.internal_bits,
        llr_scale=model.llr_scale if channel.is_soft else None,
        systematic=code.systematic,
        max_latency=manifest.decoder.worst_latency_cycles,
        for_any_message=manifest.is_secret,
        **manifest.stated_widths,
        **model.build_options,
    )
    return question_of(Request.of_code(code, channel, manifest.design.budget), options)


def _digest(facts: object) -> str:
    """A tool that rewrites 1.0 as 1 has changed nothing."""
    same = json.loads(json.dumps(facts), parse_int=float)
    return hashlib.sha256(json.dumps(same, sort_keys=True).encode()).hexdigest()[:32]
