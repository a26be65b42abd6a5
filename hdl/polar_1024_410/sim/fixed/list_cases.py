"""A list decoder's rare cases, such as ties. The model picks out frames that show each."""

import math

import numpy as np
from numpy.typing import NDArray

from fixed.link import Link
from fixed.reference import Reference
from list_model import ListRules, decode_paths, winners

_BITS_PER_ROUND, _ROUNDS, _FRAMES_PER_CASE = 1 << 18, 4, 8


def rare_frames(link: Link) -> tuple[NDArray, dict[str, int]]:
    """The decoder's inputs, and how many show each case, as counts for the run.

    Not every case can occur: with no CRC all paths pass, and wide metrics never saturate.
    """
    found: dict[str, list[NDArray]] = {}
    frames = min(max(_BITS_PER_ROUND // link.reference.length, 32), 512)
    for _ in range(_ROUNDS):
        items = _hard_frames(link, frames)
        for case, occurs in _cases(link.reference, items).items():
            found[case] = [*found.get(case, []), *items[occurs]][:_FRAMES_PER_CASE]
        if min(map(len, found.values())) == _FRAMES_PER_CASE:
            break
    chosen = [frame for each in found.values() for frame in each]
    counts = {f"list_{case}": len(each) for case, each in found.items()}
    return np.array([*chosen, *items[:: frames // 8]]), counts


def _hard_frames(link: Link, frames: int) -> NDArray:
    """With ever more wrong signs. Some are made full scale, to saturate, and some ±1, to tie."""
    codewords = link.reference.encode(link.random_messages(frames))
    codewords ^= link.random.random(codewords.shape) < np.geomspace(1e-3, 0.5, frames)[:, None]
    items = link.through_channel(codewords, link.input_distribution)
    if not link.decoder["hard_input"]:
        signs = np.sign(items.view(np.int8))
        items[::4], items[1::4] = (127 * signs[::4]).view(np.uint8), signs[1::4].view(np.uint8)
    return items


def _cases(reference: Reference, items: NDArray) -> dict[str, NDArray[np.bool_]]:
    llrs, rules, frames = reference.tree_inputs(items), reference.list_rules, np.arange(len(items))

    def outcome(rules: ListRules) -> tuple[NDArray, NDArray, NDArray, NDArray]:
        codewords, metrics = decode_paths(llrs, rules)
        passed = ~reference.checked(codewords)[1]
        slots = winners(metrics, passed, rules.keeps_sc_path)
        return codewords[frames, slots], metrics[frames, slots], metrics, passed

    given, won, metrics, passed = outcome(rules)
    cases = {
        "winner_not_best": won > metrics.min(axis=1),
        "none_passed": ~passed.any(axis=1),
        "tied": (metrics == won[:, None]).sum(axis=1) > 1,
        "saturated": (metrics != outcome(rules._replace(metric_limit=math.inf))[2]).any(axis=1),
    }
    if rules.keeps_sc_path:
        differs = (given != outcome(rules._replace(keeps_sc_path=False))[0]).any(axis=1)
        cases["sc_path_decisive"] = differs & passed[:, 0]
    return cases
