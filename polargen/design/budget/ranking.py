"""Ranking indices by density evolution over a decoder's own arithmetic, down to single bits.

This only orders them. A set's bound always comes from decoding/bound.py.
"""

import numpy as np
from numpy.typing import NDArray

from ...channels import Floats
from ...codes.matching import RateMatching
from ...decoding.bound import RootInputs
from ...decoding.densities import LlrRun
from ...support.kernels import kernel

_MOST_NODES = 1 << 10  # That are evolved side by side.
# Tiny chances are scaled up before they are multiplied, since subnormal products are slow.
_LIFT, _LEAST = 2.0**500, 1e-300
# Scores are rounded to these decimals, since machines differ in the last digits of a logarithm.
_DECIMALS = 7


def ranked_indices(root: RootInputs, limit: int, matching: RateMatching) -> NDArray[np.intp]:
    """The usable indices, best first. None ranks below one with a subset of its 1 bits."""
    runs = [LlrRun(bits, pmf[None]) for bits, pmf in root.runs(limit)]
    errors = np.zeros(matching.size)
    errors[matching.usable] = _bit_errors(root, runs, limit)[matching.usable]
    for level in range(matching.n):  # Systematic encoding needs this, which saturation can break.
        pairs = errors.reshape(-1, 2, 1 << level)
        np.maximum(pairs[:, 0], pairs[:, 1], out=pairs[:, 0])
    usable = np.arange(matching.size)[matching.usable]
    scores = np.log(np.maximum(errors[usable], _LEAST)).round(_DECIMALS)
    return usable[np.lexsort((-_polarisation_weights(usable, matching.n), scores))]


def _polarisation_weights(indices: NDArray[np.intp], n: int) -> Floats:
    """They settle ties, as on a channel with no noise."""
    return sum(((indices >> bit & 1) * 2 ** (bit / 4) for bit in range(n)), np.zeros(len(indices)))


def _bit_errors(root: RootInputs, runs: list[LlrRun], limit: int) -> Floats:
    """Each run's `pmf` has a row for each of several nodes of one level."""
    nodes, middle = len(runs[0].pmf), runs[0].pmf.shape[1] // 2
    if (size := sum(run.bits for run in runs)) == 1:
        return runs[0].pmf[:, :middle].sum(axis=1) + runs[0].pmf[:, middle] / 2
    if nodes > _MOST_NODES:
        halves = slice(nodes // 2), slice(nodes // 2, nodes)
        parts = ([LlrRun(bits, pmf[half]) for bits, pmf in runs] for half in halves)
        return np.concatenate([_bit_errors(root, part, limit) for part in parts])
    children = []
    for lanes, a, b in root.facing(size.bit_length() - 2, runs):
        reach = min(a.shape[1] // 2 + b.shape[1] // 2, limit)
        children.append(LlrRun(lanes, np.zeros((2 * nodes, 2 * reach + 1))))
        _evolve(a, b, children[-1].pmf, np.zeros(a.shape[1] + b.shape[1] - 1))
    return _bit_errors(root, children, limit)


@kernel
def _evolve(a: Floats, b: Floats, children: Floats, sums: Floats) -> None:
    for node in range(len(a)):
        _least(a[node], b[node], children[2 * node])
        _sum(a[node], b[node], children[2 * node + 1], sums)
        for child in children[2 * node : 2 * node + 2]:
            total = child.sum()
            for i in range(len(child)):
                child[i] = child[i] / total if child[i] > _LEAST else 0.0


@kernel
def _least(a: Floats, b: Floats, out: Floats) -> None:
    """From the largest magnitude down, with each one's chances of a larger one of either sign."""
    a_zero, b_zero, zero = len(a) // 2, len(b) // 2, len(out) // 2
    a_up = a_down = b_up = b_down = 0.0
    for size in range(max(a_zero, b_zero), 0, -1):
        a_plus, a_minus = (a[a_zero + size], a[a_zero - size]) if size <= a_zero else (0.0, 0.0)
        b_plus, b_minus = (b[b_zero + size], b[b_zero - size]) if size <= b_zero else (0.0, 0.0)
        b_up, b_down = b_up + b_plus, b_down + b_minus
        out[zero + size] = a_plus * b_up + a_minus * b_down + b_plus * a_up + b_minus * a_down
        out[zero - size] = a_plus * b_down + a_minus * b_up + b_plus * a_down + b_minus * a_up
        a_up, a_down = a_up + a_plus, a_down + a_minus
    out[zero] = a[a_zero] + b[b_zero] * (a_up + a_down)


@kernel
def _sum(a: Floats, b: Floats, out: Floats, sums: Floats) -> None:
    sums[:] = 0
    for i in range(len(a)):
        if a[i]:
            shifted, lifted = sums[i:], a[i] * _LIFT * _LIFT
            for j in range(len(b)):
                shifted[j] += lifted * b[j]
    excess = (len(sums) - len(out)) // 2
    for i in range(len(sums)):
        out[min(max(i - excess, 0), len(out) - 1)] += sums[i]
    for i in range(len(out)):
        out[i] /= _LIFT * _LIFT
