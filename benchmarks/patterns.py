"""Other ways to leave bits out, at the lengths where ours dip.

The construction follows only our patterns, so all are compared by the Gaussian approximation,
which is an estimate and no bound. A pattern is how often each code bit is sent.
"""

from collections.abc import Iterable

import numpy as np
from common import print_markdown
from numpy.typing import NDArray
from scipy.optimize import brentq
from scipy.special import logsumexp

from polargen.codes.transform import bit_reversal

N, BUDGET, KNOWN = 1024, 1e-3, 1e9
LENGTHS = (528, 560, 600, 672, 800)
# The sub-block interleaver of TS 38.212.
NR_BLOCKS = [0, 1, 2, 4, 3, 5, 6, 7, 8, 16, 9, 17, 10, 18, 11, 19, 12, 20, 13, 21, 14, 22, 15, 23]
NR_BLOCKS += [24, 25, 26, 28, 27, 29, 30, 31]

MEANS, SCORES = np.append(0, np.geomspace(1e-6, 3000, 2000)), np.linspace(-70, 70, 7001)
LOG_PHI = np.array(
    [logsumexp(-np.logaddexp(0, m + np.sqrt(2 * m) * SCORES) - SCORES**2 / 2) for m in MEANS]
)
LOG_PHI -= LOG_PHI[0]


def needed(copies: NDArray, length: int) -> float:
    """The Eb/N0 at which the estimated sum of Z meets the budget, at rate 1/2."""

    def excess(decibels: float) -> float:
        means = copies[None] * 2 * 10 ** (decibels / 10)
        while means.shape[1] > 1:
            a, b = np.split(means, 2, axis=1)
            phi_a, phi_b = (np.exp(np.interp(side, MEANS, LOG_PHI)) for side in (a, b))
            minus = np.interp(-np.log(phi_a + phi_b * (1 - phi_a) + 1e-300), -LOG_PHI, MEANS)
            means = np.stack([np.minimum(minus, np.minimum(a, b)), a + b], axis=1)
            means = means.reshape(-1, a.shape[1])
        z = np.sort(np.exp(-means[copies < KNOWN, 0] / 4))
        return float(np.log(z[: length // 2].sum() / BUDGET))

    return brentq(excess, 0, 12, xtol=1e-3)


def leaving_out(punctured: Iterable[int], shortened: Iterable[int]) -> NDArray:
    copies = np.ones(N)
    copies[list(punctured)], copies[list(shortened)] = 0, KNOWN
    return copies


def along(order: NDArray, length: int) -> list[NDArray]:
    return [leaving_out(order[: N - length], []), leaving_out([], order[length:])]


def families(length: int) -> dict[str, list[NDArray]]:
    missing, index = N - length, np.arange(N)
    in_two = [
        np.append(index[: missing - part], start + index[:part])
        for start in (N // 4, N // 2)
        for part in range(8, missing // 2 + 1, 8)
        if missing - part <= start
    ]
    return {
        "Ours": [*along(index, length), np.bincount(np.arange(length) % (N // 2)).astype(float)],
        "Bit-reversed": along(bit_reversal(10), length),
        "5G NR's": along(index.reshape(32, -1)[NR_BLOCKS].ravel(), length),
        "Two runs": [
            *(leaving_out(run, []) for run in in_two),
            *(leaving_out([], N - 1 - run) for run in in_two),
        ],
        "Both ends": [
            leaving_out(index[:part], index[length + part :]) for part in range(8, missing, 8)
        ],
    }


if __name__ == "__main__":
    print_markdown(
        ["Length", *families(N - 16)],
        (
            [
                length,
                *(
                    f"{min(needed(each, length) for each in family):.2f}"
                    for family in families(length).values()
                ),
            ]
            for length in LENGTHS
        ),
    )
