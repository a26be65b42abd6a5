"""Every file of a 5G NR bundle, as text."""

import hashlib
from typing import Any

import numpy as np

from ...bundle.contents import bundle_files
from ...bundle.vectors import Vectors, payloads
from ...limits import ILLEGAL
from ...nr import tables
from ...nr.cases import Case, Cases, config_of
from ...nr.fixed_point import MOST_FORKS
from ...nr.sending import send
from ...nr.size import Size
from .manifest import NrManifest

# Small, for slow simulators. Each has the share of its LLRs that arrive wrong, in 256ths.
_GOLDEN = {
    "uci": [(12, 54, 8), (45, 100, 8), (20, 31, 100)],
    "dci": [(40, 108, 4), (9, 50, 0), (12, 64, 100)],
    "bch": [(32, 864, 40)],
}


def files_of(manifest: NrManifest, cores: dict[str, Any]) -> dict[str, str]:
    vectors = {role: _golden_vectors(manifest, role) for role in manifest.cores}
    return bundle_files(manifest, cores, vectors=vectors, tables=tables, forks=MOST_FORKS)


def _golden_vectors(manifest: NrManifest, role: str) -> Vectors:
    core, is_decoder = manifest.cores[role], role == "decoder"
    cases = [
        _golden_case(manifest, Size(link, A, E), flips, is_decoder)
        for link in core.links
        for A, E, flips in _GOLDEN[link]
    ]
    illegal = Case(config_of(3, 40, 108), np.ones(20, np.uint8), np.zeros(1, np.uint8), ILLEGAL)
    cases.insert(1, illegal)
    config, taken, given = core.interface.streams
    vectors = {config.name: [case.config for case in cases], taken.name: [], given.name: []}
    for case in cases:
        items = case.inputs.view(np.int8) if is_decoder else case.inputs
        vectors[taken.name] += payloads(taken, items, core.input_per_beat)
        vectors[given.name] += payloads(given, case.outputs, core.output_per_beat, user=case.user)
    return vectors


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
