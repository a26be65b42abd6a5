"""Every file of a 5G NR bundle, as text."""

import hashlib
from typing import Any, NamedTuple

import numpy as np

from ...bundle.benches import NR_ENTRIES
from ...bundle.contents import common_files
from ...bundle.vectors import beats_of
from ...limits import ILLEGAL
from ...nr import tables
from ...nr.cases import Case, Cases, config_of
from ...nr.fixed_point import HARD_LEVEL, MOST_FORKS
from ...nr.sending import send
from ...nr.size import Size
from .design import NrDesign
from .manifest import NrManifest

_OWN_TEMPLATES = (
    "core.v",
    "datasheet.md",
    "testbench.v",
    "model.h",
    "model.c",
    "components.py",
    "example.py",
)
# Small, for slow simulators. Each has the share of its LLRs that arrive wrong, in 256ths.
_GOLDEN = {
    "uci": [(12, 54, 8), (45, 100, 8), (20, 31, 100)],
    "dci": [(40, 108, 4), (9, 50, 0), (12, 64, 100)],
    "bch": [(32, 864, 40)],
}


class Script(NamedTuple):
    """Beats in hexadecimal. Above an input's data is tlast; above an output's, tlast and tuser."""

    configs: list[str]
    inputs: list[str]
    outputs: list[str]


def nr_context(manifest: NrManifest) -> dict[str, Any]:
    return {
        **vars(manifest),
        "is_nr": True,
        "hard_level": HARD_LEVEL,
        "cores": manifest.cores,
        "ports": {role: core.interface.ports for role, core in manifest.cores.items()},
    }


def nr_bundle_files(design: NrDesign) -> dict[str, str]:
    manifest = design.manifest
    scripts = {role: _script(manifest, role) for role in manifest.cores}
    context = nr_context(manifest) | {"scripts": scripts, "tables": tables, "forks": MOST_FORKS}
    return common_files(design, context, NR_ENTRIES, {n: f"nr/{n}" for n in _OWN_TEMPLATES})


def _script(manifest: NrManifest, role: str) -> Script:
    core, is_decoder = manifest.cores[role], role == "decoder"
    cases = [
        _golden_case(manifest, Size(link, A, E), flips, is_decoder)
        for link in core.links
        for A, E, flips in _GOLDEN[link]
    ]
    cases.insert(
        1, Case(config_of(3, 40, 108), np.ones(20, np.uint8), np.zeros(1, np.uint8), ILLEGAL)
    )
    inputs, outputs = [], []
    for case in cases:
        items = case.inputs.view(np.int8) if is_decoder else case.inputs
        inputs += _hexadecimal(beats_of(items[None], core.input_per_beat)[0], 1)
        outputs += _hexadecimal(
            beats_of(case.outputs[None], core.output_per_beat)[0], 1 | case.user << 1
        )
    return Script([f"{case.config:x}" for case in cases], inputs, outputs)


def _golden_case(manifest: NrManifest, size: Size, flips: int, is_decoder: bool) -> Case:
    # Unlike a random generator, a hash gives the same bytes in every release of NumPy.
    noise = np.frombuffer(hashlib.shake_128(str(size).encode()).digest(3 * size.E), np.uint8)
    bits, chances, magnitudes = noise.reshape(3, size.E)
    message, rnti = bits[: size.A] & np.uint8(1), 0xA53C
    cases = Cases([size.link], manifest.model if is_decoder else None, np.random.default_rng(0))
    if not is_decoder:
        return cases.answered(size, rnti, message)
    received = send(size, message[None], rnti)[0] ^ (chances < flips)
    llrs = np.where(received, ~(magnitudes >> 1), magnitudes >> 1)
    return cases.answered(size, rnti, llrs)


def _hexadecimal(beats: np.ndarray, mark: int) -> list[str]:
    marks = [*[0] * (len(beats) - 1), mark]
    return [f"{top:x}{beat[::-1].tobytes().hex()}" for top, beat in zip(marks, beats, strict=True)]
