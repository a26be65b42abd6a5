"""The cores for several codes, the manifest that describes them, and every file of their bundle."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...bundle.contents import Vectors, bundle_files, golden_tags
from ...bundle.framing import Framing, Rows, frame_beats, status_rows
from ...bundle.manifest import new_header
from ...design.budget.status import BudgetStatus
from ...design.hardware import HardwareOptions
from ...design.multicode.choices import of_code
from ...design.multicode.decoder import ChosenCode
from ...design.multicode.ladder import steps
from ...design.multicode.limit import limit_of
from ...gateware import MulticodeDecoder, MulticodeEncoder
from ...limits import DECODER_METRIC, ILLEGAL
from ...status import STATUS
from ...support.progress import Progress
from ...support.templates import render
from ..fixed.contents import port_fields
from ..fixed.designed_code import new_code
from ..fixed.golden import golden_frames
from .manifest import CodeClocks, HeldCode, MulticodeCoreSpec, MulticodeManifest
from .regenerating import command_for, files_to_regenerate

_GOLDEN_FRAMES, _ILLEGAL_PLACE = 6, 2


def make_cores(
    chosen: Sequence[ChosenCode], options: HardwareOptions, progress: Progress
) -> tuple[MulticodeManifest, dict[str, Any]]:
    models = [each.model for each in chosen]
    for_encoder, for_decoder = options.core_arguments()
    decoder = MulticodeDecoder(models, **for_decoder)
    encoder = MulticodeEncoder([model.code for model in models], lanes=options.lanes, **for_encoder)
    cores: dict[str, Any] = {"encoder": encoder, "decoder": decoder}
    name = options.name or f"polar_{max(model.code.length for model in models)}_x{len(models)}"
    manifest = MulticodeManifest(
        **new_header(name, options.target, options.clock_mhz),
        arch=options.arch,
        model=decoder.models,
        codes=_held_codes(chosen, cores, progress),
        encoder=_describe(f"{name}_encoder", encoder),
        decoder=_describe(f"{name}_decoder", decoder),
        throughput=options.throughput.rate if options.throughput else None,
    )
    manifest = manifest.with_soc() if options.axi_lite else manifest
    return replace(manifest, command=command_for(manifest)), cores


def _held_codes(
    chosen: Sequence[ChosenCode], cores: dict[str, Any], progress: Progress
) -> tuple[HeldCode, ...]:
    limits = []
    for number, (design, model, gain) in enumerate(chosen):
        status = BudgetStatus(model, design.channel, gain, design.budget)
        counts_marked = design.method.metric == DECODER_METRIC or not model.code.crc
        limits.append(limit_of(status, counts_marked, of_code(number, progress)))
    found = steps([each.model for each in chosen], limits)
    return tuple(
        HeldCode(
            **new_code(*each),
            clocks={
                role: CodeClocks(core.latency_cycles[number], core.interval_cycles[number])
                for role, core in cores.items()
            },
            stands=limits[number],
            step_down=found[number][0] if number in found else None,
            step_up=found[number][1] if number in found else None,
        )
        for number, each in enumerate(chosen)
    )


def _describe(module: str, core: MulticodeEncoder | MulticodeDecoder) -> MulticodeCoreSpec:
    return MulticodeCoreSpec(
        module=module,
        **port_fields(core),
        latency_cycles=max(core.latency_cycles),
        interval_cycles=max(core.interval_cycles),
    )


def files_of(manifest: MulticodeManifest, cores: dict[str, Any]) -> dict[str, str]:
    vectors = _golden_vectors(manifest)
    files = bundle_files(manifest, cores, vectors, frames=len(vectors["encoder"]["s_axis_config"]))
    if (names := manifest.template_names())["plot"]:
        files["throughput.svg"] = render("throughput.svg", manifest.kind, names)
    return files | files_to_regenerate(manifest)


def _golden_vectors(manifest: MulticodeManifest) -> dict[str, Vectors]:
    """Frames of codes from the first to the last, with an illegal request among them."""
    count = len(manifest.codes)
    numbers = np.linspace(0, count - 1, _GOLDEN_FRAMES).round().astype(int).tolist()
    numbers.insert(_ILLEGAL_PLACE, count)
    tags = golden_tags(manifest.decoder, len(numbers))
    frames = [_frame(manifest, *each) for each in zip(numbers, range(len(tags)), tags, strict=True)]
    return {
        role: {name: np.vstack([each[role][name] for each in frames]) for name in frames[0][role]}
        for role in manifest.cores
    }


def _frame(manifest: MulticodeManifest, number: int, place: int, tag: int) -> dict[str, Vectors]:
    is_legal = number < len(manifest.codes)
    golden = golden_frames(manifest.model[number if is_legal else 0])
    row = (place - (place > _ILLEGAL_PLACE)) % len(golden.messages)
    status = {name: values[row] for name, values in golden.status.items()} | {"code": number}
    status = status if is_legal else {"illegal": 1}
    passages = {
        "encoder": (golden.messages, golden.codewords, 0),
        "decoder": (golden.taken, golden.decoded, status.get("crc_failed", 0)),
    }
    vectors: dict[str, dict[str, Rows]] = {}
    for role, (taken, given, failed) in passages.items():
        core, inputs = manifest.cores[role], taken[[row]]
        s_axis, m_axis = map(core.interface.stream, ("s_axis", "m_axis"))
        answer, user = (given[row], failed) if is_legal else (np.zeros(1), ILLEGAL)
        vectors[role] = {
            "s_axis_config": np.array([[number]], np.uint8),
            "s_axis": Framing.of(s_axis, inputs, core.input_per_beat).pack(inputs, id=tag),
            "m_axis": frame_beats(m_axis, answer, core.output_per_beat, user=user, id=tag),
        }
    fields = {name: np.array([value]) for name, value in (status | {"tag": tag}).items()}
    vectors["decoder"][STATUS] = status_rows(manifest.decoder.status, fields)
    return vectors
